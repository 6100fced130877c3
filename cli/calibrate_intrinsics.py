"""`cfdock calibrate intrinsics`: the lens, from images of a board."""

import argparse
import json
import math
import os
from pathlib import Path
from typing import Any

from cli.common import say, say_too_poor
from host.errors import InputError
from host.replacing import replacing
from onboard.camera.boards import BoardView, CharucoBoard, Chessboard
from onboard.camera.intrinsics import LensFit, distinct, fit_lens, shortcomings
from onboard.camera.sources import image_paths, read_image

_WIDEST_SETTING = 2.8
"""rad: the most that `camera.field_of_view` takes. A fisheye may see more."""


def _views(args: argparse.Namespace, paths: list[Path]) -> tuple[dict[str, BoardView], tuple[int, int]]:
    board = (
        Chessboard(args.chessboard)
        if args.chessboard
        else CharucoBoard(args.charuco, args.dictionary, args.marker_ratio)
    )
    views, size = {}, (0, 0)
    for path in paths:
        picture = read_image(path)
        height, width = picture.shape
        if size not in ((0, 0), (width, height)):
            raise InputError(
                f"{path} is {width} × {height}, but {paths[0]} is {size[0]} × {size[1]}. Give images of one size."
            )
        size = (width, height)
        if view := board.find(picture):
            views[str(path)] = view
        say(f"{path}: {len(view.pixels) if view else 'no'} corners")
    return distinct(views, size[0]), size


def _figures(fit: LensFit, views: dict[str, BoardView]) -> dict[str, Any]:
    return {
        "camera_matrix": fit.lens.matrix.tolist(),
        "distortion": fit.lens.distortion.tolist(),
        "fisheye": fit.lens.fisheye,
        "sigmas": fit.sigmas.tolist(),
        "rms_error": fit.rms_error,
        "field_of_view": fit.field_of_view,
        "coverage": fit.coverage,
        "tilt_spread_deg": math.degrees(fit.tilt_spread),
        "errors": fit.errors,
        "left_out": [name for name in views if name not in fit.errors],
    }


def _print_fit(fit: LensFit, images: int) -> None:
    (fx, _, cx), (_, fy, cy), _ = fit.lens.matrix
    print(f"Fitted to {len(fit.errors)} of {images} images, with an RMS error of {fit.rms_error:.2f} px.")
    for name, value, sigma in zip(("fx", "fy", "cx", "cy"), (fx, fy, cx, cy), fit.sigmas, strict=True):
        print(f"  {name:<15}{value:.1f} ± {sigma:.1f} px")
    terms = "k1 k2 k3 k4" if fit.lens.fisheye else "k1 k2 p1 p2"
    print(f"  {terms:<15}{' '.join(f'{value:.4f}' for value in fit.lens.distortion[:4])}")
    print(f"  field of view  {math.degrees(fit.field_of_view):.1f}°")
    print(
        f"  the board      covered {fit.coverage:.0%} of the picture and {math.degrees(fit.tilt_spread):.0f}° of tilt"
    )


def run(args: argparse.Namespace) -> int:
    if args.out.suffix.lower() not in (".yml", ".yaml"):
        raise InputError(f"--out {args.out}: end the name in .yml or .yaml.")
    fragment = args.fragment or args.out.with_suffix(".config.yaml")
    paths = image_paths(args.images)
    if os.path.realpath(fragment) in map(os.path.realpath, (args.out, *paths)):
        raise InputError(f"--fragment {fragment} is an image or the calibration itself. Choose another name.")
    views, size = _views(args, paths)
    fit = fit_lens(views, size, fisheye=args.fisheye)
    problems = shortcomings(fit, len(views))
    if fit and not args.json:
        _print_fit(fit, len(paths))
    if fit and not problems:
        field_of_view = min(fit.field_of_view, _WIDEST_SETTING)
        with replacing(args.out) as calibration, replacing(fragment) as settings:
            calibration.write(fit.lens.as_yaml(fit.rms_error))
            settings.write(f"# From `cfdock calibrate intrinsics`.\ncamera:\n  field_of_view: {field_of_view:.4f}\n")
        say(f"Wrote {args.out} for `cfdock camera --calibration`, and {fragment} to copy into your config.")
    else:
        say_too_poor(problems)
    if args.json:
        written = {"calibration": None if problems else str(args.out), "fragment": None if problems else str(fragment)}
        result = {"ok": not problems, "problems": problems, "images": len(paths), "fit": fit and _figures(fit, views)}
        print(json.dumps(result | written))
    return 1 if problems else 0
