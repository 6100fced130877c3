import csv
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import strategies as st

from config.files import load_config
from estimation.rotations import from_yaw, multiply, normalise
from missions.snapshot import Command
from sim.lockstep import Lockstep
from sim.trials import judge

ROOT = Path(__file__).resolve().parent.parent
CFDOCK = [sys.executable, str(ROOT / "main.py")]


def slow(*values):
    """A case of a parametrised test that `make test` leaves out."""
    return pytest.param(*values, marks=pytest.mark.slow)


def slow_but(quick, cases):
    assert set(quick) <= set(cases)
    return [case if case in quick else slow(case) for case in cases]


def vectors(limit):
    return st.tuples(*[st.floats(-limit, limit, width=32)] * 3)


quaternions = st.tuples(*[st.floats(-1, 1)] * 4).filter(lambda q: sum(x * x for x in q) > 0.01).map(normalise)


def shared_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the reference data is not beside the checkout: shared/data/{name}")
    return path


def configure(*settings):
    """Each is `key=value` or a fault. The world is the ideal one unless they say otherwise."""
    faults = [setting for setting in settings if "@" in setting]
    return load_config(None, ["sim.world=ideal", *(s for s in settings if "@" not in s), f"sim.faults={faults}"])


def running(*settings, seed=0):
    flight = Lockstep(configure(*settings), seed)
    flight.mission.command(Command.RUN)
    return flight


def reach(flight, phase):
    assert flight.run_until(lambda: flight.station.flight.phase == phase, 120), flight.mission.reason
    return flight


def finish(flight):
    flight.run_until(lambda: False, 300)
    return judge(flight, 0)


def cfdock(*arguments, **options):
    options = {"capture_output": True, "text": True, "timeout": 200} | options
    return subprocess.run([*CFDOCK, *map(str, arguments)], check=False, **options)


def wait_for(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


@contextmanager
def simulator(folder, *arguments):
    """`cfdock sim` in its own process. Gives the config's path, and a function that reads the truth so far."""
    config, truth, ideal = folder / "lab.yaml", folder / "truth.csv", ("--set", "sim.world=ideal")
    process = subprocess.Popen([*CFDOCK, "sim", "--write-config", config, "--truth", truth, *ideal, *arguments])

    def read_truth():
        lines = truth.read_text().split("\n")[:-1]
        return [{name: float(value) for name, value in row.items()} for row in csv.DictReader(lines)]

    try:
        wait_for(config.exists)
        yield config, read_truth
    finally:
        process.terminate()
        status = process.wait(20)
    assert status == 0


def distort_mocap(flight, change):
    """From now on each pose passes through `change(name, pose)`, which may give None to hide it."""
    take = flight.world.mocap.take_frames

    def take_distorted(t):
        frames = ({name: change(name, pose) for name, pose in frame.items()} for frame in take(t))
        return [{name: pose for name, pose in frame.items() if pose} for frame in frames]

    flight.world.mocap.take_frames = take_distorted


def mirrored(axis):
    signs = (
        [-1 if index == axis else 1 for index in range(3)] + [1 if index == axis else -1 for index in range(3)] + [1]
    )
    return lambda name, pose: tuple(sign * value for sign, value in zip(signs, pose, strict=True))


def turned(body, angle):
    return lambda name, pose: (*pose[:3], *multiply(pose[3:], from_yaw(angle))) if name == body else pose
