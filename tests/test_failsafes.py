"""Faults in lock-step flights, judged by the truth."""

from types import SimpleNamespace

import pytest

from benchmarks.fault_sweep import GROUPS, TIERS, cases, fly_case
from missions.failsafes import FAILSAFES, Watch
from missions.snapshot import Command, Outcome, Phase
from missions.status import take_snapshot
from sim.lockstep import Lockstep
from tests.helpers import ROOT, configure, finish, reach, running, slow


def test_the_table_is_ranked_and_the_manual_lists_it():
    assert [row.response for row in FAILSAFES] == sorted((row.response for row in FAILSAFES), reverse=True)
    manual = (ROOT / "docs" / "safety.md").read_text(encoding="utf-8")
    for row in FAILSAFES:
        assert f"| {row.name} | {row.response.name.lower().replace('_', ' ')} | {row.after:g} |" in manual


def test_each_row_acts_only_once_its_trouble_has_lasted_without_a_break(monkeypatch):
    for row in FAILSAFES:
        monkeypatch.setattr("missions.failsafes.FAILSAFES", [row._replace(monitor=lambda flight: flight.trouble)])
        watch = Watch()
        moments = [(0, "bad"), (0.9 * row.after, "bad"), (10, None), (20, "bad"), (20.01 + row.after, "bad")]
        acted = [bool(watch.alerts(SimpleNamespace(now=now, trouble=trouble))) for now, trouble in moments]
        assert acted == [not row.after, not row.after, False, not row.after, True], row.name


@pytest.fixture(scope="module")
def climbing():
    flight = reach(running(), "climb")
    flight.run_for(1)
    return flight.station.flight


@pytest.mark.parametrize(
    ("limit", "name", "says"),
    [
        ("arena.max=[2.5, 2.5, 1.5]", "geofence", "m outside the arena"),
        ("safety.max_delay=0.001", "link slow", "radio round trip"),
        ("safety.max_disagreement=1e-6", "stock estimate", "from where mocap sees it"),
        ("safety.wake_time=0.1", "attempt overdue", "no drop in 0.1 s"),
    ],
)
def test_a_monitor_reports_once_its_limit_is_passed(climbing, monkeypatch, limit, name, says):
    (monitor,) = (row.monitor for row in FAILSAFES if row.name == name)
    assert monitor(climbing) is None
    monkeypatch.setattr(climbing, "config", configure(limit))
    assert says in monitor(climbing)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (("mocap:y-up@start",), "mocap.up_axis"),
        (("mocap:millimetres@start",), "millimetres"),
        (("mocap.passive:off@start",), "no body 'passive' (it has: 'active')"),
        (("mocap:stuck@start",), "repeats one value"),
        (("mocap:off@start",), "no frames"),
        (("radio.active:off@start", "radio.connect_timeout=2"), "active link"),
        (("radio.passive:delayed@start",), "too slow"),
        (("battery.passive:low@start",), "battery low"),
        (("active.max_thrust=3",), "thrust over weight"),
        (("mission.height=2",), "Lower mission.height"),
        (("sim.firmware=stock", "mission.sensing=vision"), "vision needs the onboard app"),
        (("sim.firmware=stock", "active.stock.params.ctrlLee.mass=0.825"), "ctrlLee.mass is 0.825"),
        (("sim.firmware=stock", "active.stock.params.ctrlLee.mas=1"), "no param ctrlLee.mas"),
    ],
)
def test_preflight_refuses_with_the_cause_before_any_motor_turns(settings, cause):
    run = finish(running(*settings))
    assert (run.outcome, run.motors_turned) == (Outcome.REFUSED, False)
    assert cause in run.reason


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("mocap:swapped@start", "swapped"),
        slow("mocap.active:flipped@start", "rigid body is turned"),
        ("battery.active:low@docked", "battery_low"),
        ("mocap.passive:flipped@close", "positions only"),
        slow("mocap.passive:off@docked", "cannot undock"),
        ("camera:stuck@close", "gave up"),
        slow("camera:flipped@start", "gave up"),
        ("radio.passive:off@close", "passive vehicle has not been heard"),
        ("radio.active:off@docked", "active vehicle has not been heard"),
        slow("mocap:swapped@close", "where the other vehicle should be"),
    ],
)
def test_a_lasting_fault_ends_in_a_landing_that_names_it(fault, cause):
    run = finish(running(fault, "mission.retries=0", "safety.wake_time=14", seed=2))
    assert (run.outcome, run.crashed, run.landed) == (Outcome.ABORTED, [], True)
    assert cause in run.reason


