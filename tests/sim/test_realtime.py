"""The simulator's pace, on a clock that the test owns."""

from types import SimpleNamespace

import pytest

from sim import realtime
from sim.body import STEP
from tests.helpers import configure


def test_it_catches_up_after_a_stall_on_a_host_that_is_slow_to_wake_it(monkeypatch):
    clock = SimpleNamespace(now=0.0)

    def sleep(seconds):
        clock.now += seconds + 2 * STEP

    monkeypatch.setattr(realtime, "time", SimpleNamespace(monotonic=lambda: clock.now, sleep=sleep))
    simulator = realtime.RealtimeSimulator(configure("sim.firmware=stock"))

    def has_run_a_second():
        if simulator.world.steps == 50:
            clock.now += 0.3
        return simulator.world.t >= 1.0

    simulator.run(has_run_a_second, None)
    assert clock.now == pytest.approx(simulator.world.t, abs=3 * STEP)
