"""Stock firmware with nothing tuned by hand."""

import itertools

import pytest

from missions import gate
from missions.snapshot import Condition, Outcome
from radio import app_packets, tiers
from radio.lee_gains import lee_params
from sim.firmware import pid
from sim.lockstep import Lockstep
from tests.helpers import configure, finish, reach, running, slow

STOCK = "sim.firmware=stock"
LEE = ("active.stock.controller=lee", "passive.stock.controller=lee")


def params(flight):
    return {role: dict(firmware.params.values) for role, firmware in flight.world.firmware.items()}


@pytest.mark.parametrize(
    ("settings", "set_to", "name", "number"),
    [
        ((), 1, "PID", 1),
        ((), 5, "Lee", 5),
        ((), 2, "Mellinger", 2),
        ((), 3, "Lee", 5),
        (("active.stock.controller=mellinger",), 1, "Mellinger", 2),
        (("active.stock.params.ctrlLee.KR_x=0.01",), 1, "Lee", 5),
        (("active.stock.params.ctrlLee.KR_x=0.01", "active.stock.controller=pid"), 5, "PID", 1),
        (("active.stock.params.ctrlLee.KR_x=0.01", "active.stock.params.stabilizer.controller=1"), 5, "PID", 1),
        (("active.stock.controller=lee",), 1, "Lee", 5),
    ],
)
def test_the_controller_is_chosen_as_the_settings_and_the_vehicle_say(settings, set_to, name, number):
    flight = Lockstep(configure(STOCK, *settings), 0)
    values = flight.world.firmware["active"].params.values
    values["stabilizer.controller"] = set_to
    flight.run_for(2.5)
    (check,) = (check for check in flight.mission.checks if check.name == "active firmware")
    assert (check.passed, f"{name} controller" in check.detail, values["stabilizer.controller"]) == (True, True, number)


def test_pid_docks_in_the_lab_on_its_own_gains_and_all_is_restored():
    flight = running(STOCK, "sim.world=lab", seed=1)
    before = params(flight)
    stacked = params(reach(flight, "climb"))
    for role, values in stacked.items():
        assert [values[name] for name in pid.DEFAULT_GAINS] == [before[role][name] for name in pid.DEFAULT_GAINS]
    docked = params(reach(flight, "undock"))
    added = (docked["active"]["posCtlPid.thrustBase"] - stacked["active"]["posCtlPid.thrustBase"]) / 65535
    assert added == pytest.approx(0.16 * 9.81 / 24, abs=1e-4)
    assert docked["passive"]["supervisor.tmblChckEn"] == 1
    assert finish(flight).failure is None
    assert params(flight) == before


@pytest.mark.parametrize("curve", [0.0, 0.5, 1.0])
def test_lees_starting_mass_hovers_on_the_stated_curve(curve):
    vehicle = configure(f"active.thrust_curve={curve}").active
    throttle = lee_params(vehicle)["ctrlLee.mass"] * 9.81 / (4 * 0.1125)
    assert 4 * vehicle.max_thrust * vehicle.thrust_share(throttle) == pytest.approx(vehicle.mass * 9.81)


@pytest.mark.slow
@pytest.mark.parametrize(
    "masses",
    [(), (0.0155, 0.015), (0.0266, 0.0262)],
    ids=["from the config", "as if thrust were linear", "for curve 1"],
)
def test_lee_docks_in_the_lab_on_any_mass_that_could_hover(masses):
    given = [
        f"{role}.stock.params.ctrlLee.mass={mass}" for role, mass in zip(("active", "passive"), masses, strict=False)
    ]
    flight = running(STOCK, "sim.world=lab", *LEE, *given, seed=3)
    before = params(flight)
    run = finish(flight)
    assert run.failure is None, run.reason
    assert params(flight) == before


@pytest.mark.slow
def test_a_vehicle_that_buzzes_on_pid_is_set_down_and_not_dropped():
    flight = reach(running(STOCK, "sim.world=lab", seed=2), "drop")
    assert "buzzing" in [alert.name for alert in flight.mission.alerts]
    physics = flight.world.physics
    assert flight.run_until(lambda: physics.gap < 0.03, 1)
    assert (
        physics.passive.thrust > 0.2 * physics.passive.weight,
        params(flight)["passive"]["supervisor.tmblChckEn"],
    ) == (True, 0)
    assert reach(flight, "docked").world.firmware["passive"].motors == (0, 0, 0, 0)
    assert finish(flight).failure is None


def test_the_gate_stays_shut_while_the_passive_vehicle_would_tip(monkeypatch):
    flight = reach(running("safety.wake_time=12", "mission.retries=0"), "climb")
    swing = flight.station.flight.passive.swing
    monkeypatch.setattr(type(swing), "frequency", 80.0)
    add = swing.add
    swing.add = lambda telemetry: add(telemetry) or setattr(swing, "rate", (0.6, 0.0))
    run = finish(flight)
    assert (run.outcome, run.miss, "tilt at contact" in run.reason) == (Outcome.ABORTED, None, True)


@pytest.mark.slow
def test_no_drop_is_made_in_air_that_is_too_rough():
    run = finish(running(STOCK, "sim.errors.turbulence=4"))
    assert (run.miss, run.crashed, run.landed) == (None, [], True)
    assert "move about too much" in run.reason


@pytest.mark.parametrize(
    ("firmware", "origin"), [("stock", 0.03), slow("stock", -0.03), slow("app", 0.03), slow("app", -0.03)]
)
def test_a_bounce_and_a_spacing_3_cm_out_do_not_hide_a_capture(firmware, origin):
    flight = running(f"sim.firmware={firmware}", f"sim.errors.passive.origin_z={origin}", "sim.errors.bounce=0.4")
    run = finish(flight)
    assert run.failure is None, run.reason
    assert [dock.captured for dock in flight.station.flight.docks] == [True]


@pytest.mark.parametrize(("has_param", "count"), [(True, 93), (False, 86)])
def test_the_first_releases_app_is_sent_only_the_settings_that_it_takes(monkeypatch, has_param, count):
    counts, upload = [], app_packets.upload
    monkeypatch.setattr(app_packets, "upload", lambda settings: counts.append(len(settings)) or upload(settings))
    flight = Lockstep(configure("active.weight_offset=[0.004, 0]"), 0)
    flight.tick()
    for link in flight.links.values() if not has_param else ():
        del link.tables.params[tiers.APP_SETTINGS_PARAM]
        link.tables = type(link.tables)(**vars(link.tables))
    flight.run_for(2.5)
    assert (set(counts), flight.station.flight.active.prepared) == ({count}, True)
    assert flight.world.firmware["active"].core.state.settings.measured.weight_x == pytest.approx(0.004 * has_param)


def test_one_calm_frame_does_not_open_the_gate_on_mocap(monkeypatch):
    flight = reach(running(STOCK), "climb")
    conditions, frames = gate.conditions, itertools.count()

    def calm_by_turns(flight, waited):
        return (*conditions(flight, waited)[:2], Condition("sideways speed", next(frames) % 3 // 2, 0.5, "m/s"))

    with monkeypatch.context() as patch:
        patch.setattr(gate, "conditions", calm_by_turns)
        assert not flight.run_until(lambda: flight.station.flight.phase == "drop", 7)
        assert flight.station.flight.doing == "Choosing the moment"
    reach(flight, "drop")
