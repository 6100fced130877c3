"""`cfdock camera`: the camera program. It also runs on the vehicle's board, so it imports no settings."""

import argparse
import contextlib
import json
import os
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

import cv2

from host.errors import InputError
from host.pipes import discard_output
from host.processes import on_stop_signals
from onboard.camera import sources
from onboard.camera.detector import Detection, Detector, annotate
from onboard.camera.lens import Lens, read_lens
from onboard.camera.line import SerialLine
from onboard.camera.marker import Marker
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
    "unreadable": "failed reads (the camera is gone)",
}


def chosen_marker(args: argparse.Namespace) -> Marker:
    return Marker.chosen(args.dictionary, args.ident, args.size, args.inner_ident, args.inner_size)


def _frames(args: argparse.Namespace, lens: Lens, counts: Counter[str]) -> sources.Frames:
    first, paths = args.sources[0], [Path(source) for source in args.sources]
    if len(paths) > 1 or os.path.isdir(first) or sources.is_image(paths[0]):
        return sources.from_images(paths, args.fps or (30 if args.port else None))
    is_index = first.isdecimal() and len(first) < 3
    if is_index or (os.path.exists(first) and paths[0].is_char_device()):
        size = args.resolution or lens.size or (640, 480)
        device = sources.Device(int(first) if is_index else first, size, args.fps or 30, args.exposure)
        return sources.from_device(device, counts)
    return sources.from_video(paths[0], args.fps, paced=bool(args.port or args.fps))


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


def _save(folder: Path, number: int, frame: sources.Frame, detection: Detection | None) -> None:
    path = folder / f"annotated-{number:06d}.jpg"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(cv2.imencode(".jpg", annotate(frame.picture, detection))[1].tobytes())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another --annotate folder.") from None


def _report(counts: Counter[str], prefix: str) -> None:
    said = [f"{counts[key]} {words}" for key, words in _COUNTS.items() if counts[key] or key in ("frames", "detected")]
    # A login that has dropped must not stop the detections.
    with contextlib.suppress(OSError):
        print(f"{prefix}: {', '.join(said)}.", file=sys.stderr, flush=True)


def _watch(args: argparse.Namespace, frames: sources.Frames, program: Program) -> list[dict[str, Any]]:
    stops: list[str] = []
    on_stop_signals(stops.append)
    records: list[dict[str, Any]] = []
    counts, reported, reported_at = program.counts, program.counts.copy(), time.monotonic()
    for frame in frames:
        if frame:
            (detection, age), number = program.step(frame), counts["frames"]
            if args.annotate:
                _save(args.annotate, number, frame, detection)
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
    if args.ranges[0] >= args.ranges[1]:
        raise InputError("--range: give the nearer distance first.")
    cv2.setNumThreads(1)
    with contextlib.ExitStack() as stack:
        lens = read_lens(args.calibration)
        detector = Detector(chosen_marker(args), lens, args.ranges)
        line = stack.enter_context(contextlib.closing(SerialLine(args.port, args.baud))) if args.port else None
        program = Program(detector, line, args.latency)
        counts = program.counts
        records = _watch(args, stack.enter_context(contextlib.closing(_frames(args, lens, counts))), program)
    _report(counts, "In all")
    if args.json:
        print(json.dumps({key: counts[key] for key in _COUNTS} | {"detections": records}))
    return 0 if counts["sent" if args.port else "detected"] else 1
