"""The real firmware's traps, and packets that no station should send."""

import errno
import math
import struct

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from estimation.records import Setpoint
from estimation.rotations import IDENTITY, ZERO
from radio import crtp
from sim.firmware.supervisor import State
from tests.test_simulator import Bench

PING = crtp.ping(0)
POSE = crtp.pose((1, 2, 3), IDENTITY)


def ident(bench, name):
    return struct.pack("<H", bench.firmware.params.toc.names.index(name))


def write(bench, name, value):
    return bench.ask(b"\x22" + ident(bench, name) + struct.pack(bench.firmware.params.format(name), value))


def start_log(bench, name, wire_type, block=0):
    bench.ask(struct.pack("<BBBBH", 0x51, 6, block, wire_type, bench.firmware.logs.toc.names.index(name)))
    bench.ask(bytes([0x51, 3, block, 1]))


def tracking():
    bench = Bench()
    write(bench, "stabilizer.estimator", 2)
    bench.run(0.5, POSE)
    return bench


@pytest.mark.parametrize("bad", [((math.nan, 2, 3), IDENTITY), ((1, 2, 3), (math.nan,) * 4)])
def test_one_nan_spoils_the_estimate_until_a_reset(bad):
    bench = tracking()
    bench.air.send(crtp.pose(*bad))
    bench.run(1, POSE)
    assert all(map(math.isnan, bench.firmware.estimator.position))
    assert bench.firmware.reboots == 0
    write(bench, "kalman.resetEstimation", 1)
    bench.run(0.5, POSE)
    assert bench.firmware.estimator.position == pytest.approx((1, 2, 3), abs=0.05)


def test_a_pose_out_of_bounds_resets_the_estimate_and_says_so():
    bench = tracking()
    bench.air.send(crtp.pose((1000, 2000, 3000), IDENTITY))
    assert b"out of bounds" in b"".join(packet[1:] for packet in bench.run(0.05))
    assert math.hypot(*bench.firmware.estimator.position) < 0.01


def test_selecting_the_same_estimator_again_resets_nothing():
    bench = tracking()
    write(bench, "stabilizer.estimator", 2)
    assert bench.firmware.estimator.position == pytest.approx((1, 2, 3), abs=0.05)


def test_the_boot_estimator_takes_no_initial_position():
    bench = Bench()
    write(bench, "kalman.initialX", 1)
    write(bench, "stabilizer.estimator", 1)
    write(bench, "kalman.resetEstimation", 1)
    assert bench.firmware.estimator.position == ZERO


def test_a_controller_that_the_build_lacks_is_acknowledged_and_undone():
    bench = Bench()
    write(bench, "stabilizer.controller", 5)
    assert write(bench, "stabilizer.controller", 6)[-1] == 6
    assert bench.firmware.params.values["stabilizer.controller"] == 5


def test_notify_stop_alone_cuts_the_thrust():
    bench = Bench().spin_up()
    bench.ask(b"\x71\x00" + bytes(4))
    assert max(bench.firmware.motors) == pytest.approx(7000 / 65535)


@pytest.mark.parametrize("packet", [b"\x70", b"\x71\x00", b"\x70\x0a\x00"])
def test_a_wrong_length_reboots_it_and_it_is_deaf_for_a_while(packet):
    bench = Bench().spin_up()
    bench.ask(packet)
    assert (bench.firmware.reboots, max(bench.firmware.motors), bench.ask(PING)) == (1, 0, None)
    bench.run(1.1)
    assert bench.ask(PING) == PING


def test_a_stored_param_outlasts_a_reboot_and_a_written_one_does_not():
    bench, name = Bench(), "supervisor.landedTimeout"
    write(bench, name, 9000)
    write(bench, "supervisor.prefltTimeout", 9000)
    assert bench.ask(b"\x23\x03" + ident(bench, name))[-1] == 0
    assert bench.ask(b"\x23\x03" + ident(bench, "ctrlLee.mass"))[-1] == errno.ENOENT
    assert bench.ask(b"\x23\x04" + ident(bench, name))[4:] == struct.pack("<BHH", 1, 3000, 9000)
    bench.ask(b"\x70")
    assert [bench.firmware.params.values[key] for key in (name, "supervisor.prefltTimeout")] == [9000, 30000]


def test_the_older_ports_still_arm_and_stop_it():
    bench = Bench()
    assert bench.ask(b"\xd0\x01\x01") == b"\xd0\x01\x01\x01"
    bench.run(0.2, crtp.LEGACY_EMERGENCY_STOP)
    assert bench.firmware.supervisor.state is State.LOCKED


def test_a_variable_is_cut_to_its_own_type_before_it_is_converted():
    bench = tracking()
    start_log(bench, "stateEstimateZ.x", 7)
    bench.firmware.estimator.position = (40.0, 0, 0)
    (value,) = struct.unpack("<f", bench.run(0.05)[-1][5:])
    assert (value, value.is_integer()) == (pytest.approx(40000 - 65536, abs=50), True)


def test_a_full_queue_drops_logs_but_not_a_params_acknowledgment():
    bench = Bench()
    for block in range(10):
        start_log(bench, "acc.z", 7, block)
    bench.run(1, PING)
    request = b"\x22" + ident(bench, "commander.enHighLevel") + b"\x01"
    for _ in range(5):
        bench.air.send(request)
    assert request not in bench.run(0.4, PING)
    assert bench.run(0.4, PING).count(request) == 5


def test_packets_wait_on_the_vehicle_while_nobody_polls():
    bench = Bench()
    bench.air.send(crtp.FEED_STOP_WATCHDOG)
    assert b"Locked" not in b"".join(bench.run(2))
    assert b"Locked" in b"".join(bench.run(0.1, PING))


floats = st.floats(width=32)
packets = st.one_of(
    st.binary(min_size=1, max_size=40),
    st.builds(struct.pack, st.just("<BB7f"), st.just(0x61), st.just(8), *[floats] * 7),
    st.builds(struct.pack, st.just("<BB4f"), st.just(0x70), st.just(7), *[floats] * 4),
    st.builds(struct.pack, st.just("<BHf"), st.just(0x22), st.integers(0, 70), floats),
    st.binary(min_size=28, max_size=28).map(b"\x70\x06".__add__),
)


@pytest.mark.slow
@pytest.mark.parametrize("firmware", ["stock", "app"])
@settings(max_examples=150)
@given(st.lists(packets, max_size=8))
@example([struct.pack("<BB4f", 0x70, 7, math.nan, 0, 0, math.inf)])
@example([crtp.pose((3e38, 0, 0), (math.inf, 0, 0, 1))])
def test_no_packet_stops_the_simulator_or_puts_nan_into_the_truth(firmware, sent):
    bench = Bench(f"sim.firmware={firmware}")
    write(bench, "stabilizer.estimator", 2)
    for block, name in enumerate(("stateEstimateZ.quat", "stateEstimateZ.x", "ctrltargetZ.x", "motor.m1")):
        start_log(bench, name, 8, block)
    bench.firmware.params.values["stabilizer.controller"] = 5 if firmware == "stock" else 6
    bench.run(0.15, crtp.ARM, crtp.full_state(Setpoint(ZERO, ZERO, ZERO, 0, 0)))
    for packet in sent:
        bench.ask(packet)
    bench.run(0.05, POSE)
    assert all(map(math.isfinite, bench.world.truth_row()))
