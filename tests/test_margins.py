"""The margins that docs/control.md states, and whole flights with one number far out."""

import pytest

from benchmarks.margins import is_damped
from tests.helpers import finish, running, slow

ROLES = pytest.mark.parametrize("role", ["active", "passive"])


@ROLES
@pytest.mark.parametrize(
    "error",
    [{"gain": 0.5}, {"gain": 2.5}, {"lag": 0.4}, {"lag": 2.0}, {"dead_time": 0.0}, {"dead_time": 0.024}],
    ids=str,
)
def test_the_controller_stays_damped_within_its_margins(role, error):
    assert is_damped(role, **error)


@ROLES
def test_the_measure_of_damping_can_fail(role):
    assert not is_damped(role, dead_time=0.08)
    assert not is_damped(role, gain=0.1)


@pytest.mark.parametrize(
    "error",
    ["lag=2", slow("inertia=2"), slow("dead_time=0.02"), slow("com=0.06"), slow("body_tilt_deg=3"), slow("curve=0.9")],
)
def test_the_app_docks_with_one_number_far_out_on_both_vehicles(error):
    run = finish(running(f"sim.errors.active.{error}", f"sim.errors.passive.{error}", seed=1))
    assert run.failure is None, run.reason
