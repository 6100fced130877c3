"""`cfdock calibrate mount` and `cfdock calibrate downwash`: settings fitted to a flight log."""

import argparse
import json
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import yaml

from cli.common import require_measurable, say, say_too_poor
from estimation.downwash_fit import fit_downwash
from estimation.mount_fit import LEAST_DETECTIONS, fit_mount
from flightlog.reader import FlightLog, read_log
from host.errors import InputError
from host.replacing import replacing

# A camera's errors last over many frames, which the filter does not model: it must not be told to trust them more.
_LEAST_POSITION_NOISE, _LEAST_ATTITUDE_NOISE = 0.01, 0.03


class Calibration(NamedTuple):
    lines: list[str]
    figures: dict[str, Any] | None
    problems: list[str]
    settings: dict[str, Any]


def _rounded(values: Iterable[float], digits: int, least: float = -math.inf) -> list[float]:
    return [round(max(float(value), least), digits) + 0.0 for value in values]


def calibrate_mount(log: FlightLog) -> Calibration:
    config, detections = log.config, log.active.detections
    fit = fit_mount(config, detections, log.active.poses, log.passive.poses)
    if fit is None:
        problem = (
            f"it needs {LEAST_DETECTIONS} detections with both full poses in mocap, and the log has {len(detections)} "
            "in all. Fly mission.plan=survey, with the app and the camera on the active vehicle"
        )
        return Calibration([], None, [problem], {})
    delay = f"{fit.delay * 1000:.0f} ± {fit.delay_sigma * 1000:.0f} ms beyond the camera's own word"
    lines = [
        f"Fitted to {fit.detections} detections, of which {fit.outlier_share:.1%} are outliers.",
        f"  mount turned   {math.degrees(fit.turn):.2f} ± {math.degrees(fit.turn_sigma):.2f}° from the config's",
        f"  mount shifted  {fit.shift * 1000:.1f} ± {fit.shift_sigma * 1000:.1f} mm",
        f"  distances      {fit.scale:.3f} ± {fit.scale_sigma:.3f} times the true ones",
        f"  delay          {delay if fit.shows_delay else 'not shown: the vehicle moved too little'}",
        f"  noise          {_rounded(fit.position_noise, 4)} of the range, {_rounded(fit.attitude_noise, 3)} rad",
    ]
    noise = {
        "position": _rounded(fit.position_noise, 4, _LEAST_POSITION_NOISE),
        "attitude": _rounded(fit.attitude_noise, 3, _LEAST_ATTITUDE_NOISE),
    }
    camera: dict[str, Any] = {"noise": noise, "scale": round(fit.scale, 4)}
    if fit.shows_delay:
        camera["delay"] = round(max(fit.delay, 0.0), 3)
    mount = {"camera": _rounded(fit.camera, 4), "camera_rotation": _rounded(fit.camera_rotation, 5)}
    settings = {"active": {"mounts": mount}, "camera": camera}
    if log.simulated:
        # Otherwise the simulated camera would follow these settings, and its error would move with them.
        tree = config.model_dump(mode="json")
        settings["sim"] = {
            "camera_mount": tree["sim"]["camera_mount"] or {name: tree["active"]["mounts"][name] for name in mount},
            "camera_noise": tree["sim"]["camera_noise"] or tree["camera"]["noise"],
        }
    return Calibration(lines, fit._asdict(), fit.shortcomings(), settings)


def calibrate_downwash(log: FlightLog) -> Calibration:
    active = log.active
    fit = fit_downwash(log.config, active.telemetry, active.sensors, active.poses, log.passive.poses)
    if fit is None:
        return Calibration(
            [], None, ["it has too little hovering under the passive vehicle. Fly mission.plan=survey"], {}
        )
    lines = [
        f"Fitted to {fit.seconds:.0f} s of flight, with a scatter of {fit.scatter:.2f} N. Force, ± {fit.sigma:.2f} N:",
        "  offset, m " + "".join(f"{radius:6.2f}" for radius in fit.radii),
        *(
            f"  gap {gap:.2f} m" + "".join(f"{f:6.2f}" for f in row)
            for gap, row in zip(fit.gaps, fit.force, strict=True)
        ),
    ]
    table = {"radii": list(fit.radii), "gaps": _rounded(fit.gaps, 2), "force": [_rounded(row, 3) for row in fit.force]}
    return Calibration(lines, fit._asdict(), fit.shortcomings(), {"downwash": table})


def run(args: argparse.Namespace) -> int:
    log = read_log(args.log)
    require_measurable(log.config, args.what)
    if args.out.exists():
        raise InputError(f"{args.out} exists, and may be your config. Name a new file for the fragment.")
    lines, figures, problems, settings = {"mount": calibrate_mount, "downwash": calibrate_downwash}[args.what](log)
    if lines and not args.json:
        print("\n".join([*["From a simulated flight."] * log.simulated, *lines]))
    if problems:
        say_too_poor(problems)
    else:
        with replacing(args.out) as file:
            file.write(f"# From `cfdock calibrate {args.what}`, on the flight of {log.began:%Y-%m-%d %H:%M} UTC.\n")
            yaml.safe_dump(settings, file, sort_keys=False, default_flow_style=None)
        say(f"Wrote {args.out}. Give it as a second --config, or copy it into yours.")
    if args.json:
        result = {"ok": not problems, "problems": problems, "simulated": log.simulated, "fit": figures}
        print(json.dumps(result | {"fragment": None if problems else str(args.out)}, default=lambda a: a.tolist()))
    return 1 if problems else 0
