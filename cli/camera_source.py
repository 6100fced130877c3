"""The source of pictures that a command line names. This also runs on the vehicle's board."""

import argparse
import contextlib
import os
import re
import sys
from collections import Counter
from pathlib import Path

from onboard.camera import sources
from onboard.camera.pi_camera import PiCamera, from_pi_camera

_USUAL_SIZE = (640, 480)
_USUAL_RATE = 30.0
"""Hz."""


def tell(text: str) -> None:
    # A login that has dropped must not stop the detections.
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def warn(text: str) -> None:
    tell(f"Warning: {text}")


def chosen_frames(
    args: argparse.Namespace, calibrated_size: tuple[int, int] | None, dropped: Counter[str], *, paced: bool
) -> sources.Frames:
    """`paced` plays files in real time."""
    first, paths = args.sources[0], [Path(source) for source in args.sources]
    size, rate = args.resolution or calibrated_size or _USUAL_SIZE, args.fps or _USUAL_RATE
    if len(paths) > 1 or os.path.isdir(first) or sources.is_image(paths[0]):
        return sources.from_images(paths, rate if paced else args.fps)
    if module := re.fullmatch(r"picamera2?(?::(\d))?", first):
        return from_pi_camera(PiCamera(int(module[1] or 0), size, rate, args.exposure, args.focus), dropped)
    is_index = first.isdecimal() and len(first) < 3
    is_device = first.startswith(("/dev/video", "/dev/v4l/")) or (os.path.exists(first) and paths[0].is_char_device())
    if is_index or is_device:
        return sources.from_device(
            sources.Device(int(first) if is_index else first, size, rate, args.exposure, warn), dropped
        )
    return sources.from_video(paths[0], args.fps, paced=bool(paced or args.fps))
