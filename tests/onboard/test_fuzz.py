"""Seeded fuzzing of both decoders, on a core that is in the middle of a vision approach.

Most inputs get a valid checksum after they are damaged, or they would never get past it.
"""

import binascii
import math
import os
import random
import struct
from pathlib import Path

import _cfdock_core
import pytest
from _cfdock_core import ffi, lib

from estimation.rotations import IDENTITY, ZERO
from onboard.camera.frames import encode_detection
from onboard.flight_core import FlightCore
from radio import app_packets
from tests.helpers import reach, running
from tests.test_core import HOVER, PAIR, SETTINGS, hover, replies

EDGES = (0.0, -0.0, 1.0, -1.0, 1e-45, 1e-20, 1e-8, 9e5, -9e5, 1e19, 3e38, math.inf, -math.inf, math.nan)
RELAY = app_packets.relay(0, IDENTITY, (0, 0, 1.6), 1.0)[1:]
COMMANDS = [
    *app_packets.upload(SETTINGS),
    *(app_packets.mode(anchor, *PAIR, on_contact) for anchor in (None, (0, 0, 1.6)) for on_contact in (False, True)),
]


@pytest.fixture(scope="module")
def approaching():
    return reach(running(), "climb").world.firmware["active"].core


def twin_of(core):
    twin = FlightCore()
    twin.state[0] = core.state[0]
    return twin


def feed(function, core, data):
    """From a buffer of just that size, so that ASan sees a read of even one byte too many."""
    function(core.state, ffi.new("uint8_t[]", list(data)), len(data))


def damaged(rng, data):
    data = bytearray(data)
    for _ in range(rng.randrange(3)):
        at = rng.randrange(len(data) + 1)
        size = rng.randrange(1, 8)
        start, end, new = rng.choice(
            [
                (at, at + 1, rng.randbytes(1)),
                (at, at + 4, struct.pack("<f", rng.choice(EDGES))),
                (at, at + size, b""),
                (at, len(data), b""),
                (at, at, rng.randbytes(size)),
                (at, at, b"\xa5\x5a" * size),
            ]
        )
        data[start:end] = new
    return bytes(data)


def with_edges(rng, values, share):
    return [rng.choice(EDGES) if rng.random() < share else value for value in values]


def step_soundly(core):
    motors = hover(core, time_ms=core.state.time_ms + 2).motors
    assert all(0 <= motor <= 1 for motor in motors)
    assert all(len(packet) == app_packets.SIZES[packet[1]] for packet in replies(core))
    return motors


@pytest.mark.skipif("CFDOCK_CORE_FOLDER" not in os.environ, reason="only for make onboard-sanitize")
def test_the_sanitized_build_is_the_one_under_test():
    library = Path(_cfdock_core.__file__)
    assert library.parent.samefile(os.environ["CFDOCK_CORE_FOLDER"])
    assert b"__asan_report" in library.read_bytes()
    assert b"__ubsan_handle" in library.read_bytes()


def test_no_packets_stop_the_motors_or_change_the_airframe_in_flight(approaching):
    rng, results = random.Random(1), set()
    settings = ffi.buffer(ffi.addressof(approaching.state, "settings"))[:]
    for _ in range(200):
        core = twin_of(approaching)
        for _ in range(100):
            command = rng.choice(rng.choice([COMMANDS, COMMANDS[-5:]])).packet(rng.randrange(256))[1:]
            feed(lib.dock_receive, core, damaged(rng, rng.choice([RELAY, command, command, rng.randbytes(30)])))
            assert min(step_soundly(core)) > 0
            results.add(core.state.last_command.result)
        assert ffi.buffer(ffi.addressof(core.state, "settings"))[:] == settings
    assert results >= {lib.DOCK_ACCEPTED, lib.DOCK_MALFORMED, lib.DOCK_WRONG_VERSION, lib.DOCK_IN_FLIGHT}


def test_damaged_packets_never_make_it_fly_without_an_airframe():
    rng, core = random.Random(2), FlightCore()
    for _ in range(20_000):
        command = rng.choice(COMMANDS[1:]).packet(rng.randrange(256))[1:]
        feed(lib.dock_receive, core, damaged(rng, command))
        assert step_soundly(core) == (0, 0, 0, 0)


def test_whatever_settings_are_accepted_give_motor_commands_in_range():
    rng, accepted = random.Random(3), 0
    for _ in range(1500):
        core = FlightCore()
        for sequence, command in enumerate(app_packets.upload(with_edges(rng, SETTINGS, 0.02))):
            feed(lib.dock_receive, core, command.packet(sequence)[1:])
        accepted += core.state.configured
        feed(lib.dock_receive, core, RELAY)
        for tick in range(100 if core.state.configured else 1):
            if tick % 20 == 0:
                feed(lib.dock_receive_camera, core, encode_detection(tick, 0.03, (0, 1e-4 * tick, 0.5), IDENTITY))
            step_soundly(core)
        # The link-loss descent reads settings of its own.
        assert all(0 <= m <= 1 for m in core.step(0, ZERO, ZERO, (0, 0, 1), ZERO, IDENTITY, HOVER, 1900, 0).motors)
    assert 300 < accepted < 1400


def test_no_camera_bytes_spoil_the_estimate_or_stop_the_motors(approaching):
    rng, seen = random.Random(4), approaching.state.detection
    pose = struct.unpack_from("7f", ffi.buffer(ffi.addressof(seen)))
    accepted = rejected = broken = 0
    for _ in range(200):
        core = twin_of(approaching)
        for _ in range(100):
            values = with_edges(rng, [value + rng.gauss(0, 0.002) for value in pose], rng.choice([0, 0.2]))
            frame = encode_detection(0, rng.choice([0, 0.03, 0.03, 0.4, 7]), values[:3], values[3:])
            body = damaged(rng, frame[2:-2]).ljust(32, b"\0")[:32]
            resealed = frame[:2] + body + struct.pack("<H", binascii.crc_hqx(body, 0xFFFF))
            feed(lib.dock_receive_camera, core, rng.choice([frame, resealed, damaged(rng, frame)]))
            assert min(step_soundly(core)) > 0
            position, attitude = core.estimate()
            assert math.isfinite(sum(position) + sum(attitude))
        accepted += core.state.filter.accepted - approaching.state.filter.accepted
        rejected += core.state.filter.rejected
        broken += core.state.camera.damaged
    assert min(accepted, rejected, broken) > 1000
