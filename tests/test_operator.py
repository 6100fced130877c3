"""The operator can pause, and silence is not consent."""

import math

import pytest

from missions.snapshot import Command, Outcome, Phase
from sim.lockstep import Lockstep
from tests.helpers import configure, finish, reach, running, slow


def positions(flight):
    return [airframe.body.position for airframe in flight.world.airframes.values()]


def alerts(flight):
    return [alert.name for alert in flight.mission.alerts]


def when(flight, doing):
    assert flight.run_until(lambda: flight.station.flight.doing.startswith(doing), 100), flight.mission.reason
    return flight


@pytest.mark.parametrize(
    ("doing", "settings"),
    [
        ("Choosing the moment", ("safety.wake_time=12", "mission.retries=0")),
        slow("Choosing the moment", ("sim.firmware=stock",)),
        slow("Arming", ()),
        slow("Checking how each flies", ()),
        slow("Climbing", ()),
        slow("The passive vehicle moves", ()),
        slow("Dropping", ()),
        slow("Docked", ()),
        slow("Arming the passive", ()),
        slow("Undocking", ()),
        slow("Surveying: weaving", ("mission.plan=survey",)),
    ],
)
def test_hold_stops_the_flight_for_as_long_as_is_wanted_and_resume_finishes_it(doing, settings):
    flight = when(running(*settings), doing)
    flight.command(Command.HOLD)
    flight.run_for(9 if doing.startswith("Checking") else 3)
    phases, before = list(flight.station.flight.phases), positions(flight)
    flight.run_for(11)
    assert (flight.station.flight.phases, alerts(flight), flight.mission.ending) == (phases, ["on hold"], None)
    assert max(map(math.dist, before, positions(flight))) < 0.1
    assert flight.mission.obstacle(Command.RUN) == "on hold: resume first"
    if doing.startswith("Choosing"):
        assert flight.world.physics.gap > 0.2
    flight.command(Command.RESUME)
    run = finish(flight)
    assert (run.outcome, run.crashed, run.landed) == (Outcome.COMPLETED, [], True), run.reason


@pytest.mark.parametrize("command", [Command.LAND, slow(Command.ABORT)])
def test_a_flight_on_hold_can_be_landed(command):
    flight = reach(running(), "approach")
    flight.command(Command.HOLD)
    flight.run_for(0.5)
    flight.command(command)
    assert flight.mission.obstacle(Command.HOLD) == "the flight is ending"
    run = finish(flight)
    assert (run.crashed, run.landed, run.sim_seconds < 25) == ([], True, True)


def test_mocap_in_the_climb_backs_off_and_does_not_drop():
    flight = when(running(), "Closing the gap")
    flight.run_for(1.5)
    flight.command(Command.MOCAP)
    flight.run_for(8)
    state = flight.station.flight
    assert (state.phase, state.docks, flight.world.physics.gap > 0.45) == (Phase.ALIGN, [], True)


def test_a_dock_right_behind_onboard_flies_on_vision():
    flight = reach(running(), "approach")
    flight.mission.automatic = False
    assert flight.run_until(lambda: flight.mission.obstacle(Command.ONBOARD) is None, 20)
    for command in (Command.ONBOARD, Command.DOCK):
        flight.command(command)
    assert reach(flight, "climb").station.flight.wants_onboard


@pytest.mark.parametrize("after", [0.0, 0.3])
def test_land_during_arming_calls_the_take_off_off(after):
    flight = when(running(), "Arming")
    flight.run_for(after)
    flight.command(Command.LAND)
    highest = []
    flight.run_until(lambda: highest.append(max(z for _, _, z in positions(flight))), 20)
    assert (max(highest) < 0.061, flight.mission.reason) == (True, "called off by the operator before lift-off")
    assert not any(firmware.supervisor.armed for firmware in flight.world.firmware.values())


def test_hold_and_resume_say_why_they_are_refused():
    mission = Lockstep(configure(), 0).mission
    assert [mission.obstacle(command) for command in (Command.HOLD, Command.RESUME)] == [
        "take off first",
        "not on hold",
    ]


def fall_silent(flight):
    flight.station.flight.operator.heard_at = flight.world.t


def test_no_drop_starts_while_the_front_end_is_silent_and_a_long_silence_lands():
    flight = reach(running(), "climb")
    fall_silent(flight)
    flight.run_for(9.5)
    assert (alerts(flight), flight.mission.ending) == (["operator silent"], None)
    run = finish(flight)
    assert (run.outcome, run.miss, run.crashed, run.landed) == (Outcome.ABORTED, None, [], True)
    assert "has not answered for 10.0 s" in run.reason


@pytest.mark.parametrize("doing", [slow("Arming"), slow("Docked"), "Arming the passive"])
def test_no_lift_off_starts_while_it_is_silent_and_the_flight_goes_on_when_it_is_back(doing):
    flight = when(running(), doing)
    flight.station.flight.operator.heard_at = flight.world.t - 0.5
    flight.run_for(7)
    assert not flight.station.flight.passive.flying
    flight.station.flight.operator.heard_at = None
    assert finish(flight).failure is None
