"""Hides a mount error, calibrates from a survey's log, and docks on vision alone without and with the fit."""

import argparse
import math
import multiprocessing
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.recording import RecordedLockstep
from cli.calibrate_flight import calibrate_downwash, calibrate_mount
from config.files import load_configs
from estimation.rotations import angle_between
from flightlog.reader import read_log
from sim.physics import WAKE_RADIUS
from sim.trials import Run, fly_trial


class Result(NamedTuple):
    turn_error_deg: float
    shift_error: float
    downwash_error: float
    """The largest in the map, N."""
    before: Run
    after: Run


def calibrate_and_dock(seed: int, camera: str = "model") -> Result:
    hidden = [
        "sim.world=ideal",
        "sim.mount_error_deg=3",
        "sim.mount_error_m=0.01",
        "mission.veto=false",
        f"sim.camera={camera}",
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "survey.mcap"
        with path.open("xb") as file:
            survey = RecordedLockstep(load_configs([], [*hidden, "mission.plan=survey"]), seed, file)
            survey.fly(300)
            survey.finish_log()
        log = read_log(path)
        mount, downwash = calibrate_mount(log), calibrate_downwash(log)
    if problems := mount.problems + downwash.problems:
        raise RuntimeError(f"seed {seed}: {problems}")
    fitted = load_configs([], hidden, values=mount.settings | downwash.settings)
    truth, table = survey.world.camera.mount, fitted.downwash
    true_map = survey.world.physics.wake_force * 2 ** -((np.array(table.radii) / WAKE_RADIUS) ** 2)
    return Result(
        math.degrees(angle_between(fitted.active.mounts.camera_rotation, truth.camera_rotation)),
        math.dist(fitted.active.mounts.camera, truth.camera),
        float(np.abs(np.array(table.force) - true_map).max()),
        fly_trial((load_configs([], hidden), seed)),
        fly_trial((fitted, seed)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--camera", choices=["model", "rendered"], default="model")
    args = parser.parse_args()
    with multiprocessing.Pool() as pool:
        results = pool.starmap(calibrate_and_dock, [(args.seed + index, args.camera) for index in range(args.n)])
    print(f"{args.n} simulated labs, each with its camera 3° and 1 cm out. Left after calibration, mean and worst:")
    for label, values in (
        ("turn, °", [result.turn_error_deg for result in results]),
        ("shift, mm", [result.shift_error * 1000 for result in results]),
        ("downwash, N", [result.downwash_error for result in results]),
    ):
        print(f"  {label:<12}{np.mean(values):6.2f}{max(values):6.2f}")
    for label, runs in (("without", [r.before for r in results]), ("with", [r.after for r in results])):
        misses = [run.miss * 100 for run in runs if run.miss is not None]
        docked = sum(run.failure is None for run in runs)
        print(f"  {label} it: {docked} of {args.n} docked; miss {np.mean(misses):.2f} cm, worst {max(misses):.2f}")


if __name__ == "__main__":
    main()
