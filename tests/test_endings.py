"""Every flight ends on the floor with its motors off, on every tier. All is judged by the truth."""

import cmath
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.fault_sweep import TIERS, describe_ending
from benchmarks.random_operator import fly_at_random
from estimation.records import Motors
from estimation.rotations import add, sideways, sub
from missions.descent import RULES, Rung
from missions.snapshot import Command, Nudge, Outcome
from missions.spots import Path, escape
from radio import crtp
from sim.lockstep import Lockstep
from sim.trials import judge
from tests.helpers import configure, finish, reach, running, slow, slow_but

LAB, STOCK = "sim.world=lab", "sim.firmware=stock"
EACH_TIER = pytest.mark.parametrize("tier", slow_but(["stock"], TIERS))


def assert_ended_well(run, cause):
    assert (describe_ending(run), run.outcome) == (None, Outcome.ABORTED)
    assert cause in run.reason
    assert run.time_to_motors_off < 10


def hovering(*settings, seed=0):
    flight = Lockstep(configure(*settings), seed)
    assert flight.run_until(lambda: flight.mission.obstacle(Command.TAKE_OFF) is None, 20)
    flight.command(Command.TAKE_OFF)
    assert flight.run_until(lambda: flight.station.flight.doing == "Hovering", 40)
    return flight


def rungs_until_the_end(flight):
    seen = {pilot.role: [] for pilot in flight.station.flight.pilots}

    def note():
        for pilot in flight.station.flight.pilots:
            if pilot.descent and pilot.descent.rung not in seen[pilot.role]:
                seen[pilot.role].append(pilot.descent.rung)

    flight.run_until(note, 100)
    return seen


def test_every_rung_leads_to_a_stop_if_it_is_overdue():
    for first in RULES:
        rung, visited = first, []
        while rung in RULES:
            assert rung not in visited
            visited.append(rung)
            rung = RULES[rung].if_overdue
        assert rung is Rung.STOPPED


points = st.complex_numbers(max_magnitude=5, allow_subnormal=False).map(
    lambda z: complex(round(z.real, 3), round(z.imag, 3))
)


@given(points, points, points, points)
def test_the_gap_between_two_paths_is_the_least_over_all_timings(a, b, c, d):
    steps = [step / 40 for step in range(41)]
    least = min(abs(a + s * (b - a) - c - t * (d - c)) for s in steps for t in steps)
    assert least - (abs(b - a) + abs(d - c)) / 80 - 1e-9 <= Path(a, b).gap_to(Path(c, d)) <= least + 1e-9


@pytest.mark.parametrize("seed", [9, *map(slow, range(4))])
def test_stock_vehicles_that_lose_mocap_while_stacked_part_and_come_down_at_once(seed):
    flight = running(LAB, STOCK, "mocap:off@stacked", seed=seed)
    rungs = rungs_until_the_end(flight)
    assert rungs["active"][0] is Rung.DESCENDING_BLIND
    assert rungs["passive"][:2] == [Rung.PARTING_BLIND, Rung.DESCENDING_BLIND]
    assert_ended_well(finish(flight), "no pose")


@pytest.mark.parametrize("fault", ["mocap:off@falling", slow("mocap:y-up@stacked"), slow("mocap.passive:off@undocked")])
@EACH_TIER
def test_mocap_lost_for_good(tier, fault):
    assert_ended_well(finish(running(LAB, f"sim.firmware={tier}", fault, seed=5)), "no pose")


@pytest.mark.parametrize("seed", [522184, slow(863973)])
def test_the_app_lands_blind_with_an_accelerometer_that_reads_far_too_low(seed):
    assert_ended_well(finish(running(LAB, "mocap:swapped@stacked", seed=seed)), "no pose")


def test_a_blind_descent_that_never_meets_the_floor_has_its_motors_stopped():
    flight = hovering(STOCK, "mission.alone=active")
    flight.world.mocap.take_frames = lambda t: []
    flight.world.physics.active.rest_z = -50
    flight.run_until(lambda: False, 30)
    assert "was not known to be down in time, while descending blind, so its motors were" in flight.mission.reason
    assert flight.world.score.powered_until - flight.station.flight.urgent_since < 4.5


def test_the_app_stops_its_own_motors_if_it_never_meets_the_floor():
    flight = hovering("mission.alone=active")
    flight.world.physics.active.rest_z, lost_at = -50, flight.world.t
    assert 6 < judge(flight, 0).time_to_motors_off < 8
    assert flight.world.score.powered_until < lost_at + 8


def test_the_app_disarms_when_it_is_left_idling():
    flight = reach(running(), "takeoff")
    assert flight.world.firmware["active"].supervisor.armed
    assert judge(flight, 0).time_to_motors_off < 4


@EACH_TIER
def test_a_fly_away_has_its_motors_stopped_and_the_other_vehicle_lands(tier):
    flight = hovering(f"sim.firmware={tier}", "arena.min=[-1.2, -1.2, 0]", "arena.max=[1.2, 1.2, 2]")
    estimator, began = flight.world.firmware["passive"].estimator, flight.world.t
    fuse = estimator.fuse
    estimator.fuse = lambda at, attitude: fuse((*at[:2], at[2] - 1.2 * (flight.world.t - began)), attitude)
    run = finish(flight)
    assert "is not coming down, so its motors were stopped" in run.reason
    assert (run.crashed, run.landed, run.flew_away) == (["passive"], True, False)


