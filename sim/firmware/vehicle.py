"""One vehicle's firmware: its packet services and its stabiliser loop."""

import errno
import math
import struct
from collections.abc import Collection

from config.lab import Arena
from config.vehicles import Vehicle
from estimation.rotations import ZERO, Vec3, yaw_of
from onboard.flight_core import FlightCore, Quadruple, Setpoint, protocol_version
from sim.air_link import SILENCE, AirLink
from sim.compiled import _fastest
from sim.decks import Fix
from sim.firmware import supervisor, supervisor_port
from sim.firmware.commander import AssertionFailed, Commander
from sim.firmware.estimator import KALMAN
from sim.firmware.health import Health
from sim.firmware.lee import OFF, Lee
from sim.firmware.logs import Logs
from sim.firmware.mellinger import Mellinger
from sim.firmware.params import Params
from sim.firmware.pid import Pid
from sim.firmware.platforms import platform_of
from sim.firmware.positioning_deck import PositioningDeck
from sim.firmware.power import PowerSwitch
from sim.firmware.releases import NEWEST, Release
from sim.firmware.variables import stock_variables

PROTOCOL = NEWEST.protocol
TICK_MS = 2  # the controllers run at 500 Hz

# The CRTP ports, as the firmware numbers them.
_PARAM = 2
_LEGACY_SETPOINT = 3
_MEMORY = 4
_LOG = 5
_LOCALIZATION = 6
_SETPOINT = 7
_HIGH_LEVEL = 8
_SUPERVISOR = 9
_PLATFORM = 13
_LINK = 15
_APP_HEADER = b"\xd2"  # channel 2 of the platform port
_LOG_DATA_HEADER = b"\x52"  # channel 2 of the log port

_COMPLEMENTARY = 1  # its value of the param `stabilizer.estimator`
# The values of the param `stabilizer.controller`.
_PID = 1
_MELLINGER = 2
_LEE = 5
_OUT_OF_TREE = 6

_STOP_PLANNER = 3  # the high-level commander's command to stop
_LEVELLING = supervisor.State.LEVELLING  # named here, since looking up an enum's member in each tick is slow
_APP_QUEUE = 10  # packets that the firmware's app channel holds
_BOOT_MS = 1000  # for which it is deaf after a reboot; assumed
_NO_ASSERT = "No assert information found"
_MOST_PAYLOAD = 30  # bytes in a CRTP packet, after its header
_POSE = struct.Struct("<x7f")  # a type byte, a position in m, and a quaternion
_POSITION = struct.Struct("<3f")  # m


