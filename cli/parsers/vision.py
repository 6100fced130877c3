"""The camera, its marker and its intrinsics."""

import argparse
import math
import re
from collections.abc import Callable
from pathlib import Path

from cli.parsers.shared import AS_JSON, Commands, whole


def _between(least: float, most: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= float(text) <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {least:g} to {most:g}")
        return float(text)

    return number


def _across_by_down(least: int, most: int, example: str) -> Callable[[str], tuple[int, int]]:
    def pair(text: str) -> tuple[int, int]:
        found = re.fullmatch(r"(\d{1,5})[x×](\d{1,5})", text.strip().lower())
        if not found or not all(least <= int(count) <= most for count in found.groups()):
            raise argparse.ArgumentTypeError(f"{text!r} is not two numbers from {least} to {most}, such as {example}")
        return int(found[1]), int(found[2])

    return pair


def _add_marker_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the marker", "With another dictionary or id it is a plain marker, unless --inner-id is given too."
    ).add_argument
    add("--dictionary", metavar="NAME", help="an ArUco dictionary (default: 4X4_50)")
    add("--id", dest="ident", type=whole(0), metavar="N", help="of the outer marker (default: 45)")
    add("--size", type=float, metavar="M", help="side of the outer black square, m (default: 0.042)")
    add("--inner-id", dest="inner_ident", type=whole(0), metavar="N", help="of the inner marker (default: 24)")
    add("--inner-size", type=float, metavar="M", help="side of the inner black square, m (default: 10/42 of --size)")


def add_commands(commands: Commands) -> None:
    camera = commands.add("camera", "find the marker and send its pose to the flight controller", AS_JSON)
    add = camera.add_argument
    add("sources", nargs="+", metavar="SOURCE", help="a camera (0, /dev/video0), a video, images, or a folder of them")
    add("--calibration", type=Path, required=True, metavar="FILE", help="the lens, as OpenCV's YAML, XML or JSON")
    add("--port", "--serial", metavar="DEVICE", help="the serial port; without one, detections are printed")
    add("--baud", type=whole(19200), default=115200, help="(default: %(default)s)")
    add(
        "--latency",
        type=_between(0, 0.2),
        default=0.0,
        metavar="S",
        help="from mid-exposure to the driver's time stamp; it is added to each age (default: 0)",
    )
    add(
        "--resolution",
        type=_across_by_down(16, 16384, "640x480"),
        metavar="WxH",
        help="asked of a camera (default: the calibration's, or 640x480)",
    )
    add("--fps", type=_between(1, 500), help="asked of a camera, or the pace of files (default: 30, or a video's own)")
    add("--exposure", type=_between(1e-4, 0.1), metavar="S", help="fix a camera's exposure, s (default: automatic)")
    add(
        "--range",
        dest="ranges",
        nargs=2,
        type=_between(0, math.inf),
        default=(0.0, math.inf),
        metavar=("NEAR", "FAR"),
        help="report the marker only between these distances, m",
    )
    add("--frames", type=whole(1), metavar="N", help="stop after this many pictures")
    add("--annotate", type=Path, metavar="FOLDER", help="save each picture there with the outline drawn")
    _add_marker_options(camera)

    marker = commands.add("marker", "write the nested marker at true size, for printing")
    marker.add_argument(
        "--out", type=Path, default=Path("marker.pdf"), metavar="FILE", help=".pdf, .svg or .png (default: marker.pdf)"
    )
    marker.add_argument("--paper", type=str.lower, choices=("a4", "letter"), default="a4", help="(default: a4)")
    _add_marker_options(marker)


def add_calibrations(calibrations: Commands) -> None:
    parser = calibrations.add(
        "intrinsics", "fit the camera's lens to images of a board", AS_JSON, module="calibrate_intrinsics"
    )
    add, grid = parser.add_argument, _across_by_down(3, 60, "9x6")
    add("images", nargs="+", type=Path, metavar="IMAGE", help="images, or a folder of them")
    board = parser.add_mutually_exclusive_group(required=True)
    board.add_argument("--chessboard", type=grid, metavar="WxH", help="a chessboard, by its inner corners")
    board.add_argument("--charuco", type=grid, metavar="WxH", help="a ChArUco board, by its squares")
    add("--dictionary", default="6X6_250", metavar="NAME", help="of a ChArUco board (default: %(default)s)")
    add(
        "--marker-ratio",
        type=_between(0.2, 0.95),
        default=0.7,
        metavar="R",
        help="a ChArUco marker's side over a square's (default: %(default)s)",
    )
    add("--out", type=Path, required=True, metavar="FILE.yml", help="the calibration, for `cfdock camera`")
    add("--fragment", type=Path, metavar="FILE", help="settings to copy into your config (default: FILE.config.yaml)")
