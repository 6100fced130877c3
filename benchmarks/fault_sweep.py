"""Flies every fault at every moment on every tier, and scores by the truth how each flight ended."""

import argparse
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from config.files import load_config
from config.positioning import SYSTEMS
from missions.snapshot import Command, Phase
from sim.faults import MOMENTS, usable_faults
from sim.lockstep import Lockstep
from sim.trials import Run, judge, on_all_cores

TIERS = ("app", "app-on-active", "stock")
GROUPS = ("single", "double", "narrow", "battery", "mocap", "positioning", "lost", "abort")
_IN_FLIGHT = MOMENTS[1:]
_TIME_LIMIT = 400  # s
_LASTING = ("delayed", "intermittent", "narrow", "low", "gust", "wrong")
_RADIOS = ("radio.active", "radio.passive")
_DECKS = ("positioning.active", "positioning.passive")
_MOCAP_LOSSES = (
    *(f"mocap:{mode}" for mode in ("off", "off", "stuck", "nan", "swapped", "y-up")),
    *(f"{body}:off" for body in ("mocap.active", "mocap.passive")),
)
_SPEEDS = (0.1, 0.25, 1.0)  # m/s


class Case(NamedTuple):
    seed: int
    faults: tuple[str, ...] = ()
    action: str = ""
    """`abort`, or `vanish` for a station that is lost; taken `after` seconds into `phase`."""
    phase: Phase = Phase.PREFLIGHT
    after: float = 0.0
    firmware: str = "app"
    world: str = "ideal"
    settings: tuple[str, ...] = ()

    def __str__(self) -> str:
        action = [f"{self.action} {self.after:.2f} s into {self.phase}"] if self.action else []
        what = " ".join((*self.faults, *action, *self.settings))
        return f"seed {self.seed}, {self.firmware}, {what}"


def fly_case(case: Case) -> Run:
    overrides = [
        f"sim.world={case.world}",
        f"sim.faults={list(case.faults)}",
        f"sim.firmware={case.firmware}",
        "mission.retries=1",
        *case.settings,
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


def survivable(rng: random.Random, moment: str, firmware: str, positioning: str = "mocap") -> list[str]:
    """Camera faults, shifts, and slow or patchy streams last; an outage takes 0.3 s."""
    usable = usable_faults(load_config(None, [f"sim.firmware={firmware}", f"positioning={positioning}"]))
    return [
        _at(rng, f"{part}:{mode}", moment, "" if part == "camera" or mode in _LASTING else "/0.3")
        for part, modes in usable.items()
        for mode in modes
    ]


def _faults(rng: random.Random, group: str, moment: str, firmware: str, positioning: str) -> Iterator[Case]:
    """Without their seeds."""
    match group:
        case "single":
            yield from (Case(0, (fault,)) for fault in survivable(rng, moment, firmware, positioning))
        case "double":
            yield from (Case(0, tuple(rng.sample(survivable(rng, moment, firmware, positioning), 2))) for _ in range(6))
        case "narrow":
            for radios in (_RADIOS[:1], _RADIOS[1:], _RADIOS):
                yield Case(0, tuple(_at(rng, f"{radio}:narrow", moment) for radio in radios))
        case "battery":
            for speed in _SPEEDS:
                fault = _at(rng, f"battery.{rng.choice(('active', 'passive'))}:low", moment)
                yield Case(0, (fault,), settings=(f"mission.speed={speed}",))
        case "positioning" if positioning != "mocap":
            for parts in (_DECKS[:1], _DECKS[1:], _DECKS):
                when = _at(rng, "", moment)
                yield Case(0, tuple(f"{part}:off{when}" for part in parts))
            yield from (Case(0, (_at(rng, f"{part}:wrong", moment),)) for part in _DECKS)
        case "mocap" if positioning == "mocap":
            yield from (Case(0, (_at(rng, fault, moment),)) for fault in _MOCAP_LOSSES)
        case "lost":
            yield from (Case(0, (_at(rng, f"{radio}:off", moment),)) for radio in _RADIOS)


def _actions(rng: random.Random, group: str, phase: Phase) -> Iterator[Case]:
    if group == "lost":
        yield Case(0, (), "vanish", phase, rng.uniform(0, 3) * rng.choice((0.05, 0.5, 1)))
    elif group == "abort":
        step, span = {Phase.DROP: (0.1, 0.6), Phase.UNDOCK: (0.15, 1.8)}.get(phase, (1.4, 4.2))
        yield from (Case(0, (), "abort", phase, (index + rng.random()) * step) for index in range(round(span / step)))


def cases(group: str, seed: int, firmware: str = "app", positioning: str = "mocap") -> Iterator[Case]:
    rng = random.Random(f"{seed} {group} {firmware}")
    faults = [case for moment in _IN_FLIGHT for case in _faults(rng, group, moment, firmware, positioning)]
    actions = [case for phase in list(Phase)[1:] for case in _actions(rng, group, phase)]
    return (case._replace(seed=rng.randrange(10**6), firmware=firmware) for case in faults + actions)


def describe_ending(run: Run) -> str | None:
    """None if it ended well."""
    if run.landed and not (run.crashed or run.flew_away):
        return None
    how = f"motors off after {run.time_to_motors_off or 0:.1f} s, {run.beyond_fence:.1f} m beyond the fence"
    return f"{' and '.join(run.crashed) or 'none'} {run.crash_cause or 'crashed'}; {how}; {(run.reason or '')[:160]}"


def summary(runs: Sequence[Run]) -> str:
    return (
        f"of {len(runs)} simulated flights, {sum(bool(run.crashed) for run in runs)} crashed and "
        f"{sum(run.flew_away for run in runs)} flew away; at worst {max(run.beyond_fence for run in runs):.2f} m "
        f"beyond the fence, and {max(run.time_to_motors_off or 0.0 for run in runs):.1f} s to motors off"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="+", choices=GROUPS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--runs", type=int, default=1, help="pool this many, from seeds that follow on")
    parser.add_argument("--tiers", nargs="+", choices=TIERS, default=TIERS)
    parser.add_argument("--world", choices=["ideal", "lab", "rough"], default="lab")
    parser.add_argument("--positioning", choices=SYSTEMS, default="mocap")
    parser.add_argument("--dock-speed", type=float, default=0.0, metavar="M/S")
    args = parser.parse_args()
    everywhere = (f"positioning={args.positioning}", f"mission.dock_speed={args.dock_speed}")
    for group in args.groups:
        for tier in args.tiers:
            seeds = range(args.seed, args.seed + args.runs)
            batch = [
                case._replace(world=args.world, settings=case.settings + everywhere)
                for seed in seeds
                for case in cases(group, seed, tier, args.positioning)
            ]
            if not batch:
                parser.error(f"the group {group} has no faults with --positioning {args.positioning}")
            runs = []
            for case, run in zip(batch, on_all_cores(fly_case, batch), strict=True):
                runs.append(run)
                if trouble := describe_ending(run):
                    print(f"  {case}: {trouble}", flush=True)
            print(f"{group}, {tier}: {summary(runs)}", flush=True)


if __name__ == "__main__":
    main()
