"""`cfdock pictures`: saves pictures for calibrating, from the camera in the very mode that flies."""

import argparse
import contextlib
from collections import Counter

from cli.camera_source import chosen_frames, tell
from host.errors import InputError
from host.processes import on_stop_signals
from onboard.camera.image_files import write_image


def run(args: argparse.Namespace) -> int:
    if any(args.out.glob("picture-*.png")):
        raise InputError(f"{args.out} holds pictures already, and they are left as they are. Choose another folder.")
    stops: list[str] = []
    on_stop_signals(stops.append)
    saved, due_at = 0, None
    with contextlib.closing(chosen_frames(args, None, Counter(), paced=True)) as frames:
        for frame in frames:
            if frame and due_at is None:
                # The exposure has not settled in the first pictures.
                due_at = frame.captured_at + args.every
            if frame and due_at is not None and frame.captured_at >= due_at:
                saved, due_at = saved + 1, frame.captured_at + args.every
                write_image(args.out / f"picture-{saved:03d}.png", frame.picture)
                tell(f"Saved {saved} of {args.count} in {args.out}.")
            if stops or saved == args.count:
                break
    return 0 if saved else 1
