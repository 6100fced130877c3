"""When the estimate may be flown on."""

import numpy as np
import pytest

from estimation.ekf import RelativeEkf
from estimation.filter_settings import FilterSettings
from estimation.sensor_file import AGE, IMU, MARKER, PASSIVE, T, as_samples
from tests.estimation.recordings import approach, distances, flipped, mirrored, replayed, spoilt
from tests.helpers import configure


def without(rows, columns, start, end):
    rows = rows.copy()
    rows[(rows[:, T] >= start) & (rows[:, T] < end), columns] = np.nan
    return rows


def during(rows, values, start, end=np.inf):
    return values[(rows[:, T] >= start) & (rows[:, T] < end)]


@pytest.mark.parametrize(
    ("noise", "camera", "by", "error"),
    [("typical", {}, 1.6, 0.04), ("paper", {}, 2.5, 0.25), ("typical", {"frame_rate": 8, "delay": 0.12}, 2.6, 0.09)],
)
def test_it_settles_under_a_braking_vehicle_and_stays_so(noise, camera, by, error):
    for seed in range(12):
        rows = spoilt(approach(seed, noise, braking=True, **camera), mirrored, share=0.1, seed=seed)
        estimates = replayed(rows, noise)
        lapses = ~estimates["settled"] & (rows[:, T] > by)
        # At 8 Hz, three frames lost in a row are a real dropout.
        assert lapses.mean() <= (0.1 if camera else 0)
        assert distances(estimates["position"], rows)[estimates["settled"]].max() < error


@pytest.mark.parametrize(("columns", "ridden", "limit"), [(AGE, 0.3, 0.56), (PASSIVE, 0.3, 0.56), (IMU, 0.02, 0.06)])
def test_a_short_gap_is_ridden_through_and_a_long_one_must_be_made_good(columns, ridden, limit):
    rows = approach(0, seconds=6, delay=0.09)
    assert during(rows, replayed(without(rows, columns, 2, 2 + ridden))["settled"], 2).all()
    settled = replayed(without(rows, columns, 2, 3))["settled"]
    assert not during(rows, settled, 2 + limit, 3.55).any()
    assert during(rows, settled, 5.5).all()


def test_one_stray_detection_in_a_dropout_does_not_settle_it():
    rows = approach(1, seconds=5)
    stray = during(rows, rows[:, T] + rows[:, AGE], 3)
    stray = stray[~np.isnan(stray)][0]
    estimates = replayed(without(without(rows, AGE, 2, stray), AGE, stray + 0.001, 5))
    assert np.ptp(during(rows, estimates["accepted"], 2.6)) == 1
    assert not during(rows, estimates["settled"], 2.6).any()


def test_a_long_dropout_stops_it_and_it_starts_cleanly():
    rows = approach(2)
    estimates = replayed(without(rows, AGE, 2, 9))
    assert during(rows, estimates["started"], 0.2, 4.8).all()
    assert not during(rows, estimates["started"], 5.01, 9).any()
    assert not during(rows, estimates["settled"], 2.6, 10.2).any()
    assert during(rows, estimates["settled"], 10.6).all()
    assert during(rows, distances(estimates["position"], rows), 10.6).max() < 0.015


@pytest.mark.parametrize("spoil", [flipped, lambda _rng, poses: poses + np.eye(7)[0] / 10], ids=["flipped", "offset"])
@pytest.mark.parametrize("start", [2.0, 5.3, 8.6])
def test_it_is_never_settled_on_a_jump(spoil, start):
    rows = spoilt(approach(3), spoil, start=start)
    estimates = replayed(rows)
    assert during(rows, distances(estimates["position"], rows), start, start + 0.2).max() < 0.02
    assert not during(rows, estimates["settled"], start + 0.3, start + 1.6).any()


def test_a_camera_stuck_between_failures_is_not_fresh():
    rows = approach(4, seconds=4)
    seen = np.flatnonzero(~np.isnan(rows[:, AGE]) & (rows[:, T] > 2))
    rows[seen, MARKER] = rows[seen[0], MARKER]
    rows[seen[1::2], MARKER] = np.nan
    assert not during(rows, replayed(rows)["settled"], 2.7).any()


def test_a_marker_behind_the_camera_does_not_start_it():
    rows = spoilt(approach(5, seconds=1), lambda _rng, poses: poses * [1, 1, -1, 1, 1, 1, 1])
    assert not replayed(rows)["started"].any()


@pytest.mark.slow
def test_the_readable_filter_decides_alike_through_faults():
    # An odd rate, so that no time limit falls exactly on a sample and is decided by rounding.
    rows = spoilt(approach(6, rate=127.3, seconds=16, delay=0.12), flipped, start=2, end=3)
    rows = without(without(without(rows, PASSIVE, 5.5, 6.2), IMU, 7.5, 7.6), AGE, 9, 13)
    reference = RelativeEkf(FilterSettings.from_config(configure()))
    for sample, estimate in zip(as_samples(rows, 0).tolist(), replayed(rows), strict=True):
        reference.predict(sample[1:4], sample[4:7], sample[T])
        reference.set_passive_attitude(sample[PASSIVE])
        if not np.isnan(sample[AGE]):
            reference.detect(sample[MARKER][:3], sample[MARKER][3:], sample[AGE])
        for name in ("started", "settled", "accepted", "rejected"):
            assert estimate[name] == getattr(reference, name)
        if reference.started:
            np.testing.assert_allclose(estimate["position"], reference.x.p, atol=2e-4)