class Firmware:
    _estimator_type = _fastest.ESTIMATOR
    _pid_type = _fastest.PID

    def __init__(
        self,
        vehicle: Vehicle,
        link: AirLink,
        *,
        has_app: bool,
        auto_arm: bool,
        uptime_ms: int,
        release: Release = NEWEST,
        decks: Collection[str] = (),
        positioning: PositioningDeck | None = None,
    ) -> None:
        self.positioning = positioning or PositioningDeck("mocap", Arena())
        self.link, self.release, self._decks = link, release, decks
        self.accelerometer = self.gyro = ZERO
        self.battery_volts = 0.0
        self.reboots = 0
        self._vehicle, self._has_app, self._auto_arm = vehicle, has_app, auto_arm
        self._device = f"Simulated {platform_of(vehicle).name}"[: _MOST_PAYLOAD - 1]
        self._storage: dict[str, bytes] = {}
        self._deaf_until_ms = 0
        self._power = PowerSwitch(self._power_on)
        self._last_assert = _NO_ASSERT
        self._boot(uptime_ms)

    def _boot(self, uptime_ms: int) -> None:
        self.now_ms = uptime_ms
        self.core = FlightCore() if self._has_app else None
        app_version = protocol_version() if self._has_app else None
        self.params = Params(self._vehicle, app_version, self._storage, self._param_written, self.release, self._decks)
        values = self.params.values
        if self.positioning.system != "mocap":
            # The deck's driver asks for the Kalman estimator, and its lab builds the app for the UART that is left.
            values["stabilizer.estimator"] = KALMAN
            values |= {"dock.uart": 2} if self._has_app else {}
        self.supervisor = supervisor.Supervisor(values, self._auto_arm, self._say, self.release)
        self.estimator = self._estimator_type(values, self._say, misreads_poses=self.release.is_old)
        self.estimator.keeps_attitude = self.positioning.system == "lighthouse"
        self.commander = Commander(uptime_ms)
        platform = platform_of(self._vehicle)
        self.health = Health(values, self._say, TICK_MS, brushed=platform.is_brushed, dshot=platform.uses_dshot)
        self.logs = Logs(stock_variables(self))
        self.setpoint: Setpoint | None = None
        """What the supervisor lets through to the controller."""
        self.motors: Quadruple = OFF
        self.pose_ms: int | None = None
        self._lee = Lee(values, self._vehicle.stock.motor_thrust)
        self._pid, self._mellinger = self._new_pid(), Mellinger(values)
        self._app_queue: list[bytes] = []
        self._selected = {name: values[name] for name in ("stabilizer.estimator", "stabilizer.controller")}

    @property
    def tag(self) -> str:
        return f"{self.release.tag} (simulated)"

    def _new_pid(self) -> Pid:
        return self._pid_type(self.params.values, resets_on_mode_change=self.release.resets_pid_on_mode_change)

    def step(self, t: float, accelerometer: Vec3, gyro: Vec3) -> Quadruple:
        """One tick. Gives the motor commands, from 0 to 1."""
        self.now_ms += TICK_MS
        self.accelerometer, self.gyro = accelerometer, gyro
        packets = self.link.step(t)
        packets = packets and self._power.pass_on(packets)
        if self.now_ms < self._deaf_until_ms or not self._power.is_on:
            self.motors = OFF
            return OFF
        try:
            for packet in packets:
                self._receive(packet)
        except AssertionFailed as failure:
            self._reboot(str(failure))
            # The self-test fails after an assert, so the stabiliser waits for the next loss of power.
            self.params.values["system.selftestPassed"] = 0
            return OFF
        if self.params.values["system.selftestPassed"]:
            if under_test := self.health.step():
                self.motors = under_test
            else:
                self.estimator.sample(accelerometer, gyro, self.supervisor.flying)
                self._stabilise()
        if self.now_ms >= self.logs.due_ms:
            self._send_logs(t)
        return self.motors

    def locate(self, fix: Fix | None) -> None:
        """From its Lighthouse or Loco deck."""
        self.positioning.note_fix(self.now_ms, received=fix is not None)
        if fix and self.positioning.beacons and self.params.values["stabilizer.estimator"] == KALMAN:
            self.estimator.fuse(fix.position, None, fix.sigma)
            if fix.heading is not None:
                self.estimator.fuse_heading(fix.heading)

    def _reboot(self, cause: str) -> None:
        self._power_on()
        self._last_assert = f"Assert failed: {cause}"
        self._say("SYS: The system resumed after a failed assert [WARNING]")
        self._say(f"SYS: {self._last_assert}")

    def _power_on(self) -> None:
        self.reboots += 1
        self._last_assert = _NO_ASSERT
        self._deaf_until_ms = _BOOT_MS
        self.link.flush_replies()
        self._boot(0)
        self._say(f"SYS: {self._device} is up and running!")

    def _send_logs(self, t: float) -> None:
        for payload in self.logs.sample(self.now_ms):
            # Only a running block notices the silence. Without one, the queue keeps its stale packets.
            if t - self.link.heard_at > SILENCE:
                self.logs.blocks.clear()
                self.link.flush_replies()
            else:
                self.link.reply(_LOG_DATA_HEADER + payload)

    def _stabilise(self) -> None:
        now_ms, commander, guard, values = self.now_ms, self.commander, self.supervisor, self.params.values
        idle = 0.0 if self._auto_arm else values["powerDist.idleThrust"] % 65536 / 65535
        if commander.planner_in_charge:
            commander.refreshed_ms = now_ms
        if now_ms % supervisor.PERIOD_MS < TICK_MS:
            guard.update(now_ms, self.accelerometer, max(self.motors) > idle, now_ms - commander.refreshed_ms)
        setpoint = self.setpoint = commander.setpoint if guard.can_fly else None

        controller, state = values["stabilizer.controller"], self.estimator
        if controller == _OUT_OF_TREE and self.core:
            core, pose_age_ms = self.core, None if self.pose_ms is None else now_ms - self.pose_ms
            while self._app_queue:
                core.receive(self._app_queue.pop(0))
            if self.positioning.beacons:
                core.note_variance(state.variances[0])
            wanted, feed_watchdog, disarm = core.step(
                now_ms, self.accelerometer, self.gyro, state.position, state.velocity, state.attitude,
                setpoint, now_ms - commander.received_ms, pose_age_ms,
            )  # fmt: skip
            if feed_watchdog:
                commander.refreshed_ms = now_ms
            if disarm:
                guard.request_arming(False)
            while payload := core.next_packet():
                self.link.reply(_APP_HEADER + payload)
        elif controller == _LEE:
            if setpoint and guard.state is _LEVELLING:
                # Levelling out takes only the heading from Lee. It goes on tracking the stale position.
                setpoint = setpoint._replace(yaw=yaw_of(state.attitude), yaw_rate=0.0)
            wanted = self._lee.step(state, self.gyro, setpoint)
        elif controller in (_PID, _MELLINGER):
            stock = self._pid if controller == _PID else self._mellinger
            wanted = stock.step(state, self.gyro, setpoint, levelling=guard.state is _LEVELLING)
        else:
            # The other controllers are not modelled. Flipping is harder on the station than anything that they do.
            wanted = OFF if setpoint is None else (1.0, 0.5, 1.0, 1.0)

        if guard.motors_allowed:
            # The processor turns NaN into a zero command.
            a, b, c, d = wanted
            if not (a <= 1.0 and b <= 1.0 and c <= 1.0 and d <= 1.0):
                a, b, c, d = wanted if math.isfinite(a + b + c + d) else OFF
                excess = max(a, b, c, d, 1.0) - 1.0
                a, b, c, d = a - excess, b - excess, c - excess, d - excess
            self.motors = (
                a if a > idle else idle,
                b if b > idle else idle,
                c if c > idle else idle,
                d if d > idle else idle,
            )
        else:
            self.motors = OFF

    def _receive(self, packet: bytes) -> None:
        port, channel, payload = packet[0] >> 4, packet[0] & 3, packet[1 : 1 + _MOST_PAYLOAD]
        if port == _LOCALIZATION:
            self._localise(channel, payload)
        elif port == _SETPOINT:
            self.commander.receive(channel, payload, self.now_ms)
        elif port == _LEGACY_SETPOINT and channel == 0:
            self.commander.store(None, self.now_ms)
        elif port == _PLATFORM and channel == 2:
            if self.core and len(self._app_queue) < _APP_QUEUE:
                self._app_queue.append(payload)
        elif (answer := self._answer(port, channel, payload)) is not None:
            send = self.link.reply if port == _SUPERVISOR else self.link.reply_when_room
            send(bytes([port << 4 | channel]) + answer)

    def _answer(self, port: int, channel: int, request: bytes) -> bytes | None:
        if port == _LINK:
            return {0: request, 1: b"Bitcraze Crazyflie".ljust(_MOST_PAYLOAD, b"\0"), 3: b""}.get(channel)
        if not request:
            return None
        if port == _PARAM:
            return self.params.answer(channel, request)
        if port == _LOG and channel < 2:
            return self.logs.control(request, self.now_ms) if channel else self.logs.toc.answer(request)
        if port == _SUPERVISOR and not self.release.is_old:
            return supervisor_port.answer(self.supervisor, channel, request, self.now_ms)
        if port == _PLATFORM and channel == 0:
            if request[0] not in (supervisor_port.ARM, supervisor_port.RECOVER):
                return request
            return request[:1] + (supervisor_port.obey(self.supervisor, request, self.now_ms) or b"")
        if port == _PLATFORM and channel == 1:
            facts = {0: struct.pack("<i", self.release.protocol), 1: self.tag.encode(), 2: self._device.encode()}
            return request[:1] + facts[request[0]] if request[0] in facts else None
        if port == _MEMORY:
            return self.positioning.answer(channel, request)
        if port == _HIGH_LEVEL:
            # Only the idle planner is modelled, so every trajectory is refused.
            return request[:3].ljust(3, b"\0") + bytes([0 if request[0] == _STOP_PLANNER else errno.ENOEXEC])
        return None

    def _localise(self, channel: int, payload: bytes) -> None:
        if channel == 0 and len(payload) >= _POSITION.size:
            position, attitude = _POSITION.unpack_from(payload), None
        elif channel == 1 and len(payload) >= _POSE.size and payload[0] == 8:
            pose = _POSE.unpack_from(payload)
            position, attitude = pose[:3], pose[3:]
        else:
            if channel == 1 and payload and payload[0] >= supervisor_port.EMERGENCY_STOP:
                supervisor_port.obey(self.supervisor, payload, self.now_ms)
            return
        self.pose_ms = self.now_ms
        if self.params.values["stabilizer.estimator"] == KALMAN:
            self.estimator.fuse(position, attitude)

    def _param_written(self, name: str) -> None:
        values = self.params.values
        if name.startswith(("ctrlLee.", "quadSysId.")):
            self._lee.load(values)
        elif name.startswith("ctrlMel."):
            self._mellinger.load()
        elif name.startswith(("pid_", "posCtlPid.", "velCtlPid.")):
            self._pid.load()
        elif name in self._selected:
            self._select(name)
        elif name == "system.assertInfo" and values[name]:
            self._say(f"SYS: {self._last_assert}")
            values[name] = 0
        elif name == "system.doAssert" and values[name]:
            raise AssertionFailed("system.doAssert was set")
        elif name == "kalman.resetEstimation" and values[name] and values["stabilizer.estimator"] == KALMAN:
            self.estimator.reset()
            values[name] = 0

    def _select(self, name: str) -> None:
        """Zero means the build's default, a number that it lacks is undone, and only a change starts anything anew."""
        values, is_estimator = self.params.values, name == "stabilizer.estimator"
        if is_estimator:
            default, last = _COMPLEMENTARY, KALMAN
        else:
            default, last = (_OUT_OF_TREE, _OUT_OF_TREE) if self._has_app else (_PID, _LEE)
        before = self._selected[name]
        chosen = values[name] = self._selected[name] = before if values[name] > last else values[name] or default
        if chosen == before:
            return
        if is_estimator:
            self.estimator.reset()
            values["kalman.resetEstimation"] = 0
        elif chosen == _LEE:
            self._lee = Lee(values, self._vehicle.stock.motor_thrust)
        elif chosen == _PID:
            self._pid = self._new_pid()
        elif chosen == _MELLINGER:
            self._mellinger = Mellinger(values)
        elif chosen == _OUT_OF_TREE:
            self.core = FlightCore()

    def _say(self, line: str) -> None:
        text = f"{line}\n".encode()
        for start in range(0, len(text), _MOST_PAYLOAD):
            self.link.reply(b"\0" + text[start : start + _MOST_PAYLOAD])
