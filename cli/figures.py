"""The pictures that `--plot` draws."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from host.errors import InputError
from host.replacing import refuse_if_a_log, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".png", ".svg", ".pdf")
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9")


def check_plot_path(path: Path | None) -> None:
    """Before the work, so that none of it is lost to a typing mistake."""
    if path is None:
        return
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"--plot {path}: end the name in {', '.join(_FORMATS)}.")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"--plot {path}: name a file in a folder that exists.")
    refuse_if_a_log(path)


def _figure(width: float, height: float) -> "Figure":
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rcParams["text.parse_math"] = False
    return Figure(figsize=(width, height), layout="constrained")


def _save(figure: "Figure", path: Path) -> None:
    with replacing(path) as file:
        figure.savefig(file.buffer, format=path.suffix[1:].lower(), dpi=110)


def draw_landings(
    batches: Mapping[str, Sequence[tuple[float, float]]], gate: float, capture: float, path: Path
) -> None:
    figure = _figure(6, 6.4)
    axes = figure.subplots()
    turn = [math.tau * step / 120 for step in range(121)]
    for radius, style, name in ((capture, "-", "capture"), (gate, "--", "drop gate")):
        xs, ys = ([100 * radius * part(angle) for angle in turn] for part in (math.cos, math.sin))
        axes.plot(xs, ys, style, color="grey", label=f"{name}, {radius * 100:g} cm")
    for index, (name, points) in enumerate(batches.items()):
        xs, ys = ([100 * point[axis] for point in points] for axis in (0, 1))
        colour, marker = _COLOURS[index % len(_COLOURS)], "o^sDv"[index % 5]
        axes.plot(xs, ys, marker, color=colour, markersize=4, alpha=0.65, label=f"{name} ({len(points)})")
    axes.set(aspect="equal", xlabel="platform x (cm)", ylabel="platform y (cm)", title="Landing points (simulated)")
    axes.grid(alpha=0.2)
    figure.legend(loc="outside lower center", ncols=2)
    _save(figure, path)


def draw_estimate(rows: Any, has_truth: bool, path: Path) -> None:
    """Each row is t, then three errors (or, without truth, positions), three σ, and the yaw error."""
    figure = _figure(9, 8)
    panels = figure.subplots(4 if has_truth else 3, sharex=True)
    t = rows[:, 0]
    for axis, name in enumerate("xyz"):
        value, band = 100 * rows[:, 1 + axis], 300 * rows[:, 4 + axis]
        centre = 0 if has_truth else value
        panels[axis].fill_between(t, centre - band, centre + band, color=_COLOURS[0], alpha=0.2, label="±3σ")
        panels[axis].plot(t, value, color=_COLOURS[1], linewidth=1, label="error" if has_truth else "estimate")
        panels[axis].set_ylabel(f"{name} (cm)")
    if has_truth:
        panels[3].plot(t, rows[:, 7], color=_COLOURS[1], linewidth=1)
        panels[3].set_ylabel("yaw (°)")
    panels[0].legend(loc="upper right", ncols=2)
    panels[-1].set_xlabel("time (s)")
    _save(figure, path)
