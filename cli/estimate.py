"""`cfdock estimate`: the vehicle's own filter, on recorded sensors."""

import argparse
import json
import math
import os
from collections.abc import Iterable
from itertools import combinations
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from pydantic_core import to_json

from cli.common import say, settings
from cli.figures import check_plot_path, draw_estimate
from config.settings import Config
from estimation.arrays import Array
from estimation.errors import IN_RANGE, SETTLING_TIME, ErrorTally, yaw_error
from estimation.filter_settings import FilterSettings
from estimation.sensor_diagnosis import Diagnosis
from estimation.sensor_file import TRUTH, T, as_samples, read_sensors
from host.errors import InputError
from host.replacing import replacing
from onboard.relative_filter import CoreFilter

_HEADER = "t,x,y,z,vx,vy,vz,qx,qy,qz,qw,sigma_x,sigma_y,sigma_z\n"
_DECIMALS = 6
_WRITTEN = ("position", "velocity", "attitude", "position_sigma")
_EMPTY_ROW = "%r" + "," * 13 + "\n"
_MOST_PLOTTED = 4000
_FARTHEST_TRUTH = 1e6
_LINES = {
    "error_max": ("largest error", 100, "cm"),
    "error_rms": ("RMS error", 100, "cm"),
    "error_rms_in_range": (f"RMS error within {IN_RANGE * 100:g} cm", 100, "cm"),
    "yaw_error_max_deg": ("largest yaw error", 1, "°"),
}


def _as_csv(table: Array) -> str:
    """By way of JSON, whose writer formats numbers twice as fast as Python or numpy."""
    return to_json(table.tolist())[2:-2].replace(b"],[", b"\n").decode() + "\n" if len(table) else ""


class _Thinned:
    """Evenly spaced samples of a stream of any length."""

    def __init__(self, width: int) -> None:
        self.rows = np.empty((0, width))
        self._stride, self._seen = 1, 0

    def add(self, rows: Array) -> None:
        self.rows = np.vstack([self.rows, rows[-self._seen % self._stride :: self._stride]])
        self._seen += len(rows)
        while len(self.rows) > _MOST_PLOTTED:
            self.rows, self._stride = self.rows[::2], 2 * self._stride


class _Replay:
    """Takes a recording through the core block by block, keeping only totals and what the plot needs."""

    def __init__(self, config: Config) -> None:
        tuning = FilterSettings.from_config(config)
        self._core, self.diagnosis = CoreFilter(tuning.as_floats()), Diagnosis(tuning)
        self._tally, self._started = ErrorTally(), False
        self.errors, self.positions = _Thinned(8), _Thinned(7)

    def run(self, blocks: Iterable[Array], out: TextIO) -> dict[str, Any]:
        out.write(_HEADER)
        count, first_t, previous_t = 0, math.nan, math.nan
        for rows in blocks:
            if not count:
                first_t = previous_t = rows[0, T]
            self.diagnosis.add(rows)
            estimates = self._core.replay(as_samples(rows, previous_t))
            count, previous_t = count + len(rows), rows[-1, T]
            # Once started it is written through any dropout, where its σ tells what it is worth.
            waited = 0 if self._started else int(np.append(estimates["started"], True).argmax())
            self._started = waited < len(rows)
            out.write(_EMPTY_ROW * waited % tuple(rows[:waited, T].tolist()))
            rows, estimates = rows[waited:], estimates[waited:]
            table = np.column_stack([rows[:, T], *(estimates[name] for name in _WRITTEN)])
            table[:, 1:] = table[:, 1:].round(_DECIMALS)
            out.write(_as_csv(table))
            self._score(rows, estimates, first_t + SETTLING_TIME)
        last = self._core.output()
        totals = {"rows": count, "started": self._started, "accepted": last.accepted, "rejected": last.rejected}
        return totals | self._tally.figures()

    def _score(self, rows: Array, estimates: Any, scored_from: float) -> None:
        self.positions.add(np.column_stack([rows[:, T], estimates["position"], estimates["position_sigma"]]))
        known = (abs(rows[:, TRUTH]) < _FARTHEST_TRUTH).all(axis=1)
        t, truth, estimates = rows[known, T], rows[known, TRUTH], estimates[known]
        errors, yaws = estimates["position"] - truth[:, :3], yaw_error(estimates["attitude"], truth[:, 3:])
        self.errors.add(np.column_stack([t, errors, estimates["position_sigma"], np.degrees(yaws)]))
        scored = t >= scored_from
        self._tally.add(errors[scored], truth[scored, :3], yaws[scored])


def _check_distinct(files: dict[str, Path | None]) -> None:
    named = [(name, path) for name, path in files.items() if path]
    for (other_name, other), (name, path) in combinations(named, 2):
        both_exist = os.path.exists(path) and os.path.exists(other)
        if path.samefile(other) if both_exist else os.path.realpath(path) == os.path.realpath(other):
            raise InputError(f"{name} {path} is {other_name} itself. Choose another name.")


def run(args: argparse.Namespace) -> int:
    replay = _Replay(settings(args))
    check_plot_path(args.plot)
    inputs = {"the sensor file": args.sensors} | {f"the config {path}": path for path in getattr(args, "config", ())}
    _check_distinct(inputs | {"--out": args.out, "--plot": args.plot})
    notes: list[str] = []
    with replacing(args.out) as out:
        result = replay.run(read_sensors(args.sensors, notes.append), out)
        found = replay.diagnosis.findings()
        if found.mistakes:
            raise InputError("\n".join(f"{args.sensors}: {each}." for each in found.mistakes + found.truth_mistakes))
        if found.truth_mistakes:
            result |= dict.fromkeys(_LINES)
            notes += [f"{mistake}. The estimate is not scored" for mistake in found.truth_mistakes]
        # Inside, so that a plot that cannot be written also leaves the earlier output alone.
        if args.plot and result["started"]:
            has_truth = len(replay.errors.rows) > 0 and not found.truth_mistakes
            draw_estimate((replay.errors if has_truth else replay.positions).rows, has_truth, args.plot)
    if args.json:
        print(json.dumps(result))
    else:
        print(f"{result['rows']} rows; {result['accepted']} detections used and {result['rejected']} rejected.")
        if result["error_max"] is not None:
            print(f"Against the file's truth, after the first {SETTLING_TIME:g} s:")
        for name, (label, factor, unit) in _LINES.items():
            if result[name] is not None:
                print(f"  {label:<24}{result[name] * factor:7.2f} {unit}")
    for note in notes + found.doubts:
        say(f"{args.sensors}: {note}.")
    if not result["started"]:
        say(
            "The filter never started: it needs a passive attitude, then a detection at most 0.4 s old, "
            "in metres, in front of the camera and within 10 m. Both need unit quaternions."
        )
        return 1
    if not found.doubts and result["rejected"] - replay.diagnosis.held > result["accepted"] / 3:
        say("Many detections were rejected. Check that camera.noise and the mounts suit this recording.")
    return 0
