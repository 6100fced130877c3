"""One vehicle flies alone."""

import argparse
import json

import pytest

from cli.common import flight_settings
from host.errors import InputError
from missions.snapshot import Command, LinkState, Outcome
from missions.status import take_snapshot
from tests.helpers import cfdock, finish, running, simulator

OTHER = {"active": "passive", "passive": "active"}


@pytest.mark.parametrize(("role", "firmware"), [("active", "app"), ("passive", "stock")])
def test_it_hovers_and_lands_with_the_other_absent_from_radio_and_mocap(role, firmware):
    other = OTHER[role]
    absent = (f"radio.{other}:off@start", f"mocap.{other}:off@start")
    flight = running(
        "sim.world=lab", f"mission.alone={role}", "mission.hover_time=1", f"sim.firmware={firmware}", *absent, seed=1
    )
    body = flight.world.airframes[role].body
    start = body.position
    assert flight.run_until(lambda: flight.station.flight.doing == "Hovering", 30), flight.mission.reason
    assert body.position[2] == pytest.approx(1.0, abs=0.25)
    snapshot = take_snapshot(flight.mission)
    assert getattr(snapshot, other).link is LinkState.UNUSED
    assert not any(other in check.name for check in snapshot.checks)
    assert not snapshot.alerts
    assert "alone" in snapshot.unavailable[Command.APPROACH]
    run = finish(flight)
    assert (run.outcome, run.landed, run.crashed) == (Outcome.COMPLETED, True, [])
    assert body.position == pytest.approx(start, abs=0.1)
    assert flight.links[other].outbox.sent.rate(flight.world.t) == 0


def test_the_one_that_is_to_fly_must_be_there():
    run = finish(running("sim.world=lab", "mission.alone=passive", "mocap.passive:off@start"))
    assert (run.outcome, run.motors_turned) == (Outcome.REFUSED, False)
    assert "no body 'passive'" in run.reason


def test_only_its_own_address_is_needed():
    def settings(vehicle):
        return flight_settings(argparse.Namespace(set=["passive.uri=udp://127.0.0.1:9"], vehicle=vehicle))

    assert settings("passive").mission.alone == "passive"
    for vehicle in ("active", None):
        with pytest.raises(InputError, match=r"active\.uri"):
            settings(vehicle)


@pytest.mark.slow
@pytest.mark.realtime
def test_check_and_fly_take_a_vehicle(tmp_path):
    with simulator(tmp_path, "--seed=1", "--fault=mocap.passive:off@start") as (config, read_truth):
        alone = ("--config", config, "--set=passive.uri=null", "--vehicle", "active", "--json")
        assert json.loads(cfdock("check", *alone).stdout)["passed"]
        flown = cfdock("fly", *alone, "--yes", "--set=mission.hover_time=1")
        truth = read_truth()
    assert flown.returncode == 0, flown.stderr
    assert [phase["name"] for phase in json.loads(flown.stdout)["phases"]] == ["preflight", "takeoff", "land"]
    assert max(row["active_z"] for row in truth) > 0.9
    assert not any(row["passive_thrust"] or row["active_crashed"] for row in truth)
