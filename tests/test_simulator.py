import errno
import math
import struct

import numpy as np
import pytest

from estimation.records import Setpoint
from estimation.rotations import ZERO, exp, from_yaw, multiply
from host.errors import InputError
from radio import crtp
from sim.faults import parse_fault
from sim.firmware.supervisor import State
from sim.physics import Physics
from sim.world import World
from tests.helpers import configure, reach, running, shared_data


class Bench:
    """One simulated vehicle, spoken to in raw packets."""

    def __init__(self, *settings, role="passive"):
        self.world = World(configure("sim.firmware=stock", *settings), 0)
        self.firmware, self.air = self.world.firmware[role], self.world.radios[role]
        self.run(0.2)

    def run(self, seconds, *stream):
        received = []
        for step in range(round(seconds * 500)):
            for packet in stream if step % 10 == 0 else ():
                self.air.send(packet)
            self.world.step()
            received += self.air.receive()
        return received

    def ask(self, request):
        self.air.send(request)
        return next((reply for reply in self.run(0.02) if reply[0] == request[0]), None)

    def spin_up(self):
        """Above idle, too little to lift off."""
        self.firmware.params.values["stabilizer.controller"] = 5
        self.air.send(crtp.ARM)
        self.run(0.3, crtp.full_state(Setpoint(ZERO, ZERO, (0, 0, -4), 0, 0)))
        assert self.firmware.supervisor.state is State.FLYING
        return self


def test_every_stock_name_exists_with_that_type_in_the_real_firmware():
    def real(table):
        rows = (line.split("\t") for line in shared_data(f"firmware/{table}.tsv").read_text().splitlines())
        return {row[0]: row[1:] for row in rows}

    firmware, logs, params = Bench().firmware, real("logs"), real("params")
    log_types = dict(enumerate(["uint8", "uint16", "uint32", "int8", "int16", "int32", "float"], 1))
    for name, (kind, _) in firmware.logs.variables.items():
        assert name.startswith("spare") or logs[name] == [log_types[kind]]
    for name, kind in firmware.params.kinds.items():
        param_type = {8: "uint8", 9: "uint16", 10: "uint32", 0: "int8", 6: "float"}[kind & 0x0F]
        flags = {0: "", 0x10: "persistent", 0x40: "read-only"}[kind & 0xF0]
        assert name.startswith("spare") or params[name] == [param_type, flags]
    persistent = sum(kind & 0x10 > 0 for kind in firmware.params.kinds.values())
    assert (len(firmware.logs.variables), len(firmware.params.kinds), persistent >= 133) == (500, 300, True)


def test_it_needs_arming_and_then_idles():
    bench = Bench()
    assert bench.firmware.motors == (0, 0, 0, 0)
    assert bench.ask(crtp.ARM) == b"\x91\x81\x01\x01"
    bench.run(0.2, crtp.STOP)
    assert bench.firmware.motors == pytest.approx([7000 / 65535] * 4)


def test_one_stop_and_then_silence_locks_it():
    bench = Bench().spin_up()
    bench.air.send(crtp.STOP)
    bench.run(0.6)
    assert bench.firmware.supervisor.state is State.LEVELLING
    bench.run(1.6)
    assert bench.firmware.supervisor.state is State.LOCKED
    assert bench.ask(crtp.ARM) == b"\x91\x81\x00\x00"


def test_streamed_stops_leave_the_props_idling_for_five_seconds_and_then_disarm():
    bench = Bench().spin_up()
    bench.run(4.8, crtp.STOP)
    assert (bench.firmware.supervisor.state, min(bench.firmware.motors) > 0) == (State.LANDED, True)
    bench.run(0.4, crtp.STOP)
    assert (bench.firmware.supervisor.armed, max(bench.firmware.motors)) == (False, 0)


def test_an_auto_arming_build_resumes_its_old_setpoint_after_a_disarm():
    bench = Bench("sim.auto_arm=true").spin_up()
    bench.air.send(crtp.DISARM)
    bench.run(0.07)
    assert max(bench.firmware.motors) == 0
    bench.run(0.25)
    assert max(bench.firmware.motors) > 0.1


def test_an_emergency_stop_waits_while_landed_and_then_latches():
    bench = Bench().spin_up()
    bench.run(2.2, crtp.STOP)
    bench.run(1, crtp.STOP, crtp.EMERGENCY_STOP)
    assert bench.firmware.supervisor.state is State.LANDED
    bench.run(2.2, crtp.STOP)
    assert bench.firmware.supervisor.state is State.LOCKED


