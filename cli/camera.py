"""`cfdock camera`: the camera program. It also runs on the vehicle's board, so it imports no settings."""

import argparse
import contextlib
import json
import time
from collections import Counter
from typing import Any

from cli.camera_source import chosen_frames, tell, warn
from host.errors import InputError
from host.pipes import discard_output
from host.processes import on_stop_signals
from onboard.camera import sources
from onboard.camera.calibration import Calibration, read_calibration
from onboard.camera.detector import Detection, Detector, annotate
from onboard.camera.image_files import write_image
from onboard.camera.line import SerialLine
from onboard.camera.marker import Marker
from onboard.camera.opencv import use_one_thread
from onboard.camera.pi_port import header_port, port_trouble
from onboard.camera.program import Program

_REPORT_EVERY = 5.0
_MOST_LISTED = 100_000
_COUNTS = {
    "frames": "pictures",
    "detected": "with the marker",
    "sent": "sent",
    "unsent": "not sent (the port is blocked or gone)",
    "stale": "stale",
    "frozen": "frozen",
    "unreadable": "failed reads (the camera has stalled or gone)",
}


def chosen_marker(args: argparse.Namespace) -> Marker:
    return Marker.chosen(args.dictionary, args.ident, args.size, args.inner_ident, args.inner_size)


def chosen_ranges(args: argparse.Namespace) -> tuple[float, float]:
    nearest, farthest = args.ranges
    if nearest >= farthest:
        raise InputError("--range: give the nearer distance first.")
    return nearest, farthest


def _record(number: int, frame: sources.Frame, detection: Detection, age: float) -> dict[str, Any]:
    return {
        "frame": number,
        "file": frame.name or None,
        "id": detection.ident,
        "position": detection.position,
        "attitude": detection.attitude,
        "age": age,
        "outline": detection.outline.round(2).tolist(),
        "residual": detection.residual,
    }


def _line_of_text(number: int, frame: sources.Frame, detection: Detection | None) -> str:
    label = repr(frame.name)[1:-1] or f"{number:6d}"
    if detection is None:
        return f"{label}  no marker"
    position, attitude = (" ".join(f"{x:7.4f}" for x in part) for part in (detection.position, detection.attitude))
    return f"{label}  id {detection.ident:<3d} position {position} m  attitude {attitude}"


def _report(counts: Counter[str], prefix: str) -> None:
    said = [f"{counts[key]} {words}" for key, words in _COUNTS.items() if counts[key] or key in ("frames", "detected")]
    tell(f"{prefix}: {', '.join(said)}.")


def _open_line(port: str, baud: int) -> SerialLine:
    port = header_port() if port == "pi" else port
    if trouble := port_trouble(port):
        warn(trouble)
    return SerialLine(port, baud)


def _saying_what_is_assumed(frames: sources.Frames, calibration: Calibration) -> sources.Frames:
    for note in calibration.notes:
        warn(note)
    sizes = set()
    for frame in frames:
        if frame and (size := (frame.picture.shape[1], frame.picture.shape[0])) not in sizes:
            sizes.add(size)
            if assumed := calibration.assumed_for(size):
                warn(assumed)
        yield frame


def _watch(args: argparse.Namespace, frames: sources.Frames, program: Program) -> list[dict[str, Any]]:
    stops: list[str] = []
    on_stop_signals(stops.append)
    records: list[dict[str, Any]] = []
    counts, reported, reported_at = program.counts, program.counts.copy(), time.monotonic()
    for frame in frames:
        if frame:
            (detection, age), number = program.step(frame), counts["frames"]
            if args.annotate:
                write_image(args.annotate / f"annotated-{number:06d}.jpg", annotate(frame.picture, detection))
            if args.json and detection and len(records) < _MOST_LISTED:
                records.append(_record(number, frame, detection, age))
            if not (args.json or args.port):
                try:
                    print(_line_of_text(number, frame, detection), flush=True)
                except BrokenPipeError:
                    discard_output()
                    break
        if stops or counts["frames"] == args.frames:
            break
        if (elapsed := time.monotonic() - reported_at) > _REPORT_EVERY:
            _report(counts - reported, f"In {elapsed:.0f} s")
            reported, reported_at = counts.copy(), time.monotonic()
    return records


def run(args: argparse.Namespace) -> int:
    use_one_thread()
    with contextlib.ExitStack() as stack:
        calibration = read_calibration(args.calibration, args.section)
        detector = Detector(chosen_marker(args), calibration.lens, chosen_ranges(args))
        line = stack.enter_context(contextlib.closing(_open_line(args.port, args.baud))) if args.port else None
        program = Program(detector, line, args.latency)
        counts = program.counts
        frames = chosen_frames(args, calibration.lens.size, counts, paced=bool(args.port))
        stack.enter_context(contextlib.closing(frames))
        records = _watch(args, _saying_what_is_assumed(frames, calibration), program)
    _report(counts, "In all")
    if args.json:
        print(json.dumps({key: counts[key] for key in _COUNTS} | {"detections": records}))
    return 0 if counts["sent" if args.port else "detected"] else 1
