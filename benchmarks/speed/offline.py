"""The rows that need no station: starting up, trials, and the filter on a recording."""

import contextlib
import io
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed.rows import Row, at_most
from cli.app import main
from config.files import load_config
from config.settings import Config
from config.vehicles import GRAVITY
from estimation.ekf import RelativeEkf
from estimation.filter_settings import FilterSettings
from estimation.sensor_file import AGE, COLUMNS, IMU, MARKER, PASSIVE, T
from sim.trials import fly_trial

_ROWS = 150_000  # five minutes of sensors, so that starting up does not count
_ROWS_FOR_NUMPY = 5_000  # fewer, since the numpy filter is slow
_IMU_PERIOD = 0.002  # s; the IMU runs at 500 Hz
_ROWS_PER_FRAME = 17  # the camera runs at about 30 Hz
_TRIALS = 8  # about four simulated minutes, over which the seeds' differences even out
_LEAST_TRIAL_SPEED = 30  # simulated s for each processor s; a usual mission then takes about a second


def start_rows(_folder: Path) -> Iterator[Row]:
    def seconds(argument: str) -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "cli.app", argument], capture_output=True, check=False)
        return time.perf_counter() - began

    for argument in ("--help", "kill"):
        yield at_most(f"cfdock {argument}, median", statistics.median(seconds(argument) for _ in range(9)), "s", 0.2)


def _rotorpy_speed() -> float | None:
    """One vehicle on a circle at 500 Hz. RotorPy is large, so it is measured only where it is installed."""
    try:
        from rotorpy.controllers.quadrotor_control import SE3Control
        from rotorpy.environments import Environment
        from rotorpy.trajectories.circular_traj import ThreeDCircularTraj
        from rotorpy.vehicles.crazyflie_params import quad_params
        from rotorpy.vehicles.multirotor import Multirotor
    except ImportError:
        return None
    world = Environment(Multirotor(quad_params), SE3Control(quad_params), ThreeDCircularTraj(), sim_rate=500)
    began = time.process_time()
    result = world.run(t_final=3, terminate=False, plot=False, verbose=False)
    return float(result["time"][-1]) / (time.process_time() - began)


def _trial_speed(firmware: str) -> float:
    config = load_config(None, ["sim.world=lab", f"sim.firmware={firmware}"])
    began = time.process_time()
    flown = sum(fly_trial((config, seed)).sim_seconds for seed in range(_TRIALS))
    return flown / (time.process_time() - began)


def trial_rows(_folder: Path) -> Iterator[Row]:
    speed, target = _trial_speed("app"), f"≥ {_LEAST_TRIAL_SPEED}"
    yield Row("Trials, times real time on one core", speed, "×", target, speed >= _LEAST_TRIAL_SPEED, _rotorpy_speed())
    yield Row("  on stock firmware", _trial_speed("stock"), "×")


def estimate_rows(folder: Path) -> Iterator[Row]:
    rng, rows = np.random.default_rng(0), np.full((_ROWS, AGE + 1), np.nan)
    rows[:, T], rows[:, PASSIVE] = np.arange(_ROWS) * _IMU_PERIOD, (0, 0, 0, 1)
    rows[:, IMU] = rng.normal((0, 0, GRAVITY, 0, 0, 0), (0.5, 0.5, 0.5, 0.1, 0.1, 0.1), (_ROWS, 6))
    seen = rows[::_ROWS_PER_FRAME]
    seen[:, MARKER] = rng.normal((0, 0, 0.5, 1, 0, 0, 0), (0.01, 0.01, 0.015, 0, 0, 0, 0), (len(seen), 7))
    seen[:, AGE] = 0.03
    text = io.StringIO()
    np.savetxt(text, rows, "%.5f", ",", header=",".join(COLUMNS[: AGE + 1]), comments="")
    sensors = folder / "sensors.csv"
    sensors.write_text(text.getvalue().replace("nan", ""))

    ekf, began = RelativeEkf(FilterSettings.from_config(Config())), time.process_time()
    for row in rows[:_ROWS_FOR_NUMPY].tolist():
        ekf.predict(row[IMU][:3], row[IMU][3:], _IMU_PERIOD)
        ekf.set_passive_attitude(row[PASSIVE])
        if row[AGE] >= 0:
            ekf.detect(row[MARKER][:3], row[MARKER][3:], row[AGE])
    numpy_row = (time.process_time() - began) / _ROWS_FOR_NUMPY * 1e6

    began = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        if main(["estimate", str(sensors), "--out", str(folder / "estimates.csv")]):
            raise RuntimeError("the filter never started")
    row_time = (time.process_time() - began) / _ROWS * 1e6
    what = "cfdock estimate, a row, with reading and writing"
    yield Row(what, row_time, "µs", "ratio ≤ 0.05", row_time <= numpy_row / 20, numpy_row)