def test_the_stop_watchdog_locks_once_fed_and_then_starved():
    bench = Bench()
    bench.air.send(crtp.FEED_STOP_WATCHDOG)
    bench.run(1.2)
    assert bench.firmware.supervisor.state is State.LOCKED


def test_a_setpoint_of_the_wrong_length_reboots_it():
    bench = Bench()
    bench.ask(b"\x70\x06\x00")
    assert bench.firmware.reboots == 1


def test_log_blocks_have_the_real_limits_and_go_after_silence():
    bench, one_float = Bench(), struct.pack("<BH", 7, 0)
    assert bench.ask(b"\x51\x06\x00" + one_float * 7)[3] == errno.E2BIG
    assert bench.ask(b"\x51\x06\x00")[3] == errno.EEXIST
    assert [bench.ask(bytes([0x51, 6, n]) + one_float)[3] for n in range(1, 17)] == [0] * 15 + [errno.ENOMEM]
    bench.ask(b"\x51\x03\x01\x01")
    assert len(bench.run(0.5)) == pytest.approx(50, abs=1)
    bench.run(0.6)
    assert bench.run(0.5) == []


def test_the_radio_carries_400_packets_a_second():
    bench = Bench()
    assert len(bench.run(1, *[b"\xf0\x01"] * 12)) == pytest.approx(400, abs=6)


def test_the_stock_estimate_knows_only_the_poses_that_it_is_sent():
    bench, lie = Bench(), crtp.pose((7, 8, 9), from_yaw(0))
    bench.run(0.5, lie)
    assert math.hypot(*bench.firmware.estimator.position) < 0.1
    bench.firmware.params.values["stabilizer.estimator"] = 2
    bench.run(1, lie)
    assert bench.firmware.estimator.position == pytest.approx((7, 8, 9), abs=0.05)


def test_a_true_mass_in_the_stock_controller_means_full_throttle():
    bench = Bench(role="active").spin_up()
    bench.ask(b"\x23\x00ctrlLee\x00mass\x00\x06" + struct.pack("<f", 0.825))
    assert max(bench.firmware.motors) == 1


def dropped(offset=0.0, turn=ZERO):
    physics = Physics(configure(), 0)
    active, passive = physics.active.body, physics.passive.body
    x, y, z = active.position
    passive.position, passive.attitude = (x + offset, y, z + 0.1), multiply(active.attitude, exp(turn))
    for _ in range(100):
        physics.step()
    return physics


@pytest.mark.parametrize(
    ("offset", "turn", "captured"),
    [
        (0.048, (0, 0, 0.33), True),
        (0.052, ZERO, False),
        (0.3, ZERO, False),
        (0, (0, 0, 0.37), False),
        (0, (0.28, 0, 0), False),
    ],
)
def test_contact_is_a_capture_only_within_the_limits(offset, turn, captured):
    physics = dropped(offset, turn)
    assert (physics.pair is not None, physics.active.crash is None, physics.passive.crash is None) == (captured,) * 3


@pytest.mark.parametrize(("height", "crashes"), [(0.1, False), (0.13, True)])
def test_the_floor_is_a_crash_above_one_and_a_half_metres_a_second(height, crashes):
    physics = Physics(configure(), 0)
    body = physics.passive.body
    body.position = (*body.position[:2], body.position[2] + height)
    for _ in range(150):
        physics.step()
    assert bool(physics.passive.crash) == crashes


def test_the_wake_pushes_the_lower_vehicle_down_by_its_drawn_force():
    flight = reach(running("downwash.enabled=false"), "climb")
    physics, extra = flight.world.physics, []
    for _ in range(200):
        flight.tick()
        extra.append(physics.active.thrust - physics.active.weight)
    assert np.mean(extra) == pytest.approx(physics.wake_force, abs=0.2)


@pytest.mark.parametrize(
    "fault",
    ["camera", "lidar:off@start", "wind:off@start", "camera:off@noon", "camera:off@start/0", "mocap:off@start+x"],
)
def test_an_unknown_or_idle_fault_is_refused(fault):
    with pytest.raises(InputError, match="fault"):
        parse_fault(fault, configure())
