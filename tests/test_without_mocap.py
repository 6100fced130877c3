"""Flights on Lighthouse and on Loco, where the station knows only what the vehicles report."""

import math
import struct

import numpy as np
import pytest
from cflib.crazyflie.mem import LighthouseBsGeometry
from cflib.crazyflie.mem.loco_memory_2 import AnchorData2

from config.lab import Arena
from estimation.rotations import sub
from host.errors import InputError
from missions.snapshot import Command
from sim.body import Body
from sim.decks import Decks
from sim.faults import parse_fault
from sim.firmware.positioning_deck import PositioningDeck
from sim.lockstep import Lockstep
from tests.helpers import configure, finish, reach, running, slow

LIGHTHOUSE, LOCO = "positioning=lighthouse", "positioning=loco"


def refusal(*settings, spoil=lambda world: None):
    flight = running(*settings)
    spoil(flight.world)
    run = finish(flight)
    assert (run.outcome, run.motors_turned) == ("refused", False)
    return run.reason


@pytest.mark.parametrize(
    "settings",
    [
        (LIGHTHOUSE,),
        (LOCO,),
        slow((LIGHTHOUSE, "sim.firmware=app-on-active")),
        slow((LIGHTHOUSE, "mission.dock_speed=0.4")),
        slow((LOCO, "mission.cycles=2", "active.heading=2.0", "passive.heading=-1.0")),
    ],
)
def test_the_whole_mission_flies_with_no_mocap_frame(settings):
    flight = running("sim.world=lab", *settings, seed=1)
    run = finish(flight)
    assert run.failure is None, run.reason
    assert run.miss < 0.03
    assert flight.station.tracker.report.names is None
    assert {(dock.captured, dock.sensing, dock.estimate_error) for dock in flight.station.flight.docks} == {
        (True, "vision", None)
    }


def test_the_docked_pair_holds_its_place_and_lands_in_the_passive_vehicles_shade():
    flight = reach(running(LIGHTHOUSE, "sim.world=lab", "mission.docked_time=60"), "docked")
    flight.run_for(2)
    body = flight.world.physics.active.body
    held = body.position
    flight.run_for(10)
    assert flight.station.flight.active.report.deck.status == 0
    assert math.dist(body.position, held) < 0.1
    flight.command(Command.LAND)
    run = finish(flight)
    assert (run.outcome, run.landed, run.crashed) == ("completed", True, [])


@pytest.mark.parametrize(
    "settings",
    [
        (LIGHTHOUSE, "positioning.passive:off@docked"),
        (LOCO, "positioning.active:off@close"),
        slow((LIGHTHOUSE, "positioning.active:off@airborne+1")),
        slow((LIGHTHOUSE, "positioning.passive:off@close")),
        slow((LOCO, "positioning.passive:off@stacked")),
    ],
)
def test_losing_the_system_ends_the_flight_on_the_floor(settings):
    run = finish(running(*settings))
    assert (run.outcome, run.landed, run.crashed, run.flew_away) == ("aborted", True, [], False)
    assert "gives its estimator nothing" in run.reason or "lost its setpoints or poses" in run.reason
    assert run.time_to_motors_off < 15


@pytest.mark.parametrize(
    ("seed", "settings"),
    [
        (851140, (LIGHTHOUSE, "positioning.active:off@stacked+0.00", "positioning.passive:off@stacked+0.00")),
        slow(813668, (LIGHTHOUSE, "positioning.active:off@falling+0.13")),
        slow(684478, (LIGHTHOUSE, "positioning.active:off@close+1.19")),
        (879802, (LOCO, "positioning.active:off@close+0.19")),
        slow(459116, (LOCO, "positioning.active:off@airborne+0.18", "positioning.passive:off@airborne+0.18")),
        slow(715412, (LOCO, "positioning.active:off@close+0.18")),
        slow(696856, (LOCO, "positioning.active:off@stacked+0.00")),
    ],
)
def test_a_blind_descent_in_gusts_and_in_the_wake_ends_gently(seed, settings):
    run = finish(running("sim.world=lab", "mission.retries=1", *settings, seed=seed))
    assert (run.landed, run.crashed, run.flew_away) == (True, [], False)


def test_lighthouse_vetoes_a_drop_that_it_disagrees_with():
    flight = running(LIGHTHOUSE, "positioning.active:wrong@stacked+1", "mission.retries=0")
    run = finish(flight)
    assert (run.miss, run.crashed) == (None, [])
    assert "Lighthouse says that a drop would miss" in run.reason


def test_there_is_no_dock_without_the_camera():
    flight = reach(running(LIGHTHOUSE), "align")
    assert "Lighthouse alone is too coarse" in flight.mission.obstacle(Command.DOCK)
    with pytest.raises(InputError, match=r"mission\.sensing is mocap, but positioning is loco"):
        configure(LOCO, "mission.sensing=mocap")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ((LOCO, "sim.firmware=stock"), "stock firmware cannot fly this on Loco"),
        ((LOCO, "sim.firmware=app-on-active"), "stock firmware cannot fly this on Loco"),
        ((LIGHTHOUSE, "sim.firmware=stock"), "docking on Lighthouse alone is not safe"),
        ((LIGHTHOUSE, "positioning.passive:off@start"), "passive pose: it sees no base station"),
        ((LOCO, "positioning.active:off@start"), "active pose: it hears 0 anchors"),
    ],
)
def test_preflight_refuses_with_the_reason(settings, words):
    assert words in refusal(*settings)


