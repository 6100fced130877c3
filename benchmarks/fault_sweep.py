"""Flies every fault at every moment, and aborts at every time, and counts the crashes by the truth."""

import argparse
import random
from collections.abc import Iterator
from typing import NamedTuple

from config.files import load_config
from missions.snapshot import Command, Phase
from sim.faults import MOMENTS, VOCABULARY
from sim.lockstep import Lockstep
from sim.trials import Run, judge, on_all_cores

_IN_FLIGHT = MOMENTS[1:]
_TIME_LIMIT = 400
_LASTING = ("delayed", "intermittent", "low", "gust")
_LOSSES = ("mocap:off", "mocap.active:off", "mocap.passive:off", "radio.active:off", "radio.passive:off")


class Case(NamedTuple):
    seed: int
    faults: tuple[str, ...] = ()
    action: str = ""
    """`abort`, or `vanish` for a station that is lost; taken `after` seconds into `phase`."""
    phase: Phase = Phase.PREFLIGHT
    after: float = 0.0
    firmware: str = "app"
    world: str = "ideal"


def fly_case(case: Case) -> Run:
    overrides = [
        f"sim.world={case.world}",
        f"sim.faults={list(case.faults)}",
        f"sim.firmware={case.firmware}",
        "mission.retries=1",
    ]
    flight = Lockstep(load_config(None, overrides), case.seed)
    flight.mission.command(Command.RUN)
    if case.action and flight.run_until(lambda: flight.station.flight.phase is case.phase, _TIME_LIMIT):
        flight.run_for(case.after)
        if case.action == "vanish":
            return judge(flight, case.seed)
        flight.mission.command(Command.ABORT)
    flight.run_until(lambda: False, _TIME_LIMIT)
    return judge(flight, case.seed)


def _at(rng: random.Random, fault: str, moment: str, duration: str = "") -> str:
    return f"{fault}@{moment}+{rng.choice([0, rng.uniform(0, 0.2), rng.uniform(0, 2.5)]):.2f}{duration}"


def _survivable(rng: random.Random, moment: str) -> list[str]:
    """Camera faults and slow or patchy streams last; an outage takes 0.3 s."""
    return [
        _at(rng, f"{part}:{mode}", moment, "" if part == "camera" or mode in _LASTING else "/0.3")
        for part, modes in VOCABULARY.items()
        for mode in modes
    ]


def cases(group: str, seed: int) -> Iterator[Case]:
    rng = random.Random(seed)

    def fresh() -> int:
        return rng.randrange(10**6)

    for moment in _IN_FLIGHT:
        if group == "single":
            yield from (Case(fresh(), (fault,)) for fault in _survivable(rng, moment))
        elif group == "double":
            yield from (Case(fresh(), tuple(rng.sample(_survivable(rng, moment), 2))) for _ in range(15))
        elif group == "lost":
            yield from (Case(fresh(), (_at(rng, fault, moment),)) for fault in _LOSSES * 2)
    for phase in list(Phase)[1:]:
        if group == "lost":
            yield from (Case(fresh(), (), "vanish", phase, rng.uniform(0, 3) * share) for share in (0.05, 0.5, 1))
        elif group == "abort":
            step, span = {Phase.DROP: (0.05, 0.6), Phase.UNDOCK: (0.05, 2.0)}.get(phase, (0.7, 4.2))
            for index in range(round(span / step)):
                yield Case(fresh(), (), "abort", phase, index * step, ("app", "stock")[index % 2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="+", choices=["single", "double", "lost", "abort"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--world", choices=["ideal", "lab", "rough"], default="ideal")
    args = parser.parse_args()
    for group in args.groups:
        batch = [case._replace(world=args.world) for case in cases(group, args.seed)]
        crashes = 0
        for case, run in zip(batch, on_all_cores(fly_case, batch), strict=True):
            if run.crashed or not run.landed:
                crashes += 1
                what = " ".join(case.faults) or f"{case.action} {case.after:.2f} s into {case.phase}, {case.firmware}"
                print(f"  seed {case.seed}, {what}: {run.crashed} {run.crash_cause}; {run.reason}", flush=True)
        print(f"{group}: {crashes} of {len(batch)} simulated flights crashed or did not land", flush=True)


if __name__ == "__main__":
    main()
