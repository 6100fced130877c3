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


def _add_source_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "sources",
        nargs="+",
        metavar="SOURCE",
        help="a USB camera (0, /dev/video0), a Pi's (picamera, picamera:1), a video, images, or a folder of them",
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
        "--focus",
        type=_between(0.05, 100),
        default=0.35,
        metavar="M",
        help="where a Pi camera with autofocus is held in focus, m (default: %(default)s)",
    )


def _add_lens_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--calibration", type=Path, required=True, metavar="FILE", help="the lens, from cfdock, OpenCV, ROS or Kalibr")
    add("--section", metavar="NAME", help="which camera, in a calibration that holds several")


def _add_range_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--range",
        dest="ranges",
        nargs=2,
        type=_between(0, math.inf),
        default=(0.0, math.inf),
        metavar=("NEAR", "FAR"),
        help="report the marker only between these distances, m",
    )


def add_commands(commands: Commands) -> None:
    camera = commands.add("camera", "find the marker and send its pose to the flight controller", AS_JSON)
    _add_source_options(camera)
    _add_lens_options(camera)
    add = camera.add_argument
    add(
        "--port",
        "--serial",
        metavar="DEVICE",
        help="the serial port, or `pi` for a Raspberry Pi's pin 8; without one, detections are printed",
    )
    add("--baud", type=whole(19200), default=115200, help="(default: %(default)s)")
    add(
        "--latency",
        type=_between(-0.05, 0.2),
        default=0.0,
        metavar="S",
        help="from mid-exposure to the driver's time stamp, which may be negative; added to each age (default: 0)",
    )
    _add_range_option(camera)
    add("--frames", type=whole(1), metavar="N", help="stop after this many pictures")
    add("--annotate", type=Path, metavar="FOLDER", help="save each picture there with the outline drawn")
    _add_marker_options(camera)

    pictures = commands.add("pictures", "save a camera's pictures, for `cfdock calibrate intrinsics`")
    _add_source_options(pictures)
    add = pictures.add_argument
    add("--out", type=Path, required=True, metavar="FOLDER", help="where to save them")
    add("--count", type=whole(1), default=30, metavar="N", help="how many (default: %(default)s)")
    add("--every", type=_between(0, 60), default=2.0, metavar="S", help="the time between them, s (default: 2)")

    jevois = commands.add("jevois", "put the camera program on a JeVois's card")
    add = jevois.add_argument
    add("card", type=Path, metavar="CARD", help="where the card's JEVOIS partition is mounted")
    _add_lens_options(jevois)
    add(
        "--latency",
        type=_between(0, 0.2),
        default=0.025,
        metavar="S",
        help="from mid-exposure until the module has the picture; added to each age (default: %(default)s, assumed)",
    )
    add("--absexp", type=whole(1), metavar="N", help="fix the exposure, from 1 to 1000 (default: automatic)")
    add("--bench", action="store_true", help="wait for a computer to ask for video, and do not start at power-on")
    _add_range_option(jevois)
    _add_marker_options(jevois)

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
    add("--fisheye", action="store_true", help="fit OpenCV's fisheye model, for a lens of more than about 100°")
    add("--out", type=Path, required=True, metavar="FILE.yml", help="the calibration, for `cfdock camera`")
    add("--fragment", type=Path, metavar="FILE", help="settings to copy into your config (default: FILE.config.yaml)")
