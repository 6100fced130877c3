"""How often a dock on the move succeeds, against its speed, on vision in the `lab` world."""

import argparse
from pathlib import Path
from statistics import mean

from matplotlib.figure import Figure

from config import circuit
from config.files import load_config
from sim.trials import Run, fly_trial, on_all_cores

_SPEEDS = (0.25, 0.5, 0.75, 1.0, 1.15, 1.3)  # m/s; the default arena holds no more


def _draw(batches: dict[float, list[Run]], top_speed: float, path: Path) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    docked = [100 * mean(run.failure is None for run in runs) for runs in batches.values()]
    crashed = [100 * mean(bool(run.crashed) for run in runs) for runs in batches.values()]
    axes.plot(list(batches), docked, "o-", color="#0072B2", label="docked, undocked and landed")
    axes.plot(list(batches), crashed, "s-", color="#D55E00", label="crashed")
    axes.axvline(top_speed, color="grey", linestyle="--", label="the most that the arena holds")
    flights = len(next(iter(batches.values())))
    axes.set(xlabel="mission.dock_speed (m/s)", ylabel="flights (%)", xlim=(0, None), ylim=(-3, 103))
    axes.set_title(f"Docking on the move (simulated, {flights} flights at each speed)")
    axes.grid(alpha=0.2)
    axes.legend(loc="center left")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=20, help="flights at each speed")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--speeds", type=float, nargs="+", default=_SPEEDS, metavar="M/S")
    parser.add_argument("--plot", type=Path, metavar="FILE.png")
    args = parser.parse_args()
    batches = {}
    for speed in args.speeds:
        config = load_config(None, [f"mission.dock_speed={speed}"])
        runs = batches[speed] = list(on_all_cores(fly_trial, [(config, args.seed + i) for i in range(args.n)]))
        misses = [run.miss for run in runs if run.miss is not None]
        docked, crashed = sum(run.failure is None for run in runs), sum(bool(run.crashed) for run in runs)
        miss = f"{100 * mean(misses):.2f} cm" if misses else "none"
        print(f"{speed:g} m/s: {docked} of {args.n} docked, {crashed} crashed, mean miss {miss}", flush=True)
    if args.plot:
        _draw(batches, circuit.top_speed(config.arena), args.plot)


if __name__ == "__main__":
    main()