@pytest.mark.parametrize(
    "fault", ["mocap:off@close/0.3", slow("radio.active:off@falling/0.3"), slow("camera:off@close/2")]
)
def test_a_short_fault_is_ridden_through_or_retried(fault):
    run = finish(running(fault))
    assert (run.failure, run.faults_fired) == (None, [fault])


@pytest.mark.parametrize("firmware", ["app", slow("stock")])
@pytest.mark.parametrize("outage", [slow(0.1), slow(0.3), 0.5, slow(1.0), slow(1.5)])
def test_a_drop_command_that_arrives_late_does_no_harm(firmware, outage):
    flight = reach(running(f"sim.firmware={firmware}"), "climb")
    air, demand = flight.world.radios["passive"], flight.station.flight.passive.demand
    send = air.send

    def lose_the_link_as_the_stop_leaves(packet):
        if not air.off and flight.station.flight.phase is Phase.DROP and not lost:
            air.off = True
            lost.append(demand.motors)
        send(packet)

    lost, air.send = [], lose_the_link_as_the_stop_leaves
    assert flight.run_until(lambda: lost, 30)
    flight.run_for(outage)
    air.off = False
    run = finish(flight)
    assert (run.crashed, run.landed) == ([], True)


@pytest.mark.slow
def test_leaving_the_arena_aborts():
    flight = reach(running(), "climb")
    state = flight.station.flight
    state.config = configure("arena.max=[2.5, 2.5, 1.5]")
    assert "passive vehicle is 0.1" in finish(flight).reason


def test_an_unconfirmed_kill_is_shown_and_repeated_until_it_gets_through():
    flight = reach(running("radio.active:off@start+1.3/3"), "takeoff")
    flight.mission.command(Command.KILL)
    flight.run_until(lambda: False, 10)
    assert "NOT CONFIRMED by the active vehicle" in flight.mission.reason
    assert take_snapshot(flight.mission).passive.arming == "locked"
    flight.run_for(3)
    assert flight.world.firmware["active"].supervisor.info & 64


def test_a_vehicle_that_is_already_flying_is_sent_no_stop():
    first = reach(running("sim.firmware=stock"), "approach")
    second = Lockstep(configure("sim.firmware=stock"), 0)
    second.world = first.world
    for role, link in second.links.items():
        link._firmware = first.world.firmware[role]
    second.run_for(0.45)
    assert all(pilot.heard for pilot in second.station.flight.pilots)
    assert all(firmware.commander.setpoint for firmware in first.world.firmware.values())


@pytest.mark.slow
@pytest.mark.parametrize("tier", TIERS)
@pytest.mark.parametrize("group", GROUPS)
def test_a_sample_of_the_sweep(group, tier):
    system = "lighthouse" if group == "positioning" else "mocap"
    everything = list(cases(group, 1, tier, system))
    for case in everything[3 :: len(everything) // 2]:
        run = fly_case(case._replace(world="lab", settings=(*case.settings, f"positioning={system}")))
        # A stock vehicle that loses the ground for good locks and falls, whatever the station does.
        must_be_whole = group != "lost" or tier == "app"
        assert (run.landed, run.flew_away, must_be_whole and bool(run.crashed)) == (True, False, False), case
