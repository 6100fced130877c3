"""`cfdock marker`: a page to print, with the marker at true size."""

import argparse

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path as Outline

from cli.camera import chosen_marker
from host.errors import InputError
from host.replacing import replacing
from onboard.camera.marker import Marker
from onboard.camera.reader import Reader

_PAPER_MM = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
_FORMATS = (".pdf", ".svg", ".png")
_DOTS_PER_INCH, _MM_PER_INCH = 508, 25.4
_WIDEST_MM, _RULER_MM = 150, 100
_PIXELS_A_CELL = 8


def _check_readable(marker: Marker) -> None:
    """Each level, at a scale that suits it."""
    for level in marker.levels:
        pixels = round(marker.paper_size / level.cell * _PIXELS_A_CELL)
        picture = np.pad(marker.draw(pixels), _PIXELS_A_CELL, constant_values=255)
        if level.ident not in [found.ident for found, _ in Reader(marker).read(picture)]:
            raise InputError(f"id {level.ident} cannot be read in this nesting. Choose other ids or sizes.")


def _draw_marker(axes: Axes, marker: Marker) -> None:
    """All the ink is one path, with the white as holes, so that no viewer shows seams between cells."""
    patches = marker.patches()
    xs, ys = (np.unique(np.round([patch[axis:4:2] for patch in patches], 9)) for axis in (0, 1))
    middle_x, middle_y = np.meshgrid((xs[1:] + xs[:-1]) / 2, (ys[1:] + ys[:-1]) / 2)
    inked = np.zeros(middle_x.shape, bool)
    for left, bottom, right, top, white in patches:
        inked[(left < middle_x) & (middle_x < right) & (bottom < middle_y) & (middle_y < top)] = not white
    boxes = [
        [(xs[i], ys[j]), (xs[i + 1], ys[j]), (xs[i + 1], ys[j + 1]), (xs[i], ys[j + 1])] for j, i in np.argwhere(inked)
    ]
    ink = Outline.make_compound_path_from_polys(np.array(boxes) * 1000)
    axes.add_patch(PathPatch(ink, facecolor="black", linewidth=0, snap=False))


def _draw_rulers(axes: Axes, left: float, bottom: float) -> None:
    """Two, since a printer can stretch the page one way only."""
    for mm in range(_RULER_MM + 1):
        length = 4 if mm % 10 == 0 else 3 if mm % 5 == 0 else 1.8
        axes.plot([left + mm] * 2, [bottom, bottom - length], "k", linewidth=0.4, snap=False)
        axes.plot([left, left - length], [bottom + mm] * 2, "k", linewidth=0.4, snap=False)
        if mm and mm % 10 == 0:
            axes.text(left + mm, bottom - 5, str(mm), ha="center", va="top", size=7)
            axes.text(left - 5, bottom + mm, str(mm), ha="right", va="center", size=7)
    axes.plot([left, left, left + _RULER_MM], [bottom + _RULER_MM, bottom, bottom], "k", linewidth=0.4, snap=False)
    axes.text(left - 5, bottom - 5, "mm", ha="right", va="top", size=7)


def _page(marker: Marker, paper: str) -> Figure:
    """In millimetres from the marker's centre, which is the page's."""
    width, height = _PAPER_MM[paper]
    figure = Figure(figsize=(width / _MM_PER_INCH, height / _MM_PER_INCH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-width / 2, width / 2), ylim=(-height / 2, height / 2))
    axes.set_axis_off()
    _draw_marker(axes, marker)
    cut = marker.paper_size * 500
    axes.add_patch(Rectangle((-cut, -cut), 2 * cut, 2 * cut, fill=False, color="0.6", linewidth=0.4, linestyle=":"))
    # Pale, and at the very edge, so that it survives the scissors and leaves the margin white.
    axes.fill(cut * np.array([0.93, 0.99, 0.93]), cut * np.array([-0.05, 0, 0.05]), color="0.7", linewidth=0)
    axes.text(cut + 2, 0, "front", va="center", size=9)
    corner = -max(cut + 8, _RULER_MM / 2)
    _draw_rulers(axes, corner, corner)
    levels = " around ".join(f"id {level.ident} ({level.size * 1000:g} mm)" for level in marker.levels)
    notes = (
        f"cfdock marker: ArUco {marker.dictionary}, {levels}\n"
        f"Print at 100 % on matte paper, not “fit to page”. Both rulers must measure {_RULER_MM} mm.\n"
        "Cut along the dots. Fix it flat under the passive vehicle, facing down, with the arrow to the front."
    )
    axes.text(0, -corner + 10, notes, ha="center", va="bottom", size=9, linespacing=1.6)
    return figure


def run(args: argparse.Namespace) -> int:
    suffix = args.out.suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"--out {args.out}: end the name in {', '.join(_FORMATS)}.")
    marker = chosen_marker(args)
    if marker.paper_size * 1000 > _WIDEST_MM:
        most = marker.size * _WIDEST_MM / 1000 / marker.paper_size
        raise InputError(f"a marker of {marker.size:g} m does not fit the page. Give --size {most:.3f} or less.")
    _check_readable(marker)
    # A user's own matplotlib settings could crop or recolour the page.
    with style.context("default"), replacing(args.out) as file:
        _page(marker, args.paper).savefig(file.buffer, format=suffix[1:], dpi=_DOTS_PER_INCH)
    print(f"Wrote {args.out}. Print it at 100 %, and check its rulers.")
    return 0