@pytest.mark.parametrize("role", ["active", slow("passive")])
@EACH_TIER
def test_a_narrow_link_is_landed_on_mocap_and_its_params_are_put_back(tier, role):
    flight = running(LAB, f"sim.firmware={tier}", f"radio.{role}:narrow@close", seed=3)
    params = flight.world.firmware[role].params.values
    before = dict(params)
    assert_ended_well(finish(flight), "too few packets")
    assert (params, flight.station.flight.other(getattr(flight.station.flight, role)).report.choked) == (before, False)


def test_a_stock_vehicle_that_is_no_longer_heard_keeps_its_setpoints_down_to_the_floor():
    flight = reach(running(STOCK), "climb")
    air, body, gaps = flight.world.radios["passive"], flight.world.physics.passive.body, []
    air.receive = list

    def watch():
        if body.position[2] > 0.1:
            firmware = flight.world.firmware["passive"]
            gaps.append(firmware.now_ms - firmware.commander.received_ms if firmware.commander.setpoint else math.inf)

    flight.run_until(watch, 30)
    assert max(gaps) < 100
    assert_ended_well(finish(flight), "passive vehicle has not been heard")


@EACH_TIER
def test_a_low_battery_is_not_landed_at_a_slow_cruise_speed(tier):
    flight = reach(running(f"sim.firmware={tier}"), "climb")
    flight.station.flight.config = configure("mission.speed=0.1")
    flight.world.physics.passive.battery.run_low()
    assert_ended_well(finish(flight), "battery_low")


def test_a_failsafe_hurries_a_slow_planned_landing():
    flight = reach(running(), "climb")
    flight.station.flight.config = configure("mission.speed=0.1")
    flight.command(Command.LAND)
    flight.run_for(3)
    assert sideways(flight.world.physics.passive.body.velocity) < 0.2
    flight.world.physics.active.battery.run_low()
    assert_ended_well(finish(flight), "battery_low")


def on_the_far_side(tier, seed):
    """The active vehicle is nudged round the passive one, to where that one's escape was."""
    flight = hovering(f"sim.firmware={tier}", seed=seed)
    active, passive = flight.station.flight.pilots
    way = complex(*sub(active.home, passive.home)[:2])
    for step in range(1, 25):
        spot = way * cmath.rect(1 - step / 24 * (1 - 0.85 / abs(way)), step * math.pi / 24)
        goal = add(passive.guide.goal, (spot.real, spot.imag, 0.0))
        flight.command(Nudge(sub(goal, active.guide.goal)))
        assert math.dist(active.guide.goal, goal) < 1e-9
        flight.run_for(0.25)
    flight.run_for(1)
    return flight


@pytest.mark.parametrize(
    ("tier", "ending"),
    [
        ("app", "radio"),
        ("app", "station"),
        *(slow(tier, "radio") for tier in TIERS[1:]),
        *(slow(tier, ending) for tier in TIERS for ending in ("land", "abort")),
    ],
)
def test_vehicles_that_have_changed_sides_are_not_landed_on_each_other(tier, ending):
    flight = on_the_far_side(tier, seed=1)
    physics, nearest = flight.world.physics, []
    if ending == "radio":
        flight.world.radios["active"].off = True
        flight.run_for(1)
        flight.world.radios["active"].off = False
    elif ending == "station":
        flight.station_alive = False
    else:
        flight.command(Command(ending))
    flight.run_until(
        lambda: nearest.append(sideways(sub(physics.active.body.position, physics.passive.body.position))), 9
    )
    assert min(nearest) > flight.station.flight.clearance
    assert describe_ending(finish(flight) if flight.station_alive else judge(flight, 0)) is None


def test_the_upper_vehicle_makes_way_when_the_lower_lands_on_its_home():
    flight = reach(running(), "climb")
    active, passive = flight.station.flight.pilots
    flight.world.radios["active"].off = True
    passive.home = (*escape(active)[:2], passive.home[2])
    assert_ended_well(finish(flight), "active vehicle has not been heard")


def test_a_planned_landing_ends_on_the_vehicles_own_spots(flown):
    _, flight = flown
    for pilot in flight.station.flight.pilots:
        assert math.dist(flight.world.airframes[pilot.role].body.position, pilot.home) < 0.1
        assert (pilot.descent.rung, pilot.demand.motors) == (Rung.DOWN, Motors.OFF)


def fail(*_):
    raise ZeroDivisionError


@pytest.mark.parametrize(
    "broken",
    [
        "missions.landing._Ladder.step",
        slow("missions.pilot.Pilot.observe"),
        slow("missions.flight.Flight.steer"),
        slow("mocap.tracker.Tracker.update"),
        slow("radio.tiers.StockTier.follow"),
        slow("radio.vehicle.VehicleRadio.read"),
    ],
)
def test_an_error_in_any_part_that_flies_still_ends_on_the_floor(monkeypatch, broken):
    flight, errors = reach(running(STOCK), "climb"), []
    flight.station.on_error = errors.append
    monkeypatch.setattr(broken, fail)
    flight.command(Command.LAND)
    assert_ended_well(finish(flight), "an internal error (ZeroDivisionError")


def test_a_kill_leaves_even_if_a_vehicles_settings_cannot_be_followed(monkeypatch):
    flight, sent = reach(running(STOCK), "takeoff"), []
    flight.station.on_error = lambda error: None
    monkeypatch.setattr("radio.tiers.StockTier.follow", fail)
    flight.world.radios["active"].send = sent.append
    flight.command(Command.KILL)
    flight.tick()
    assert crtp.EMERGENCY_STOP in sent


@pytest.mark.parametrize("seed", slow_but([0], range(9)))
def test_a_random_operator(seed):
    run = fly_at_random((seed, TIERS[2 - seed % 3]))
    assert run.reason != "the station did not finish"
    assert not run.flew_away
    assert run.outcome is Outcome.KILLED or describe_ending(run) is None
