"""Steps and settings, in lock-step."""

import pytest

from missions.requests import Verdict
from missions.snapshot import Command, Phase
from sim.faults import parse_fault
from sim.trials import judge
from tests.helpers import slow
from tests.scripts.lockstep import Scripted, by, hovering, to

APPROACH, DOCK, UNDOCK, LAND = Command.APPROACH, Command.DOCK, Command.UNDOCK, Command.LAND


@pytest.mark.parametrize(("firmware", "sensing"), [("app", "vision"), slow("stock", "mocap")])
def test_dock_chooses_its_sensing_and_stays_docked_until_told(firmware, sensing):
    script = hovering(f"sim.firmware={firmware}").do(APPROACH, DOCK)
    assert [(dock.captured, dock.sensing) for dock in script.flight.docks] == [(True, sensing)]
    script.run_for(3)
    assert script.flight.phase is Phase.DOCKED
    assert "between cycles" in script.refusal(script.changed(drop_gap=0.1))
    assert "aboard" in script.refusal(by(0.3, 0, 0, vehicle="passive"))
    run = judge(script.do(by(0.3, 0, 0), UNDOCK, LAND), 0)
    assert (run.outcome, run.undocked, run.crashed) == ("completed", True, [])


def test_a_step_out_of_turn_is_refused_and_the_flight_goes_on():
    script = Scripted()
    assert {script.refusal(action) for action in (APPROACH, DOCK, LAND, by(0, 0, 1))} == {"take off first"}
    script.do(Command.TAKE_OFF)
    assert (script.refusal(DOCK), script.refusal(UNDOCK)) == ("approach first", "not docked")
    script.begin(APPROACH)
    assert all("under way" in script.refusal(action) for action in (DOCK, APPROACH, by(0, 0, 0.1)))
    script.do(LAND)


def test_a_failed_preflight_is_quoted():
    assert "Lower mission.height" in Scripted("mission.height=2.2").refusal(Command.TAKE_OFF)


def test_a_failsafe_cuts_a_step_short_with_its_reason():
    script = hovering()
    approach = script.begin(APPROACH)
    script.world.inject(parse_fault("battery.active:low@now", script.flight.config, running=True))
    answer = script.await_answer(approach)
    assert (answer.verdict, "battery_low" in answer.reason) == (Verdict.ABORTED, True)


@pytest.mark.slow
def test_a_dock_without_the_marker_gives_up_as_the_mission_does():
    script = hovering("camera:off@start", "mission.retries=1", "safety.wake_time=3").do(APPROACH)
    assert "gave up after 2 attempts" in script.ask(DOCK).reason


def test_the_operators_hold_delays_a_step_and_the_scripts_own_refuses_it():
    script = hovering().do(Command.HOLD)
    assert "resume first" in script.refusal(APPROACH)
    script.do(Command.RESUME).command(Command.HOLD)
    approach = script.begin(APPROACH)
    script.run_for(1)
    assert (approach in script.answers, script.flight.phase) == (False, Phase.TAKEOFF)
    script.command(Command.RESUME)
    assert script.await_answer(approach).verdict is Verdict.DONE


def test_settings_that_cannot_be_flown_are_refused_whole():
    script = hovering("sim.firmware=stock")
    before = script.flight.config
    assert "cannot change in flight" in script.refusal(script.changed(mass_update=False, speed=0.3))
    assert "ceiling" in script.refusal(script.changed(height=1.9))
    assert "onboard app" in script.refusal(script.changed(sensing="vision"))
    assert script.flight.config is before


@pytest.mark.slow
def test_the_next_cycle_is_flown_on_the_new_settings():
    script = hovering().do(APPROACH, DOCK, UNDOCK)
    script.do(script.changed(drop_gap=0.25, height=0.7, sensing="mocap"), APPROACH, DOCK)
    first, second = script.flight.docks
    assert (first.sensing, second.sensing, second.gap > first.gap + 0.04) == ("vision", "mocap", True)
    assert script.flight.progress.drop_position[2] == pytest.approx(1.3)


@pytest.mark.slow
@pytest.mark.parametrize("system", ["lighthouse", "loco"])
def test_a_script_flies_without_mocap_on_wider_margins(system):
    script = hovering(f"positioning={system}", "sim.world=lab", seed=1)
    assert "fence" in script.refusal(to((2.29, 0, 1)))
    if system == "loco":
        assert "too coarse" in script.refusal(script.changed(sensing="mocap"))
    script.do(by(0, 0, 0.3), APPROACH, DOCK, by(0.3, 0, 0), UNDOCK, by(1, 0, 0, vehicle="passive"), LAND)
    run = judge(script, 1)
    assert (run.undocked, run.landed, run.crashed) == (True, True, [])


@pytest.mark.slow
def test_a_script_docks_on_the_move_and_may_not_move_meanwhile():
    script = hovering("mission.dock_speed=0.5").do(by(0, 0, 0.3), APPROACH, DOCK)
    assert "cruising" in script.refusal(by(0.3, 0, 0))
    assert "cruising" in script.do(UNDOCK).refusal(script.changed(height=0.8))
    run = judge(script.do(script.changed(drop_gap=0.18), LAND), 0)
    assert (run.undocked, run.landed, run.crashed) == (True, True, [])
