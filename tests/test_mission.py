import math
from itertools import pairwise

import pytest

from missions.snapshot import Command, Nudge, Outcome, Phase
from missions.status import take_snapshot
from sim.firmware.supervisor import State
from sim.lockstep import Lockstep
from tests.helpers import configure, finish, reach, running, slow, slow_but


def step(flight, command):
    """Waits until a command is available, and gives it."""
    assert flight.run_until(lambda: flight.mission.obstacle(command) is None, 60), flight.mission.obstacle(command)
    flight.mission.command(command)


@pytest.mark.parametrize(
    ("settings", "sensing"),
    [
        ((), "vision"),
        (("sim.firmware=app-on-active",), "vision"),
        (("sim.firmware=stock",), "mocap"),
        slow(("mission.sensing=mocap",), "mocap"),
        slow(("sim.auto_arm=true", "mission.docked_time=8"), "vision"),
        slow(("sim.auto_arm=true", "sim.firmware=stock"), "mocap"),
        slow(("mocap.up_axis=y", "radio.stop_watchdog=true", "arena.min=[1, 1, 0.5]", "arena.max=[4, 4, 3]"), "vision"),
    ],
)
def test_the_whole_mission(settings, sensing):
    flight = running(*settings, seed=3)
    homes = {role: airframe.body.position for role, airframe in flight.world.airframes.items()}
    run, snapshot = finish(flight), take_snapshot(flight.mission)
    assert run.failure is None, run
    assert [start.name for start in snapshot.phases] == list(Phase)
    (dock,) = snapshot.docks
    assert (dock.captured, dock.sensing, dock.gap <= 0.15, dock.offset <= 0.025) == (True, sensing, True, True)
    assert run.height_change_at_dock < 0.1
    for role, airframe in flight.world.airframes.items():
        assert math.dist(airframe.body.position, homes[role]) < 0.1


@pytest.mark.slow
def test_cycles_repeat_dock_and_undock():
    flight = running("mission.cycles=3")
    assert len(finish(flight).landing_points) == 3
    assert [dock.captured for dock in flight.station.flight.docks] == [True] * 3


@pytest.mark.slow
def test_both_limits_of_the_gate_are_settings():
    flight = reach(running("mission.drop_gap=0.1", "mission.drop_offset=0.004"), "docked")
    (dock,) = flight.station.flight.docks
    assert dock.gap <= 0.1
    assert dock.offset <= 0.004


def test_the_gate_is_on_the_onboard_estimate_and_a_miss_is_not_called_a_capture():
    flight = running("mission.veto=false", "camera:wrong@start", "mission.drop_gap=0.35")
    run, (dock,) = finish(flight), flight.station.flight.docks
    assert dock.offset <= 0.025 < 0.07 < run.miss
    assert (dock.captured, run.outcome) == (False, Outcome.ABORTED)


def test_the_veto_blocks_that_drop_and_gives_up_after_the_retries():
    flight = running("camera:wrong@start", "mission.drop_gap=0.35", "mission.retries=1")
    run = finish(flight)
    assert (run.outcome, run.miss, run.crashed) == (Outcome.ABORTED, None, [])
    assert "gave up after 2 attempts: mocap says that a drop would miss" in run.reason


def test_stock_params_change_by_ratio_while_docked_and_all_are_restored():
    flight = running("sim.firmware=stock", "active.stock.params.ctrlLee.mass=0.016")
    before = {role: dict(firmware.params.values) for role, firmware in flight.world.firmware.items()}
    values = reach(flight, "align").world.firmware["active"].params.values
    was = dict(values)
    reach(flight, "undock")
    assert values["ctrlLee.mass"] == pytest.approx(0.016 * 0.985 / 0.825)
    assert values["ctrlLee.KR_x"] == pytest.approx(was["ctrlLee.KR_x"] * 6.69 / 5.5, rel=1e-3)
    assert values["ctrlLee.Kw_z"] == pytest.approx(was["ctrlLee.Kw_z"] * 10.08 / 9.9, rel=1e-3)
    reach(flight, "land")
    assert (values["ctrlLee.mass"], values["ctrlLee.KR_x"]) == (pytest.approx(0.016), was["ctrlLee.KR_x"])
    assert finish(flight).failure is None
    assert {role: firmware.params.values for role, firmware in flight.world.firmware.items()} == before


