"""`cfdock estimate`: the vehicle's own filter, on recorded sensors."""

import argparse
import json
import math
from collections.abc import Iterable
from typing import Any, TextIO

from cli.common import say, settings
from cli.figures import check_plot_path, draw_estimate
from config.errors import InputError
from config.files import replacing
from config.settings import Config
from estimation.errors import IN_RANGE, SETTLING_TIME, ErrorTally, yaw_error
from estimation.filter_settings import FilterSettings
from estimation.sensor_file import SensorRow, read_sensors
from onboard.relative_filter import CoreFilter

_HEADER = "t,x,y,z,vx,vy,vz,qx,qy,qz,qw,sigma_x,sigma_y,sigma_z\n"
_ROW = "%r" + ",%.6f" * 13 + "\n"
_EMPTY_ROW = "%r" + "," * 13 + "\n"
_MOST_PLOTTED = 4000
_LINES = {
    "error_max": ("largest error", 100, "cm"),
    "error_rms": ("RMS error", 100, "cm"),
    "error_rms_in_range": (f"RMS error within {IN_RANGE * 100:g} cm", 100, "cm"),
    "yaw_error_max_deg": ("largest yaw error", 1, "°"),
}


class _Thinned:
    """Evenly spaced samples of a stream of any length."""

    def __init__(self) -> None:
        self.rows: list[tuple[float, ...]] = []
        self.stride = 1

    def add(self, row: tuple[float, ...]) -> None:
        self.rows.append(row)
        if len(self.rows) == _MOST_PLOTTED:
            self.rows, self.stride = self.rows[::2], 2 * self.stride


def _filter_rows(config: Config, rows: Iterable[SensorRow], out: TextIO, plotted: _Thinned) -> dict[str, Any]:
    core, tally = CoreFilter(FilterSettings.from_config(config).as_floats()), ErrorTally()
    out.write(_HEADER)
    count, previous, scored_from = 0, None, math.inf
    for row in rows:
        if previous is None:
            scored_from = row.t + SETTLING_TIME
        else:
            core.predict(row.accelerometer, row.gyro, row.t - previous.t)
        if row.passive_attitude:
            core.set_passive_attitude(row.passive_attitude)
        if row.marker:
            core.detect(row.marker[:3], row.marker[3:], row.marker_age)
        count, previous, estimate = count + 1, row, core.output()
        if not estimate.started:
            out.write(_EMPTY_ROW % row.t)
            continue
        out.write(_ROW % (row.t, *estimate.position, *estimate.velocity, *estimate.attitude, *estimate.position_sigma))
        truth = row.truth if row.truth and math.isfinite(sum(row.truth)) else None
        yaw = yaw_error(estimate.attitude, truth[3:]) if truth else math.nan
        if truth and row.t >= scored_from:
            tally.add(estimate.position, truth[:3], yaw)
        if count % plotted.stride == 0:
            shown = [a - b for a, b in zip(estimate.position, truth or (0, 0, 0), strict=False)]
            plotted.add((row.t, *shown, *estimate.position_sigma, math.degrees(yaw)))
    last = core.output()
    return {"rows": count, "started": last.started, "accepted": last.accepted, "rejected": last.rejected} | (
        tally.figures()
    )


def run(args: argparse.Namespace) -> int:
    config = settings(args)
    check_plot_path(args.plot)
    if args.out.exists() and args.sensors.exists() and args.out.samefile(args.sensors):
        raise InputError(f"--out {args.out} is the sensor file itself. Choose another name.")
    plotted = _Thinned()
    with replacing(args.out) as out:
        result = _filter_rows(config, read_sensors(args.sensors), out, plotted)
    if args.json:
        print(json.dumps(result))
    else:
        print(f"{result['rows']} rows; {result['accepted']} detections used and {result['rejected']} rejected.")
        if result["error_max"] is not None:
            print(f"Against the file's truth, after the first {SETTLING_TIME:g} s:")
        for name, (label, factor, unit) in _LINES.items():
            if result[name] is not None:
                print(f"  {label:<24}{result[name] * factor:7.2f} {unit}")
    if not result["started"]:
        say("The filter never started: it needs a passive attitude, then a marker within 10 m, in metres.")
        return 1
    if result["rejected"] > result["accepted"] / 3:
        say("Many detections were rejected. Check that camera.noise and the mounts suit this recording.")
    if args.plot and plotted.rows:
        import numpy as np

        rows = np.array(plotted.rows)
        has_truth = bool(np.isfinite(rows[:, 7]).any())
        draw_estimate(rows[np.isfinite(rows[:, 7])] if has_truth else rows, has_truth, args.plot)
    return 0
