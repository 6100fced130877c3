"""`cfdock tune`: flies one vehicle alone, or reads such a flight's log, and writes what it measured."""

import argparse
from pathlib import Path
from typing import Any

from cli.common import flight_settings, require_measurable, say
from cli.fragments import check_new_file, deliver
from cli.whole_mission import fly_in_terminal
from estimation.records import Track
from estimation.rotations import ZERO
from estimation.tune_fit import TuneRecords
from estimation.tune_settings import Tuned, tune
from flightlog.channels import STATE
from flightlog.places import reserved
from flightlog.reader import FlightLog, read_log
from host.errors import InputError
from missions.snapshot import Outcome

_FOR_A_FLIGHT = ("config", "set", "seed", "fault")
_ABOUT_MOCAP = ("mocap.delay", ".body_tilt")
"""These describe mocap and its rigid body. The rest come from the vehicle's own sensors, and need no mocap."""


def tune_from_log(log: FlightLog) -> Tuned:
    config, role = log.config, log.config.mission.alone
    if config.mission.plan != "tune" or role is None:
        return Tuned(None, ["this is not the log of a tuning flight. Fly one with `cfdock tune --vehicle`"], [])
    states, cut_short = log.series(STATE), None
    if not states or states[-1].outcome is None:
        cut_short = "the log ends before the flight does. Wait for the landing, or tune again"
    elif states[-1].outcome is not Outcome.COMPLETED:
        cut_short = f"the flight was {states[-1].outcome}: {states[-1].reason}"
    vehicle = getattr(log, role)
    on_board = config.system.is_on_board
    own_poses = (Track(own.t, own.position, ZERO, own.attitude, own.t) for own in vehicle.telemetry)
    records = TuneRecords(vehicle.motion, vehicle.excitation, list(own_poses) if on_board else vehicle.poses)
    tuned = tune(config, role, records, simulated=log.simulated, cut_short=cut_short)
    kept = [one for one in tuned.settings if not (on_board and one.key.endswith(_ABOUT_MOCAP))]
    return tuned._replace(settings=kept)


def run(args: argparse.Namespace) -> int:
    if args.from_log:
        if args.log or any(name in args for name in _FOR_A_FLIGHT):
            raise InputError("--from-log flies nothing, and takes its settings from the log. Give it only --out.")
        check_new_file(args.out)
        return _fit(args, args.from_log)
    if args.vehicle is None:
        raise InputError("say which vehicle to fly, with --vehicle active or --vehicle passive; or give --from-log.")
    check_new_file(args.out)
    if args.log and args.log.resolve() == args.out.resolve():
        raise InputError("--log and --out name the same file. Give each its own.")
    config = flight_settings(args, "mission.plan=tune")
    require_measurable(config, "tune")
    ask = not args.yes and ("config" in args or config.names_vehicles)
    with reserved(args.log) as log:
        flown = fly_in_terminal(config, ask, log)
    if note := flown["log_warning"] or (flown["log"] and f"Recorded in {flown['log']}"):
        say(note)
    if flown["outcome"] is not Outcome.COMPLETED:
        problem = f"the flight was {flown['outcome']}: {flown['reason']}"
    elif flown["log"] is None or not Path(flown["log"]).is_file():
        problem = "the flight was not recorded, and the fit reads its log. Make room, or set logs.folder"
    else:
        return _fit(args, Path(flown["log"]))
    result = _result(Tuned(None, [problem], []), args.vehicle, flown["simulated"], flown["log"])
    return deliver(args.out, [], [], result, as_json=args.json)


def _fit(args: argparse.Namespace, path: Path) -> int:
    log = read_log(path)
    require_measurable(log.config, "tune")
    role = log.config.mission.alone
    if role and args.vehicle not in (None, role):
        raise InputError(f"{path} is a flight of the {role} vehicle. Leave --vehicle out, or name another log.")
    tuned = tune_from_log(log)
    heading = [
        f"From `cfdock tune`, on the flight of {log.began:%Y-%m-%d %H:%M} UTC. Each ± is one standard deviation."
    ]
    if role:
        vehicle = getattr(log.config, role)
        heading.append(f"It holds for {role}.mass {vehicle.mass:g} and arm {vehicle.arm:g}. Tune again if they change.")
    result = _result(tuned, role, log.simulated, str(path))
    if result["fit"] and log.config.system.is_on_board:
        result["fit"] |= {"body_tilt": None, "mocap_delay": None}
    return deliver(args.out, heading, tuned.settings, result, as_json=args.json)


def _result(tuned: Tuned, role: str | None, simulated: bool, log: str | None) -> dict[str, Any]:
    figures = tuned.fit.figures() if tuned.fit else None
    problems = [problem.rstrip(".") for problem in tuned.problems]
    return {"problems": problems, "simulated": simulated, "fit": figures, "vehicle": role, "log": log}
