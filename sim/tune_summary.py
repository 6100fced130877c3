"""How well a batch of trials was tuned, as figures and as text."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sim.trials import Run

# A label, and the factor and unit in which an error is shown.
_FIGURES = {
    "motor_lag": ("motor lag", 100, "%"),
    "max_thrust": ("most thrust", 100, "%"),
    "thrust_curve": ("thrust curve", 100, "hundredths"),
    "inertia_x": ("roll inertia", 100, "%"),
    "inertia_y": ("pitch inertia", 100, "%"),
    "inertia_z": ("yaw inertia", 100, "%"),
    "dead_time": ("dead time", 1000, "ms"),
    "mocap_delay": ("mocap delay", 1000, "ms"),
    "weight_offset_x": ("weight offset, x", 1000, "mm"),
    "weight_offset_y": ("weight offset, y", 1000, "mm"),
    "body_roll": ("body roll", math.degrees(1), "°"),
    "body_pitch": ("body pitch", math.degrees(1), "°"),
}
_HEADINGS = ("bias", "RMS", "95th", "worst", "in 2 σ")


def _spread(errors: Sequence[float]) -> dict[str, float]:
    sizes = np.abs(errors)
    return {
        "bias": float(np.mean(errors)),
        "rms": float(np.sqrt(np.mean(sizes**2))),
        "p95": float(np.percentile(sizes, 95)),
        "worst": float(sizes.max()),
    }


def summarise_tuning(runs: Sequence[Run]) -> dict[str, Any] | None:
    """None unless they were tuned. An error is the ratio to the truth less 1 where there is one, else a difference."""
    every = [run.tuning for run in runs if run.tuning]
    if not every:
        return None
    vehicles = [figures for tuning in every for figures in tuning.measured.values()]
    errors = {}
    for name in _FIGURES:
        if found := [figures[name] for figures in vehicles if name in figures]:
            covered = np.mean([abs(one["measured"] - one["truth"]) <= 2 * one["sigma"] for one in found])
            misses = [one["ratio"] - 1 if "ratio" in one else one["measured"] - one["truth"] for one in found]
            errors[name] = _spread(misses) | {"within_2_sigma": float(covered)}
    seats = [tuning.seat_error for tuning in every if tuning.seat_error is not None]
    return {
        "vehicles": 2 * len(every),
        "vehicles_tuned": len(vehicles),
        "failures": [
            {"seed": run.seed, "step": step, "problems": problems}
            for run in runs
            if run.tuning
            for step, problems in run.tuning.problems.items()
        ],
        "errors": errors,
        "seat_error": _spread(seats) if seats else None,
    }


def describe_tuning(summary: dict[str, Any]) -> list[str]:
    lines = [f"{summary['vehicles_tuned']} of {summary['vehicles']} vehicles were tuned first."]
    lines += [f"    seed {one['seed']}, {one['step']}: {'; '.join(one['problems'])}" for one in summary["failures"]]
    if summary["errors"]:
        lines.append(f"  {'measured less true':<32}" + "".join(f"{heading:>8}" for heading in _HEADINGS))
    for name, figures in summary["errors"].items():
        label, factor, unit = _FIGURES[name]
        *spread, covered = figures.values()
        cells = "".join(f"{value * factor:8.2f}" for value in spread)
        lines.append(f"  {f'{label}, {unit}':<32}{cells}{covered:8.0%}")
    if seat := summary["seat_error"]:
        lines.append(f"  {'seat, mm':<32}{'':8}" + "".join(f"{v * 1000:8.2f}" for v in list(seat.values())[1:]))
    return lines
