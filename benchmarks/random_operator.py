"""An operator who presses any button at any moment, while faults strike at random times."""

import argparse
import random

from benchmarks.fault_sweep import TIERS, describe_ending, summary, survivable
from config.files import load_config
from missions.snapshot import Command, Nudge
from sim.faults import parse_fault
from sim.lockstep import Lockstep
from sim.trials import Run, judge, on_all_cores

# Those that end a flight are rare, or few flights would get as far as a dock.
_WEIGHTS = dict.fromkeys(Command, 6.0) | {
    Command.RUN: 20.0,
    Command.RESUME: 20.0,
    Command.HOLD: 5.0,
    Command.MOCAP: 1.0,
    Command.APPROACH: 1.0,
    Command.SURVEY: 0.3,
    Command.HAND_CHECK: 0.3,
    Command.LAND: 0.35,
    Command.ABORT: 0.35,
    Command.KILL: 0.08,
}
_MEAN_PAUSE = 0.5  # s between presses
_NUDGE_SHARE, _NUDGE = 0.2, 0.2  # of the presses; m, as the window's longest
_FAULT_PERIOD = 25.0  # s between faults, on average
_PATIENCE, _TIME_LIMIT = 45.0, 60.0  # s until the operator lands, and more for that landing


def _press(rng: random.Random) -> Command | Nudge:
    if rng.random() < _NUDGE_SHARE:
        x, y, z = rng.sample([rng.choice((-_NUDGE, _NUDGE)), 0.0, 0.0], 3)
        return Nudge((x, y, z))
    return rng.choices(list(_WEIGHTS), list(_WEIGHTS.values()))[0]


def fly_at_random(job: tuple[int, str]) -> Run:
    """Takes a seed and a tier. The faults are those that a flight should survive."""
    seed, tier = job
    rng, config = random.Random(seed), load_config(None, [f"sim.firmware={tier}"])
    flight = Lockstep(config, seed)
    while not flight.mission.outcome and flight.world.t < _PATIENCE:
        pause = rng.expovariate(1 / _MEAN_PAUSE)
        flight.run_until(lambda: False, pause)
        if "airborne" in flight.world.score.moments and rng.random() < pause / _FAULT_PERIOD:
            flight.world.inject(parse_fault(rng.choice(survivable(rng, "now", tier)), config, running=True))
        flight.command(_press(rng))
    flight.command(Command.LAND)
    flight.run_until(lambda: False, _TIME_LIMIT)
    return judge(flight, seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=100, help="flights on each tier")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    for index, tier in enumerate(TIERS):
        first = args.seed + index * args.n
        runs = list(on_all_cores(fly_at_random, [(seed, tier) for seed in range(first, first + args.n)]))
        unkilled = [run for run in runs if run.outcome != "killed"]
        for run in unkilled:
            if trouble := describe_ending(run):
                print(f"  seed {run.seed}, {' '.join(run.faults_fired)}: {trouble}")
        print(f"{tier}: {len(runs) - len(unkilled)} killed, {sum(run.docked for run in runs)} docked")
        print(f"{tier}, not killed: {summary(unkilled)}", flush=True)


if __name__ == "__main__":
    main()
