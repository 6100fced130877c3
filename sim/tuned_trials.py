"""A trial that starts as a lab would: it seats the vehicles, tunes each, and flies on what it measured."""

import math
from dataclasses import replace

from config.fragment import Setting, with_settings
from config.settings import Config
from estimation.tune_fit import TuneRecords
from estimation.tune_settings import Tuned, tune
from flightlog.channels import ROLES
from missions.snapshot import Outcome
from sim.lockstep import Lockstep
from sim.seating import measure_seat
from sim.trials import Run, Tuning, fly_trial, judge
from sim.tune_truth import compare, true_seat

_LONGEST_TUNE = 150.0  # s, with preflight; a station that is still going has hung


def fly_tune(config: Config, role: str, seed: int) -> tuple[Lockstep, TuneRecords]:
    """The flight of `cfdock tune`, and the records that its log would hold."""
    flight = Lockstep(with_settings(config, _plan(role)), seed, recorded=True)
    flight.fly(limit=_LONGEST_TUNE)
    entries = flight.station.tap.take() if flight.station.tap else []
    topics = (f"/{role}/{name}" for name in ("motion", "excitation", "mocap"))
    motion, excitation, poses = ([record for topic, _, record in entries if topic == wanted] for wanted in topics)
    return flight, TuneRecords(motion, excitation, poses)


def _plan(role: str) -> list[Setting]:
    return [Setting("mission.plan", "tune"), Setting("mission.alone", role)]


def _fit(config: Config, role: str, records: TuneRecords, flown: Run) -> Tuned:
    cut_short = None if flown.outcome is Outcome.COMPLETED else f"the flight was {flown.outcome}: {flown.reason}"
    return tune(config, role, records, simulated=True, cut_short=cut_short)


def fly_tuned_trial(job: tuple[Config, int]) -> Run:
    """Faults are kept for the docking flight. What cannot be measured stays as it was stated."""
    config, seed = job
    calm, tuning = with_settings(config, [Setting("sim.faults", [])]), Tuning()
    seat, problems = measure_seat(calm, seed)
    settings = seat.settings() if seat and not problems else []
    if problems:
        tuning.problems["seat"] = problems
    for role in ROLES:
        so_far = with_settings(calm, settings)
        flight, records = fly_tune(so_far, role, seed)
        flown = judge(flight, seed)
        if flown.crashed:
            tuning.problems[role], tuning.crashed_in = [f"it crashed: {flown.crash_cause}"], role
            tuning.settings = [setting.override for setting in (*settings, *_plan(role))]
            return replace(flown, crash_cause=f"while tuning the {role} vehicle: {flown.crash_cause}", tuning=tuning)
        fit, problems, measured = _fit(so_far, role, records, flown)
        settings += measured
        if fit and not problems:
            tuning.measured[role] = {
                name: one.figures(name) for name, one in compare(so_far, flight.world, role, fit).items()
            }
        else:
            tuning.problems[role] = problems
    if seat and "seat" not in tuning.problems:
        tuning.seat_error = math.dist(seat.seat, true_seat(flight.world))
    tuning.settings = [setting.override for setting in settings]
    return replace(fly_trial((with_settings(config, settings), seed)), tuning=tuning)
