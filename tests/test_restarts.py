"""A vehicle that restarts has forgotten its settings, and one that arms itself would obey a setpoint at once."""

import pytest

from estimation.records import Supervisor
from missions.snapshot import Command
from sim.lockstep import Lockstep
from tests.helpers import configure, finish, reach, running, slow


def restart(flight, role, *, console):
    firmware = flight.world.firmware[role]
    firmware._reboot("a test")
    if not console:
        firmware.link.flush_replies()
    return firmware


@pytest.mark.parametrize(
    ("firmware", "phase"), [("stock", "approach"), slow("app", "approach"), slow("stock", "undock")]
)
def test_a_vehicle_that_restarts_in_flight_is_never_driven_again(firmware, phase):
    flight = reach(running(f"sim.firmware={firmware}", "sim.auto_arm=true"), phase)
    flight.run_for(0.5)
    restarted = restart(flight, "passive", console=True)
    assert not flight.run_until(lambda: restarted.commander.setpoint or max(restarted.motors) > 0, 60)
    run = finish(flight)
    assert (run.outcome, "the passive vehicle has restarted" in run.reason) == ("aborted", True)
    assert "active" not in run.crashed


def test_its_clock_shows_the_restart_when_its_console_is_lost():
    flight = reach(running("sim.firmware=stock", "sim.auto_arm=true"), "approach")
    restarted = restart(flight, "passive", console=False)
    flight.run_for(1.5)
    assert flight.station.flight.passive.report.restarted
    assert not flight.run_until(lambda: restarted.commander.setpoint, 60)


@pytest.mark.slow
@pytest.mark.parametrize("console", [True, False])
def test_one_that_restarts_before_take_off_is_set_up_again(console):
    flight = Lockstep(configure(), 0)
    assert flight.run_until(lambda: flight.mission.obstacle(Command.TAKE_OFF) is None, 10)
    restart(flight, "active", console=console)
    flight.run_for(3)
    flight.fly(100)
    assert finish(flight).failure is None


def test_a_killed_vehicle_that_is_restarted_is_not_locked_again_until_the_next_kill():
    flight = reach(running(), "takeoff")
    flight.command(Command.KILL)
    assert not flight.run_until(lambda: False, 10)
    restart(flight, "active", console=True)
    flight.run_for(3)
    pilot = flight.station.flight.active
    assert (pilot.heard, pilot.shows(Supervisor.LOCKED), pilot.shows(Supervisor.ARMED)) == (True, False, False)
    flight.command(Command.KILL)
    flight.run_for(0.3)
    assert pilot.shows(Supervisor.LOCKED)
