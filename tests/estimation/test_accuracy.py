import numpy as np
import pytest

from estimation.sensor_file import read_sensors
from tests.estimation.accuracy import CLEAN_LIMIT, WILD_LIMIT, ratios
from tests.estimation.recordings import approach, filmed
from tests.helpers import shared_data, slow


def check(recordings, noise):
    clean, wild = ratios(recordings, noise)
    assert clean.max() < CLEAN_LIMIT
    assert np.quantile(wild, 0.9) < WILD_LIMIT
    assert wild.mean() < CLEAN_LIMIT


@pytest.mark.parametrize(
    ("noise", "rate"), [slow("typical", 500), slow("paper", 500), ("typical", 100), slow("paper", 200)]
)
def test_the_additions_cost_little_against_the_plain_filter(noise, rate):
    check([approach(seed, noise, rate=rate) for seed in range(15)], noise)


def test_nor_do_they_on_a_real_imu():
    flight = np.vstack(list(read_sensors(shared_data("sensors/real_imu_climb_typical.csv"))))
    check([filmed(flight, seed) for seed in range(30)], "typical")
