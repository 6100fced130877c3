"""Connecting: what is asked of a vehicle, and what is kept for next time."""

import contextlib
import errno
import os
from functools import partial
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from radio.compatibility import is_used
from radio.handshake import BadReply, Handshake
from radio.table_cache import TableCache
from sim.lockstep import Lockstep
from tests.helpers import configure


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "cfdock" / "tables"


def connect(*settings, spoil=lambda count, reply: reply, cache=None):
    """Gives the handshake, every request, and what the vehicle really has."""
    flight = Lockstep(configure(*settings), 0)
    firmware, asked = flight.world.firmware["active"], []
    handshake = Handshake(partial(is_used, flight.station.flight.config.active), cache or TableCache(), 0.0)
    for now in range(2000):
        requests = handshake.due(now)
        assert len(requests) <= 4
        for request in requests:
            asked.append(request)
            reply = request[:1] + firmware._answer(request[0] >> 4, request[0] & 3, request[1:])
            if reply := spoil(len(asked), reply):
                handshake.offer(reply, now)
        if handshake.tables:
            break
    flight.tick()
    return handshake, asked, flight.links["active"].tables


def test_tables_of_real_size_are_fetched_once_and_only_the_used_params_are_read(folder):
    first, asked_first, truth = connect("active.stock.params.kalman.maxPos=50")
    second, asked_again, _ = connect("active.stock.params.kalman.maxPos=50")
    assert first.tables == second.tables
    assert (first.tables.log_ids, first.tables.params, first.tables.firmware) == (
        truth.log_ids,
        truth.params,
        truth.firmware,
    )
    assert ("kalman.maxPos" in truth.params, "kalman.maxVel" in truth.params) == (True, False)
    assert (len(asked_first) - len(asked_again), len(asked_again) < 110) == (800, True)
    assert folder.stat().st_mode & 0o777 == 0o700


def test_another_firmware_does_not_get_the_cached_params():
    connect()
    handshake, _, truth = connect("sim.firmware=stock", "sim.release=2025.02")
    assert (handshake.tables.params, handshake.tables.protocol) == (truth.params, 9)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: b"\xff\xfe" + data,
        lambda data: b"\n".join([data.split()[0], *reversed(data.split()[1:])]),
    ],
    ids=["cut", "empty", "binary", "reordered"],
)
def test_a_damaged_cache_is_fetched_again_and_mended(folder, damage):
    whole, asked, _ = connect()
    for path in folder.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    again, asked_again, _ = connect()
    assert (again.tables, asked_again) == (whole.tables, asked)
    assert len(connect()[1]) < 110


def test_a_folder_that_others_can_write_is_not_read_and_a_full_disk_costs_only_time(folder, monkeypatch):
    def no_room(*_arguments):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    asked = connect()[1]
    folder.chmod(0o777)
    assert connect()[1] == asked
    folder.chmod(0o700)
    monkeypatch.setattr(Path, "write_bytes", no_room)
    cache = TableCache()
    assert connect("sim.firmware=stock", cache=cache)[0].tables
    assert len(connect("sim.firmware=stock", cache=cache)[1]) < 110


def test_lost_replies_are_asked_for_again_and_a_vehicle_that_stops_shows_how_far_it_got():
    stalled = connect(spoil=lambda count, reply: reply if count <= 105 else None)[0]
    assert (stalled.tables, stalled.progress) == (None, "reading its log variables, 100 of 500")
    handshake, _, truth = connect(spoil=lambda count, reply: reply if count % 7 else None)
    assert (handshake.tables.params, handshake.progress) == (truth.params, None)


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(1, 20), st.integers(2, 9), st.binary(max_size=3))
def test_a_garbled_reply_raises_nothing_else(which, cut, noise):
    with contextlib.suppress(BadReply):
        connect(spoil=lambda count, reply: reply[:cut] + noise if count == which else reply)


def test_progress_is_in_the_list_and_among_the_events():
    flight = Lockstep(configure("radio.active:off@start"), 0)
    flight.links["active"].progress = "reading its params, 3 of 300"
    flight.run_for(1.2)
    assert "reading its params, 3 of 300" in [check.detail for check in flight.mission.checks]
    assert "reading its params, 3 of 300" in [event.text for event in flight.station.flight.events]
