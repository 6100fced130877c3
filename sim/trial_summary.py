"""What a batch of trials says, as figures and as text."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from estimation.proportions import success_interval
from sim.trials import Run
from sim.tune_summary import describe_tuning, summarise_tuning

_FIGURES = {
    "miss": ("miss", 100, "cm"),
    "estimate_error_max": ("largest estimate error", 100, "cm"),
    "estimate_error_at_drop": ("estimate error at the drop", 100, "cm"),
    "yaw_error_max_deg": ("largest yaw error", 1, "°"),
    "height_change_at_dock": ("height change at dock", 100, "cm"),
    "time_to_dock": ("time to dock", 1, "s"),
    "time_to_motors_off": ("abort to motors off", 1, "s"),
}


def _spread(values: list[float]) -> dict[str, float] | None:
    if not values:
        return None
    median, p95 = np.percentile(values, [50, 95]).tolist()
    return {"mean": float(np.mean(values)), "median": median, "p95": p95, "worst": max(values)}


def summarise(runs: Sequence[Run]) -> dict[str, Any]:
    failures: dict[str, list[int]] = {}
    for run in runs:
        if run.failure:
            failures.setdefault(run.failure, []).append(run.seed)
    successes = sum(run.failure is None for run in runs)
    return {
        "simulated": True,
        "runs": len(runs),
        "successes": successes,
        "success_interval_95": success_interval(successes, len(runs)),
        "crashes": sum(bool(run.crashed) for run in runs),
        "fly_aways": sum(run.flew_away for run in runs),
        "failures": failures,
        "tuning": summarise_tuning(runs),
    } | {name: _spread([v for run in runs if (v := getattr(run, name)) is not None]) for name in _FIGURES}


def describe(summary: dict[str, Any], runs: Sequence[Run]) -> str:
    low, high = summary["success_interval_95"]
    lines = [
        f"{summary['successes']} of {summary['runs']} simulated flights docked, undocked and landed "
        f"(95 % interval {low * 100:.1f} to {high * 100:.1f} %); {summary['crashes']} crashed."
    ]
    by_seed = {run.seed: run for run in runs}
    for kind, seeds in summary["failures"].items():
        lines.append(f"  {kind}: seeds {', '.join(map(str, seeds))}")
        for run in map(by_seed.__getitem__, seeds):
            lines.append(f"    seed {run.seed}: {run.crash_cause or run.reason}")
            lines.extend(f"      {line}" for line in str(run.draw or "").splitlines())
    lines.append(f"  {'':<32}{'mean':>8}{'median':>8}{'95th':>8}{'worst':>8}")
    for name, (label, factor, unit) in _FIGURES.items():
        if spread := summary[name]:
            lines.append(f"  {f'{label}, {unit}':<32}" + "".join(f"{v * factor:8.2f}" for v in spread.values()))
    if tuning := summary.get("tuning"):
        lines += describe_tuning(tuning)
    return "\n".join(lines)
