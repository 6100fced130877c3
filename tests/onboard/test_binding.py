"""The firmware binding flies the simulated vehicles, and tells the core just what the simulator would."""

import math
import subprocess

import pytest

from estimation.rotations import IDENTITY, ZERO
from onboard.camera.frames import encode_detection
from radio import app_packets
from sim.firmware.supervisor import State
from tests.helpers import finish, reach, running, slow
from tests.onboard import bound_core
from tests.onboard.bound_core import BoundCore, compile_binding, load_binding
from tests.test_core import HOVER, floats

AT_REST = ((0, 0, 9.81), ZERO, ZERO, ZERO, IDENTITY)


class CheckedCore(BoundCore):
    def step(self, time_ms, accelerometer, gyro, position, velocity, attitude, setpoint, setpoint_age_ms, pose_age_ms):
        output = super().step(time_ms, accelerometer, gyro, position, velocity, attitude)
        given = self.input
        assert (given.time_ms, given.has_setpoint) == (time_ms, setpoint is not None)
        assert given.pose_age_ms == (0xFFFFFFFF if pose_age_ms is None else pose_age_ms)
        if not self.firmware.commander.planner_in_charge:
            assert given.setpoint_age_ms == setpoint_age_ms
        if time_ms % 100 < 2:
            stock, wanted = given.stock, given.setpoint
            pairs = [(given.imu.accelerometer, accelerometer), (given.imu.gyro, gyro), (stock.position, position)]
            pairs += [(stock.velocity, velocity), (stock.attitude, attitude)]
            if setpoint:
                pairs += zip((wanted.position, wanted.velocity, wanted.acceleration), setpoint, strict=False)
                pairs += [((math.remainder(wanted.yaw - setpoint.yaw, math.tau), wanted.yaw_rate), (0, setpoint[4]))]
            for theirs, ours in pairs:
                assert floats(theirs) == pytest.approx(ours, abs=1e-4)
        return output


@pytest.fixture(scope="module")
def bound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("binding")
    library = compile_binding(folder)

    def flight_with(*settings):
        flight = running(*settings)
        for firmware in flight.world.firmware.values():
            firmware.core = CheckedCore(load_binding(library, folder), firmware)
        return flight

    return flight_with


def test_it_is_what_the_station_looks_for_and_starts_the_camera_line_once(bound):
    core = bound().world.firmware["active"].core
    core.lib.controllerOutOfTreeInit()
    assert core.lib.controllerOutOfTreeTest()
    assert core.lib.read_only_version() == app_packets.VERSION
    assert core.bauds == [115200]


def test_it_docks_on_vision(bound):
    run = finish(bound("mission.veto=false"))
    assert run.failure is None
    assert run.estimate_error_at_drop < 0.02


@pytest.mark.parametrize("outage", [0.3, slow(1.5)])
def test_a_descent_outlasts_the_supervisors_watchdog_and_ends_disarmed(bound, outage):
    flight = bound("radio.active:off@stacked", f"safety.outage={outage}")
    firmware = flight.world.firmware["active"]
    descent = firmware.core.state.descent
    assert flight.run_until(lambda: descent.active, 60)
    flight.station_alive = False
    flight.run_for(0.2)
    while not descent.landed:
        assert firmware.supervisor.state is State.FLYING
        flight.tick()
    assert firmware.core.input.setpoint_age_ms > 1000 * (outage + 1)
    flight.run_for(0.2)
    assert (firmware.supervisor.armed, firmware.motors) == (False, (0, 0, 0, 0))
    assert not flight.world.physics.active.crash


def test_a_switch_of_controller_forgets_the_airframe(bound):
    flight = reach(bound(), "approach")
    firmware = flight.world.firmware["active"]
    firmware.core.lib.controllerOutOfTreeInit()
    flight.tick()
    assert firmware.core.input.has_setpoint
    assert max(firmware.motors) < 0.11


@pytest.mark.parametrize(("modes", "flown"), [((1, 1, 1, 0), True), ((2, 2, 1, 0), False), ((0, 0, 0, 0), False)])
def test_only_setpoints_of_position_are_flown(bound, modes, flown):
    firmware = reach(bound(), "takeoff").world.firmware["active"]
    core = firmware.core
    core.commanded.mode, core.commanded.attitude.yaw = modes, 90
    BoundCore.step(core, firmware.now_ms + 2, *AT_REST)
    assert core.input.has_setpoint == flown
    assert core.input.setpoint.yaw == pytest.approx(math.pi / 2)


def test_the_idle_planner_is_not_taken_for_the_ground(bound):
    firmware = reach(bound(), "takeoff").world.firmware["active"]
    firmware.commander.store(HOVER, firmware.now_ms)
    BoundCore.step(firmware.core, firmware.now_ms, *AT_REST)
    firmware.commander.planner_in_charge = True
    BoundCore.step(firmware.core, firmware.now_ms + 5000, *AT_REST)
    assert firmware.core.input.setpoint_age_ms == 5000


def test_an_old_pose_stays_old_when_its_16_bit_time_comes_round(bound):
    firmware = reach(bound(), "takeoff").world.firmware["active"]
    BoundCore.step(firmware.core, firmware.pose_ms + 65540, *AT_REST)
    assert firmware.core.input.pose_age_ms == 65540


def test_a_saturated_line_and_a_full_queue_are_worked_off_a_little_at_a_time(bound):
    core = bound().world.firmware["active"].core
    core.receive_camera(b"".join(encode_detection(i, 0.03, (i, 0, 1), IDENTITY) for i in range(30)))
    core.uplink.extend([b"\x14\0"] * 10)
    waiting = []
    for tick in range(50):
        BoundCore.step(core, 2 * tick + 2, *AT_REST)
        waiting.append(len(core.uplink))
    assert waiting[:5] == [8, 6, 4, 2, 0]
    assert (core.state.detection.position.x, core.state.camera.damaged) == (29, 0)


@pytest.mark.parametrize(
    ("definitions", "refusal"),
    [
        ("DOCK_CAMERA_UART=2", None),
        ("DOCK_CAMERA_UART=2 CONFIG_DEBUG_PRINT_ON_UART1", None),
        ("NOT_A_BOLT CONFIG_PLATFORM_CF2 DOCK_ON_CRAZYFLIE", None),
        ("DOCK_CAMERA_UART=3", "must be 1 or 2"),
        ("NOT_A_BOLT CONFIG_PLATFORM_CF2", "start from bolt_defconfig"),
        ("NOT_A_BOLT CONFIG_PLATFORM_FLAPPER DOCK_ON_CRAZYFLIE", "is for the Bolt"),
    ],
)
def test_it_builds_for_either_uart_and_only_for_its_platforms(tmp_path, definitions, refusal):
    bound_core.write_headers(tmp_path)
    flags = ["-Wall", "-Wextra", "-Werror", f"-I{tmp_path}", f"-I{bound_core.BINDING.parents[1] / 'core'}"]
    command = ["cc", "-fsyntax-only", *flags, *(f"-D{each}" for each in definitions.split()), bound_core.BINDING]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert refusal in done.stderr if refusal else done.returncode == 0, done.stderr
