import math
import random

import numpy as np
import pytest
from _cfdock_core import ffi
from scipy.stats import chi2

from estimation import ekf
from estimation.errors import yaw_error
from estimation.filter_settings import FilterSettings
from estimation.rotations import add, from_yaw, multiply
from onboard.relative_filter import CoreFilter
from tests.approaches import DT, approach, feed
from tests.helpers import configure, slow

TILTED_MOUNTS = ("active.mounts.camera_rotation=[0.1, 0.2, 0.4, 0.889]", "active.mounts.camera=[0.03, -0.02, 0.02]")


def settings(*overrides):
    return FilterSettings.from_config(configure(*overrides))


def core(*overrides):
    return CoreFilter(settings(*overrides).as_floats())


def covariance(estimator):
    return np.frombuffer(ffi.buffer(estimator.state.covariance), np.float32).reshape(9, 9).astype(float)


def random_state(rng):
    return ekf.State(rng.normal(size=3), rng.normal(size=3), ekf.exp(rng.normal(size=3)))


def finite_difference(function, step=1e-6):
    return np.column_stack([(function(step * unit) - function(-step * unit)) / (2 * step) for unit in np.eye(9)])


@pytest.mark.parametrize("seed", range(5))
def test_the_motion_jacobian_matches_finite_differences(seed):
    rng = np.random.default_rng(seed)
    x, inputs = random_state(rng), (10 * rng.normal(size=3), rng.normal(size=3), DT)
    numeric = finite_difference(lambda error: ekf.move(x.plus(error), *inputs).minus(ekf.move(x, *inputs)))
    np.testing.assert_allclose(ekf.move_jacobian(x, *inputs), numeric, atol=2e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_camera_jacobian_matches_finite_differences(seed):
    rng, camera = np.random.default_rng(seed), ekf.CameraModel(settings(*TILTED_MOUNTS))
    x, passive, force, age = random_state(rng), ekf.exp(rng.normal(size=3)), 5 * rng.normal(size=3), 0.1 * seed

    def at_capture(now):
        return ekf.State(now.p - now.v * age + (now.R @ force - [0, 0, 9.81]) * age**2 / 2, now.v, now.R)

    then = at_capture(x)
    numeric = finite_difference(
        lambda error: camera.residual(then, passive, *camera.expect(at_capture(x.plus(error)), passive))
    )
    np.testing.assert_allclose(camera.jacobian(then, passive, force, age), numeric, atol=1e-7)


def wild(share, seed=0):
    rng = random.Random(seed)

    def spoil(_t, detection):
        position, attitude, age = detection
        if rng.random() >= share:
            return detection
        return rng.choice(
            [
                (add(position, (0.5, -0.4, 0.3)), attitude, age),
                (position, multiply(from_yaw(math.pi), attitude), age),
                ((math.nan, 0.0, math.inf), attitude, age),
            ]
        )

    return spoil


@pytest.mark.parametrize(
    ("noise", "overrides"),
    [slow("typical", ()), slow("paper", ()), ("paper", ("active.mounts.camera=[0.03, -0.02, 0.02]",))],
)
def test_the_core_follows_the_readable_filter(noise, overrides):
    chosen = settings(f"camera.noise={noise}", *overrides)
    ours, reference = CoreFilter(chosen.as_floats()), ekf.RelativeEkf(chosen)
    both = [feed(each, approach(3, 3, noise, delay_steps=15), wild(0.1)) for each in (ours, reference)]
    for _ in zip(*both, strict=True):
        output = ours.output()
        assert (output.accepted, output.rejected) == (reference.accepted, reference.rejected)
        assert output.settled == reference.settled
        if reference.x:
            np.testing.assert_allclose(output.position, reference.x.p, atol=1e-4)
            np.testing.assert_allclose(ekf.matrix(output.attitude), reference.x.R, atol=1e-4)
    np.testing.assert_allclose(covariance(ours), reference.P, atol=1e-3 * reference.P.max())
    assert output.settled
    assert output.rejected > 3


def test_both_filters_use_a_turned_camera_alike():
    chosen, rng = settings(*TILTED_MOUNTS), np.random.default_rng(0)
    ours, reference, camera = CoreFilter(chosen.as_floats()), ekf.RelativeEkf(chosen), ekf.CameraModel(chosen)
    truth = ekf.State(np.array([0.05, 0.1, -0.5]), np.zeros(3), ekf.exp(np.array([0, 0, 2.0])))
    marker, marker_from_camera = camera.expect(truth, np.eye(3))
    attitude = ekf.Rotation.from_matrix(marker_from_camera.T).as_quat().tolist()
    for _ in range(60):
        seen = (marker + rng.normal(0, 0.002, 3)).tolist()
        for each in (ours, reference):
            each.set_passive_attitude((0, 0, 0, 1))
            each.predict((0, 0, 9.81), (0, 0, 0), 0.02)
            each.detect(seen, attitude)
    np.testing.assert_allclose(ours.output().position, reference.x.p, atol=1e-4)
    np.testing.assert_allclose(reference.x.p, truth.p, atol=0.005)


@pytest.mark.parametrize("heading", [0, 1.5, math.pi, -math.pi + 0.1, -2])
def test_it_starts_at_any_heading_and_settles_later(heading):
    estimator = core()
    for t, position, attitude, _ in feed(estimator, approach(1, 2.5, heading=heading)):
        output = estimator.output()
        assert output.settled == (t > 1.5) or 1 < t <= 1.5
        if output.settled:
            assert math.dist(output.position, position) < 0.03
            assert abs(yaw_error(output.attitude, attitude)) < math.radians(3)


def test_q_and_minus_q_are_the_same():
    plain, negated = core(), core()
    list(feed(plain, approach(2, 1)))
    list(feed(negated, approach(2, 1), lambda _t, d: (d[0], tuple(-part for part in d[1]), d[2])))
    assert negated.output().position == pytest.approx(plain.output().position, abs=1e-5)
    assert negated.output().rejected == 0


@pytest.mark.parametrize(
    "spoil",
    [
        lambda t, d: (add(d[0], (0.3, 0, 0)), *d[1:]) if t < 2 else d,
        lambda t, d: (d[0], multiply(from_yaw(math.pi), d[1]), d[2]) if t < 2 else d,
        lambda t, d: (add(d[0], (2, 1, 3)), *d[1:]) if t < 0.04 else d,
    ],
    ids=["offset", "flipped", "first is wild"],
)
def test_it_recovers_when_it_is_the_filter_that_is_wrong(spoil):
    estimator = core()
    *_, (_, position, attitude, _) = feed(estimator, approach(4, 4.5), spoil)
    output = estimator.output()
    assert output.settled
    assert math.dist(output.position, position) < 0.02
    assert abs(yaw_error(output.attitude, attitude)) < 0.05


@pytest.mark.parametrize("frozen", [False, True], ids=["dropout", "stuck"])
def test_without_fresh_detections_uncertainty_grows_and_it_unsettles(frozen):
    estimator, held, sigmas = core(), [], []

    def spoil(t, detection):
        held[:] = [detection] if t < 2 else held
        return held[0] if t < 2 or frozen else None

    for t, *_ in feed(estimator, approach(5, 3), spoil):
        if t > 2.05:
            sigmas.append(estimator.output().position_sigma[0])
            assert estimator.output().settled == (t < 2.5) or 2.4 < t < 2.6
    assert sigmas == sorted(sigmas)
    assert sigmas[-1] > 5 * sigmas[0]


def test_a_stale_relay_is_noticed():
    estimator = core()
    list(feed(estimator, approach(6, 2)))
    assert estimator.output().settled
    estimator.set_passive_attitude((0, 0, 0, 1), age=0.6)
    assert estimator.output().passive_stale
    assert not estimator.output().settled


def test_detections_are_used_at_their_time_of_capture():
    def rms(compensate):
        estimator = core(f"filter.delay_compensation={compensate}")
        flown = feed(estimator, approach(7, 6, delay_steps=60, sway=0.15))
        return np.sqrt(np.mean([math.dist(estimator.output().position, p) ** 2 for t, p, *_ in flown if t > 2]))

    assert rms(True) < 0.012
    assert rms(False) > 2 * rms(True)


@pytest.mark.parametrize("noise", ["typical", slow("paper")])
@pytest.mark.parametrize("delay_steps", [15, slow(150)])
def test_nees_and_nis_lie_within_two_sided_bounds(noise, delay_steps):
    runs, nees, nis = 40, [], []
    for seed in range(runs):
        estimator = core(f"camera.noise={noise}", "filter.passive_acceleration_noise=0")
        flown = feed(estimator, approach(seed, 4, noise, delay_steps=delay_steps, sway=0))
        for t, position, attitude, detected in flown:  # noqa: B007
            if detected and t > 2:
                nis.append(estimator.state.innovation)
        output = estimator.output()
        estimate = ekf.State(np.array(output.position), np.array(output.velocity), ekf.matrix(output.attitude))
        error = ekf.State(position, np.zeros(3), ekf.matrix(attitude)).minus(estimate)
        nees.append(error @ np.linalg.solve(covariance(estimator), error))
    for values, freedom in ((nees, 9), (nis, 6)):
        low, high = chi2.ppf([0.0005, 0.9995], freedom * len(values)) / len(values)
        assert low < np.mean(values) < high


@pytest.mark.slow
def test_ten_minutes_in_float32_leave_the_covariance_sound():
    estimator, normalised = core(), []
    for t, position, _, detected in feed(estimator, approach(8, 600)):
        if detected and t > 540:
            output = estimator.output()
            normalised.append(np.mean(((output.position - position) / output.position_sigma) ** 2))
    p = covariance(estimator)
    np.testing.assert_allclose(p, p.T, atol=1e-5 * p.max())
    assert np.linalg.eigvalsh(p).min() > 0
    assert 0.5 < np.mean(normalised) < 1.5
