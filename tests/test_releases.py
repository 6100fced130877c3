"""Each firmware release, each stock controller, and the decks that a vehicle may have."""

import math

import pytest

from estimation.rotations import wrap, yaw_of
from missions.snapshot import Command, Outcome
from radio import crtp, mellinger_gains, releases
from radio.link import Tables
from sim.firmware import mellinger
from sim.firmware.releases import Release
from sim.lockstep import Lockstep
from tests.helpers import configure, finish, reach, running, slow, slow_but

STOCK, OLD = "sim.firmware=stock", "sim.release=2025.02"
CASES = [(release, name) for release in ("2025.02", "2026.04", "2026.08") for name in ("pid", "mellinger", "lee")]


def on(controller):
    return STOCK, f"active.stock.controller={controller}", f"passive.stock.controller={controller}"


def params(flight):
    return {role: dict(firmware.params.values) for role, firmware in flight.world.firmware.items()}


def sent_by(flight):
    """Fills with the start of each packet that goes to either vehicle."""
    starts = set()
    for link in flight.world.radios.values():
        link.send = lambda packet, send=link.send: starts.add(packet[:2]) or send(packet)
    return starts


def check_of(flight, name):
    flight.run_for(2.5)
    return next(check for check in flight.mission.checks if check.name == name)


@pytest.mark.parametrize("case", slow_but([("2025.02", "mellinger")], CASES), ids=str)
def test_each_release_docks_in_the_lab_on_each_controller_and_all_is_restored(case):
    flight = running(f"sim.release={case[0]}", *on(case[1]), "sim.world=lab", "radio.stop_watchdog=true", seed=3)
    before, sent = params(flight), sent_by(flight)
    run = finish(flight)
    assert (run.failure, params(flight)) == (None, before), run.reason
    is_new = case[0] != "2025.02"
    assert (bytes([crtp.LOCALIZATION, 8]) in sent, crtp.ARM[:2] in sent) == (is_new, is_new)


@pytest.mark.slow
def test_an_old_release_that_was_sent_full_poses_would_not_fly(monkeypatch):
    monkeypatch.setattr(releases, "takes_full_poses", lambda tables: True)
    flight = running(STOCK, OLD)
    for airframe in flight.world.airframes.values():
        airframe.body.attitude = (0.0, 0.0, 1.0, 0.0)
    assert not flight.run_until(lambda: flight.station.flight.phase == "align", 40)


@pytest.mark.parametrize(
    ("protocol", "tag", "full"),
    [
        (9, "2025.02", False),
        (10, "2025.09", False),
        (10, "2025.09-rc1", False),
        (10, "NA", False),
        (10, None, False),
        (10, "2025.09.1", True),
        (10, "2025.12", True),
        (12, "NA", True),
    ],
)
def test_full_poses_go_only_to_releases_that_are_known_to_take_them(protocol, tag, full):
    assert releases.takes_full_poses(Tables(protocol, {}, {}, tag)) == full


def test_on_positions_alone_a_drifting_gyro_does_not_turn_the_vehicle():
    flight = reach(running(STOCK, OLD, "mission.alone=active", "mission.hover_time=20"), "takeoff")
    airframe, sense = flight.world.physics.active, flight.world.physics.active.sense
    airframe.sense = lambda: (lambda force, rate: (force, (*rate[:2], rate[2] + 0.015)))(*sense())
    flight.run_for(25)
    wanted, pilot = flight.station.flight.active.guide.yaw, flight.station.flight.active
    assert abs(wrap(yaw_of(pilot.report.telemetry.attitude) - wanted)) > math.radians(15)
    assert abs(wrap(yaw_of(airframe.body.attitude) - wanted)) < math.radians(3)


def test_kill_reaches_an_old_release():
    flight = reach(running(STOCK, OLD), "approach")
    flight.command(Command.KILL)
    flight.run_for(0.2)
    assert [any(firmware.motors) for firmware in flight.world.firmware.values()] == [False, False]


