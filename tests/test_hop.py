"""What take-off finds out, and how it names what is wrong. Each flight is judged by the truth."""

import math

import pytest

from estimation.rocking_fit import fit_rocking
from estimation.rotations import tilt_of
from missions.hover_throttle import HoverThrottle
from missions.snapshot import Outcome
from sim.mocap_system import MocapSystem
from sim.physics import Physics
from sim.world import World
from tests.helpers import configure, distort_mocap, finish, reach, running, slow, turned

CAUSES = {
    "swing": "swing",
    "thrust": "too little thrust",
    "weight": "weight is off centre",
    "turn": "rigid body is turned",
    "late": "ms late",
}
TIERS = pytest.mark.parametrize("tier", ["app", slow("stock")])


def hop(tier, *settings, seed=0):
    return running("sim.world=lab", f"sim.firmware={tier}", *settings, seed=seed)


def passes(flight):
    return flight.run_until(lambda: flight.station.flight.doing.startswith("Climbing"), 40)


def assert_stopped_for(flight, cause):
    heights = [0.0]
    frames = flight.world.airframes.values()
    flight.run_until(lambda: heights.append(max(one.body.position[2] - one.rest_z for one in frames)), 40)
    run = finish(flight)
    assert (run.outcome, run.crashed, run.landed) == (Outcome.ABORTED, [], True), run.reason
    assert [name for name, words in CAUSES.items() if words in run.reason] == [cause], run.reason
    assert max(heights) < 0.12


@TIERS
@pytest.mark.parametrize(
    ("cause", "errors"),
    [
        ("swing", ("passive.lag=2.5", "passive.inertia=1.8", "passive.dead_time=0.02", "passive.com=0")),
        ("thrust", ("passive.thrust=0.3",)),
        ("thrust", ("active.thrust=0.45",)),
        ("weight", ("active.com=0.25",)),
        ("late", ("mocap_delay=0.08",)),
    ],
)
def test_a_stop_at_the_hop_names_its_cause_and_no_other(tier, cause, errors):
    assert_stopped_for(hop(tier, *(f"sim.errors.{error}" for error in errors)), cause)


@TIERS
@pytest.mark.parametrize(
    ("role", "degrees"), [("passive", 20), slow("active", -20), slow("active", 35), ("passive", -50)]
)
def test_a_body_turned_by_20_to_50_degrees_is_caught_at_the_hop(tier, role, degrees):
    flight = hop(tier)
    distort_mocap(flight, turned(role, math.radians(degrees)))
    assert_stopped_for(flight, "turn")


@pytest.mark.slow
@pytest.mark.parametrize("tier", ["app", "stock"])
@pytest.mark.parametrize("error", ["com=0.06", "body_tilt_deg=4", "thrust=0.7", "thrust=1.4"])
def test_what_can_be_flown_is_not_stopped(tier, error):
    flight = hop(tier, f"sim.errors.active.{error}", f"sim.errors.passive.{error}")
    assert passes(flight), flight.mission.reason


@pytest.mark.slow
def test_the_app_lowers_its_gains_for_a_vehicle_that_buzzes():
    flight = running("sim.errors.passive.inertia=0.5", "sim.errors.passive.dead_time=0.016", "mission.alone=passive")
    assert passes(flight), flight.mission.reason
    assert flight.world.firmware["passive"].core.state.control.gain_share < 0.8


@pytest.mark.slow
@pytest.mark.parametrize(("dead_time", "swings"), [(0.012, False), (0.05, True)])
def test_a_swing_that_grows_in_flight_is_a_failsafe(monkeypatch, dead_time, swings):
    # The motors are changed in flight, which only the Python twin allows.
    monkeypatch.setattr(World, "_physics_type", Physics)
    monkeypatch.setattr(World, "_mocap_type", MocapSystem)
    late = running(f"sim.errors.active.dead_time={dead_time}", "sim.errors.active.lag=2").world.physics.active
    flight = reach(running(), "approach")
    active = flight.world.physics.active
    late._on_the_way.extend([active._on_the_way[-1]] * 50)
    active._on_the_way, active._part_step, active._response = late._on_the_way, late._part_step, late._response
    flight.run_until(lambda: flight.mission.ending, 8)
    assert ("active vehicle swings at" in (flight.mission.reason or "")) == swings


@pytest.mark.slow
@pytest.mark.parametrize(("force", "too_strong"), [(1.4, False), (2.8, True)])
def test_a_wake_far_beyond_its_map_is_a_failsafe(force, too_strong):
    flight = reach(running("mission.drop_offset=1e-6"), "climb")
    flight.world.physics.wake_force = force
    flight.run_for(3)
    assert ("wake is far stronger than its map" in (flight.mission.reason or "")) == too_strong


@pytest.mark.parametrize(("turn", "lag"), [(0.0, 0.0), (0.4, 0.02), (-0.9, 0.1), (3.0, 0.05)])
def test_the_rocking_fit_tells_a_turn_from_a_lag(turn, lag):
    omega, times = 4 * math.pi, [step / 100 for step in range(250)]
    gyro = [(t, 0.0, 0.6 * math.cos(omega * t)) for t in times[::5]]
    ahead = [-0.6 * 9.81 / omega**3 * math.sin(omega * (t - lag)) for t in times]
    places = [(t, x * math.cos(turn) + 0.02 * t * t, -x * math.sin(turn)) for t, x in zip(times, ahead, strict=True)]
    fit = fit_rocking(gyro, places, 2.0)
    assert (fit.turn, fit.lag) == pytest.approx((turn, lag), abs=0.002)


@pytest.mark.parametrize("seed", [130082, slow(130053), slow(130175)])
def test_a_stock_vehicle_that_is_flung_at_lift_off_is_stopped_before_its_answer_flips_it(seed):
    run = finish(running("sim.world=rough", "sim.firmware=stock", seed=seed))
    assert (run.crashed, "was thrown at lift-off. Its weight is off centre" in run.reason) == ([], True)


def test_one_that_rises_as_its_thrust_is_taken_back_is_given_the_thrust_that_lifted_it():
    search = HoverThrottle(configure().passive)
    search.ramp(2.0)
    lifting = search.told
    for _ in range(20):
        search.retreat(0.01)
    search.lifted()
    assert lifting - 0.05 < search.told < lifting


def test_a_weight_far_off_centre_does_not_tip_the_falling_vehicle():
    flight = reach(running("sim.errors.passive.com=0.09"), "drop")
    passive = flight.world.physics.passive
    flight.run_until(lambda: flight.world.physics.gap < 0.015, 1)
    assert tilt_of(passive.body.attitude) < math.radians(5)
    assert finish(flight).failure is None
    assert flight.world.firmware["passive"].params.values["powerDist.idleThrust"] == 7000
