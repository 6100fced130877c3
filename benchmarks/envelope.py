"""Flies one error at a time, far beyond the lab's range, on both vehicles of the otherwise ordinary lab."""

import argparse

from config.files import load_config
from sim.trials import Run, fly_trial, on_all_cores

_ERRORS = {
    "mass": (0.8, 1.25),
    "thrust": (0.65, 1.4),
    "inertia": (0.5, 2.0),
    "lag": (0.5, 2.0),
    "dead_time": (0.012, 0.02),
    "com": (0.07, 0.1),
    "imu_tilt_deg": (3,),
    "body_tilt_deg": (5,),
    "origin_xy": (0.02,),
    "mocap_delay": (0.04,),
}


def _settings(name: str, value: float) -> list[str]:
    owners = ("",) if name.startswith("mocap") else ("active.", "passive.")
    return [f"sim.errors.{owner}{name}={value}" for owner in owners]


def _tally(runs: list[Run]) -> str:
    docked, crashed = sum(run.failure is None for run in runs), sum(bool(run.crashed) for run in runs)
    return f"{docked} / {len(runs) - docked - crashed} / {crashed}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=4, help="flights for each value and tier")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    print("Simulated flights that docked / stopped or landed / crashed: with the app, and on stock PID.")
    for name, values in _ERRORS.items():
        for value in values:
            configs = [
                load_config(None, [f"sim.firmware={tier}", *_settings(name, value)]) for tier in ("app", "stock")
            ]
            runs = list(on_all_cores(fly_trial, [(config, args.seed + i) for config in configs for i in range(args.n)]))
            print(f"| `{name}` | {value:g} | {_tally(runs[: args.n])} | {_tally(runs[args.n :])} |", flush=True)


if __name__ == "__main__":
    main()