@pytest.mark.parametrize(("tag", "named"), [("2024.10", "2024.10"), ("NA", "(2024.10)")])
def test_a_release_that_is_too_old_is_refused_by_name(tag, named):
    flight = Lockstep(configure(STOCK), 0)
    flight.world.firmware["active"].release = Release(tag, 8)
    check = check_of(flight, "active firmware")
    assert (check.passed, named in check.detail, "protocol" in check.detail) == (False, True, False)
    assert "Flash release 2025.02 or later" in check.detail


def test_the_factory_gains_that_the_station_knows_are_those_that_the_vehicle_boots_with():
    known = mellinger_gains.FACTORY_POSITION_GAINS | mellinger_gains.FACTORY_ATTITUDE_GAINS
    assert known.items() <= mellinger.DEFAULT_GAINS.items()


@pytest.mark.parametrize("stored", [True, slow(False)])
def test_a_labs_own_mellinger_gains_are_kept_and_only_the_mass_follows_the_dock(stored):
    own = {"mass": 0.825, "massThrust": 2730, "kp_xy": 5.8, "kd_xy": 3.3, "kp_z": 8, "kd_z": 4, "kd_omega_rp": 60}
    own |= {"kR_xy": 18500, "kw_xy": 5150, "kR_z": 15400, "kw_z": 11600}
    own = {f"ctrlMel.{name}": value for name, value in own.items()}
    flight = running(*on("mellinger"), *(f"active.stock.params.{k}={v}" for k, v in own.items() if not stored))
    firmware = flight.world.firmware["active"]
    firmware.params.values |= own if stored else {}
    docked = params(reach(flight, "undock"))["active"]
    expected = mellinger.DEFAULT_GAINS | own | {"ctrlMel.mass": 0.985}
    assert {name: docked[name] for name in expected} == pytest.approx(expected)
    assert finish(flight).failure is None


def test_a_crazyflie_keeps_the_factorys_mellinger_gains():
    flight = reach(running(*on("mellinger"), "passive.preset=crazyflie-2.1+", "mission.alone=passive"), "land")
    gains = {name: value for name, value in mellinger.DEFAULT_GAINS.items() if ".mass" not in name}
    assert {name: params(flight)["passive"][name] for name in gains} == pytest.approx(gains)
    assert flight.mission.reason is None


@pytest.mark.parametrize(
    ("settings", "role", "words"),
    [
        ((STOCK, "sim.passive_decks=[Flow2]"), "passive", "Flow v2 deck would take the other vehicle's platform"),
        (("sim.passive_decks=[ZRanger2]",), "passive", "Z-ranger v2 deck"),
        (("sim.active_decks=[Lighthouse4]",), "active", "Lighthouse deck uses the pins of UART1"),
        (("sim.passive_decks=[Loco]",), "passive", "or build the app with DOCK_CAMERA_UART=2"),
        (("sim.active_decks=[Flow2, AI, LedRing]",), "active", None),
        ((STOCK, "sim.active_decks=[Lighthouse4]"), "active", None),
        (("sim.passive_decks=[Flow2]", "mission.alone=passive"), "passive", None),
    ],
)
def test_a_deck_that_would_spoil_the_flight_is_named_with_the_remedy(settings, role, words):
    check = check_of(Lockstep(configure(*settings), 0), f"{role} firmware")
    assert check.passed == (words is None)
    assert words is None or (words in check.detail and "Take the deck off" in check.detail)


@pytest.mark.parametrize(("deck", "passes"), [("Lighthouse4", True), ("AI", False)])
def test_an_app_on_uart2_swaps_the_decks_that_it_can_have(deck, passes):
    flight = Lockstep(configure(f"sim.active_decks=[{deck}]"), 0)
    flight.world.firmware["active"].params.values["dock.uart"] = 2
    assert check_of(flight, "active firmware").passed == passes


@pytest.mark.slow
def test_a_flow_deck_that_passed_preflight_would_spoil_the_dock(monkeypatch):
    monkeypatch.setattr("radio.decks.deck_trouble", lambda *_arguments, **_options: None)
    flight = reach(running(STOCK, "sim.passive_decks=[Flow2]"), "approach")
    assert not flight.run_until(lambda: flight.station.flight.phase == "docked", 30)
    assert flight.mission.outcome is not Outcome.COMPLETED