@pytest.mark.parametrize(("system", "name"), [(LIGHTHOUSE, "base station 2"), (LOCO, "anchor 1")])
def test_preflight_refuses_two_vehicles_with_different_geometry(system, name):
    def move_one(world):
        beacons = world.firmware["passive"].positioning.beacons
        beacons[1] = sub(beacons[1], (0.03, 0.0, 0.0))

    assert f"have {name} 3.0 cm apart" in refusal(system, spoil=move_one)


def test_preflight_names_a_base_station_that_has_no_geometry():
    reason = refusal(LIGHTHOUSE, spoil=lambda world: world.firmware["active"].positioning.beacons.pop(1))
    assert "no geometry for base station 2" in reason


@pytest.mark.parametrize(
    ("param", "value", "words"),
    [("deck.bcLoco", 0, "it has no Loco deck"), ("dock.settings", 92, "its app is too old to fly on Loco")],
)
def test_preflight_refuses_a_vehicle_that_cannot_use_the_system(param, value, words):
    def change(world):
        world.firmware["active"].params.values |= {"deck.bcDWM1000": 0, param: value}

    assert words in refusal(LOCO, spoil=change)


def test_margins_grow_with_the_systems_error():
    flights = [Lockstep(configure(*settings), 0).station.flight for settings in ((), (LIGHTHOUSE,), (LOCO,))]
    for name in ("clearance", "fence_margin", "separation"):
        mocap, lighthouse, loco = (getattr(flight, name) for flight in flights)
        assert mocap < lighthouse < loco


@pytest.mark.parametrize(
    ("setting", "fault"), [(LOCO, "mocap:off@close"), ("positioning=mocap", "positioning.active:off@close")]
)
def test_a_fault_of_a_system_that_is_not_there_is_refused(setting, fault):
    with pytest.raises(InputError, match="would do nothing"):
        running(setting, fault)


def errors(setting, seed, count, height=0.5):
    config = configure(setting)
    decks = Decks(config, seed)
    bodies = [Body(1.0, (1, 1, 1), (0.3, 0.2, z), (0, 0, 0, 1)) for z in (1.0, 1.0 + config.docked_spacing + height)]
    rows = [decks.measure(*bodies, set()) for _ in range(count + 1)][1:]
    return [[fix and sub(fix.position, body.position) for fix, body in zip(row, bodies, strict=True)] for row in rows]


def test_the_simulated_systems_err_as_they_are_said_to():
    lighthouse, loco = (
        np.array([errors(setting, seed, 1)[0] for seed in range(150)]) for setting in (LIGHTHOUSE, LOCO)
    )
    assert lighthouse.std() == pytest.approx(math.hypot(0.01, 0.003), rel=0.1)
    assert loco.std() == pytest.approx(math.hypot(0.07, 0.02), rel=0.1)
    assert (loco[:, 0] - loco[:, 1]).std() == pytest.approx(math.sqrt(2) * loco.std(), rel=0.1)
    assert np.array(errors(LIGHTHOUSE, 0, 200)).std(axis=0).mean() == pytest.approx(0.0007, rel=0.1)
    assert [errors(LIGHTHOUSE, 0, 1, gap)[0][0] is None for gap in (0.079, 0.081)] == [True, False]


def read(deck, address, length):
    reply = deck.answer(1, struct.pack("<BIB", 3, address, length))
    assert reply[5] == 0
    return reply[6:]


def test_cflib_reads_the_stand_ins_geometry():
    lighthouse, loco = (PositioningDeck(system, Arena()) for system in ("lighthouse", "loco"))
    station, anchor = LighthouseBsGeometry(), AnchorData2()
    station.set_from_mem_data(
        b"".join(read(lighthouse, 0x100 + start, size) for start, size in ((0, 24), (24, 24), (48, 1)))
    )
    anchor.set_from_mem_data(read(loco, 0x2300, 13))
    assert (station.valid, tuple(station.origin)) == (True, lighthouse.beacons[1])
    assert (anchor.is_valid, tuple(anchor.position)) == (True, loco.beacons[3])


def test_a_marker_at_the_edge_of_the_view_does_not_use_up_the_retries():
    flight = reach(running("camera:off@stacked+4/3", "mission.retries=1"), "climb")
    state = flight.station.flight
    assert flight.run_until(lambda: state.estimate.marker_age > 0.3, 10)
    assert state.settled
    assert not state.may_switch_to_vision


def test_on_loco_the_gap_opens_as_soon_as_the_marker_goes():
    flight = reach(running(LOCO, "mission.drop_offset=1e-6"), "climb")
    state = flight.station.flight
    assert flight.run_until(lambda: state.doing == "Choosing the moment", 20)
    near = state.active.guide.goal[2]
    flight.world.inject(parse_fault("camera:off@now", state.config, running=True))
    flight.run_for(0.3)
    assert state.phase == "climb"
    assert state.active.guide.goal[2] < near - 0.1
