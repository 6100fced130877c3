import math

import numpy as np
import pytest

from estimation.pose_lag import PoseLag
from estimation.rotations import exp, from_yaw, multiply
from tests.helpers import running


def lags_seen(seed, delay, wobble):
    """A noisy hover with a brisk half turn in it, on clocks that jitter and are out of step."""
    rng, meter, lags = np.random.default_rng(seed), PoseLag(), []
    phase = rng.uniform(0, 0.05)

    def heading(t):
        return min(max(t - 4, 0), 3) + wobble * (math.sin(9 * t) + math.sin(14.3 * t) / 2)

    for tick in range(1500):
        t = tick / 100 + rng.uniform(0, 0.004)
        if tick % 5 == 0:
            felt_at = t - phase % 0.02
            rate = (heading(felt_at + 1e-3) - heading(felt_at - 1e-3)) / 2e-3
            meter.feel(felt_at, tuple(rng.normal((0, 0, rate), 0.1)))
        meter.see(t, multiply(from_yaw(heading(t - delay)), exp(tuple(rng.normal(0, 0.0035, 3)))))
        if tick % 25 == 0 and (lag := meter.lag()) and lag.certain:
            lags.append(lag.likeliest)
    return lags


@pytest.mark.slow
@pytest.mark.parametrize("wobble", [0, 0.03])
def test_prompt_poses_are_never_called_late(wobble):
    assert [lag for seed in range(40) for lag in lags_seen(seed, 0.005, wobble) if lag > 0.045] == []


@pytest.mark.parametrize("delay", [0.06, 0.1, 0.16])
def test_a_delay_is_found_to_within_a_step(delay):
    assert [lags_seen(seed, delay, 0.03)[-1] for seed in range(5)] == pytest.approx([delay] * 5, abs=0.021)


def test_a_chance_dip_at_one_lag_does_not_abort_a_healthy_flight():
    flight = running("sim.firmware=stock", seed=40053)
    flight.run_for(9)
    assert flight.mission.ending is None