def test_setpoints_are_smooth_and_nothing_jumps_at_a_mode_switch():
    # The estimate is 10 cm from mocap, so a plain change of source would show.
    flight = Lockstep(configure("camera:wrong@start"), 1)
    firmware, seen = flight.world.firmware["active"], []
    for command in (Command.TAKE_OFF, Command.APPROACH, Command.ONBOARD, Command.MOCAP, Command.ONBOARD):
        step(flight, command)
        for _ in range({Command.TAKE_OFF: 1000, Command.APPROACH: 700}.get(command, 200)):
            flight.tick()
            flown = firmware.core.state.flown.position
            if setpoint := firmware.commander.setpoint:
                seen.append((setpoint, (flown.x, flown.y, flown.z), firmware.core.onboard))
    assert sum(a[2] != b[2] for a, b in pairwise(seen)) == 3
    for (before, was_at, _), (after, now_at, _) in pairwise(seen):
        assert math.dist(before.position, after.position) < 0.02
        assert math.dist(before.acceleration, after.acceleration) < 0.5
        assert math.dist(was_at, now_at) < 0.02


def test_steps_out_of_order_are_refused_with_a_reason():
    flight = Lockstep(configure("camera:off@start"), 0)
    assert "preflight has not passed" in flight.mission.obstacle(Command.TAKE_OFF)
    flight.mission.command(Command.DOCK)
    assert take_snapshot(flight.mission).events[-1].text == "dock refused: take off first"
    step(flight, Command.TAKE_OFF)
    step(flight, Command.APPROACH)
    reach(flight, "align").run_for(3)
    assert "not settled" in flight.mission.obstacle(Command.ONBOARD)


@pytest.mark.slow
def test_the_docked_pair_moves_as_one_inside_the_fence_and_still_undocks():
    flight = reach(running("mission.docked_time=100"), "docked")
    flight.mission.automatic = False
    start = flight.world.physics.passive.body.position
    for offset in ((0.4, 0, 0), (9, 0, 0)):
        flight.mission.command(Nudge(offset))
    flight.run_for(4)
    assert flight.world.physics.passive.body.position[0] - start[0] == pytest.approx(0.4, abs=0.05)
    step(flight, Command.UNDOCK)
    step(flight, Command.RUN)
    assert finish(flight).failure is None


@pytest.mark.parametrize("firmware", ["app", slow("stock")])
@pytest.mark.parametrize("phase", slow_but(set(Phase) - {Phase.ALIGN, Phase.DOCKED, Phase.LAND}, Phase))
def test_abort_from_every_phase_lands_both(phase, firmware):
    flight = reach(running(f"sim.firmware={firmware}"), phase)
    flight.run_for({Phase.TAKEOFF: 3.5, Phase.APPROACH: 2.8, Phase.CLIMB: 3, Phase.UNDOCK: 1.2}.get(phase, 0))
    flight.mission.command(Command.ABORT)
    run = finish(flight)
    assert (run.outcome, run.crashed, run.landed) == (Outcome.ABORTED, [], True)
    assert run.motors_turned == (phase is not Phase.PREFLIGHT)
    physics = flight.world.physics
    as_a_pair = phase in (Phase.DROP, Phase.DOCKED)
    apart = math.dist(physics.active.body.position, physics.passive.body.position)
    assert (physics.pair is not None, apart > 0.6) == (as_a_pair, not as_a_pair)


@pytest.mark.parametrize("phase", slow_but([Phase.PREFLIGHT, Phase.TAKEOFF, Phase.DROP], Phase))
def test_kill_from_every_phase_stops_all_motors_and_latches(phase):
    flight = reach(running(), phase)
    flight.run_for(0.1)
    flight.mission.command(Command.KILL)
    flight.run_for(0.07)
    firmwares = flight.world.firmware.values()
    assert [max(firmware.motors) for firmware in firmwares] == [0, 0]
    flight.mission.command(Command.RUN)
    run = finish(flight)
    assert (run.outcome, run.reason) == (Outcome.KILLED, "killed by the operator")
    assert {firmware.supervisor.state for firmware in firmwares} == {State.LOCKED}


@pytest.mark.slow
def test_a_vehicle_that_climbs_too_close_on_a_biased_estimate_docks_on_a_retry():
    flight = running("camera.noise=paper", seed=10096)
    assert finish(flight).failure is None
    assert [start.name for start in flight.station.flight.phases].count(Phase.CLIMB) > 1


@pytest.mark.slow
def test_the_app_undoes_a_curved_thrust():
    straight, curved = (running(f"active.thrust_curve={c}", f"passive.thrust_curve={c}") for c in (0, 1))
    unexplained = [
        reach(flight, "approach").station.flight.active.report.app.disturbance for flight in (straight, curved)
    ]
    assert unexplained[1] == pytest.approx(unexplained[0], abs=0.3)
    assert finish(curved).failure is None


def test_the_whole_sequence_is_not_offered_while_a_check_has_failed():
    flight = Lockstep(configure("mocap.active:off@start/8"), 0)
    flight.run_for(7)
    failed = take_snapshot(flight.mission)
    assert (failed.unavailable[Command.RUN].startswith("preflight has not passed"), failed.up_next) == (True, "")
    flight.run_for(4)
    assert Command.RUN not in take_snapshot(flight.mission).unavailable
