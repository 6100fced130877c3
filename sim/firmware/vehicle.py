"""One vehicle's firmware: its packet services and its stabiliser loop."""

import errno
import struct

from config.vehicles import Vehicle
from estimation.rotations import ZERO, Vec3
from onboard.flight_core import FlightCore, Quadruple, protocol_version
from sim.air_link import AirLink
from sim.firmware import supervisor
from sim.firmware.commander import AssertionFailed, Commander
from sim.firmware.estimator import Estimator
from sim.firmware.lee import OFF, Lee
from sim.firmware.logs import Logs
from sim.firmware.params import Params
from sim.firmware.variables import stock_variables

PROTOCOL = 12
TICK_MS = 2
_PARAM, _LEGACY_SETPOINT, _MEMORY, _LOG, _LOCALIZATION, _SETPOINT, _HIGH_LEVEL, _SUPERVISOR = range(2, 10)
_PLATFORM, _LINK = 13, 15
_APP_HEADER, _LOG_DATA_HEADER = b"\xd2", b"\x52"
_KALMAN, _LEE, _OUT_OF_TREE = 2, 5, 6
_APP_QUEUE = 10
_RADIO_TIMEOUT = 1.0
_MOST_PAYLOAD = 30
_POSE, _POSITION = struct.Struct("<x7f"), struct.Struct("<3f")


class Firmware:
    def __init__(self, vehicle: Vehicle, link: AirLink, *, has_app: bool, auto_arm: bool, uptime_ms: int) -> None:
        self.link = link
        self.accelerometer = self.gyro = ZERO
        self.battery_volts = 0.0
        self.reboots = 0
        self._vehicle, self._has_app, self._auto_arm = vehicle, has_app, auto_arm
        self._boot(uptime_ms)

    def _boot(self, uptime_ms: int) -> None:
        self.now_ms = uptime_ms
        self.core = FlightCore() if self._has_app else None
        self.params = Params(self._vehicle, protocol_version() if self._has_app else None, self._param_written)
        values = self.params.values
        self.supervisor = supervisor.Supervisor(values, self._auto_arm, self._say)
        self.estimator = Estimator(values)
        self.commander = Commander(uptime_ms)
        self.logs = Logs(stock_variables(self))
        self.motors: Quadruple = OFF
        self.pose_ms: int | None = None
        self._lee = Lee(values, self._vehicle.stock.motor_thrust)
        self._app_queue: list[bytes] = []
        self._radio_alive = False

    def step(self, t: float, accelerometer: Vec3, gyro: Vec3) -> Quadruple:
        """One tick. Gives the motor commands, from 0 to 1."""
        self.now_ms += TICK_MS
        self.accelerometer, self.gyro = accelerometer, gyro
        try:
            for packet in self.link.step(t):
                self._radio_alive = True
                self._receive(packet)
            if self.estimator.sample(accelerometer, gyro, self.supervisor.flying):
                self._say("ESTKALMAN: State out of bounds, resetting")
            self._stabilise()
        except AssertionFailed as failure:
            self.reboots += 1
            self._boot(0)
            self._say(f"SYS: Assert failed: {failure}")
        if self._radio_alive and t - self.link.heard_at > _RADIO_TIMEOUT:
            self._radio_alive = False
            self.logs.blocks.clear()
            self.link.flush_replies()
        if self.now_ms >= self.logs.due_ms:
            for payload in self.logs.sample(self.now_ms):
                self.link.reply(_LOG_DATA_HEADER + payload)
        return self.motors

    def _stabilise(self) -> None:
        now_ms, commander, guard, values = self.now_ms, self.commander, self.supervisor, self.params.values
        idle = 0.0 if self._auto_arm else values["powerDist.idleThrust"] / 65535
        if commander.planner_in_charge:
            commander.refreshed_ms = now_ms
        if now_ms % supervisor.PERIOD_MS < TICK_MS:
            guard.update(now_ms, self.accelerometer, max(self.motors) > idle, now_ms - commander.refreshed_ms)
        setpoint = commander.setpoint if guard.can_fly else None

        controller, state = values["stabilizer.controller"], self.estimator
        if controller == _OUT_OF_TREE and self.core:
            core, pose_age_ms = self.core, None if self.pose_ms is None else now_ms - self.pose_ms
            while self._app_queue:
                core.receive(self._app_queue.pop(0))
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
            wanted = self._lee.step(state, self.gyro, setpoint)
        else:
            # The other controllers' gains are for a 30 g vehicle: they do not fly these airframes.
            wanted = OFF if setpoint is None else (1.0, 0.5, 1.0, 1.0)

        if guard.motors_allowed:
            a, b, c, d = wanted
            excess = max(a, b, c, d, 1.0) - 1.0
            self.motors = (
                max(a - excess, idle),
                max(b - excess, idle),
                max(c - excess, idle),
                max(d - excess, idle),
            )
        else:
            self.motors = OFF

    def _receive(self, packet: bytes) -> None:
        port, channel, payload = packet[0] >> 4, packet[0] & 3, packet[1 : 1 + _MOST_PAYLOAD]
        if port == _LOCALIZATION:
            self._localise(channel, payload)
        elif port == _SETPOINT:
            self.commander.receive(channel, payload, self.now_ms)
        elif port == _LEGACY_SETPOINT:
            self.commander.store(None, self.now_ms)
        elif port == _PLATFORM and channel == 2:
            if self.core and len(self._app_queue) < _APP_QUEUE:
                self._app_queue.append(payload)
        elif (answer := self._answer(port, channel, payload)) is not None:
            self.link.reply(bytes([port << 4 | channel]) + answer)

    def _answer(self, port: int, channel: int, request: bytes) -> bytes | None:
        if port == _LINK:
            return {0: request, 1: b"Bitcraze Crazyflie".ljust(_MOST_PAYLOAD, b"\0"), 3: b""}.get(channel)
        if not request:
            return None
        if port == _PARAM:
            return self.params.answer(channel, request)
        if port == _LOG and channel < 2:
            return self.logs.control(request, self.now_ms) if channel else self.logs.toc.answer(request)
        if port == _SUPERVISOR:
            return self._supervise(channel, request)
        if port == _PLATFORM and channel == 1:
            facts = {0: struct.pack("<i", PROTOCOL), 1: b"simulated", 2: b"Simulated Bolt"}
            return request[:1] + facts[request[0]] if request[0] in facts else None
        if port == _MEMORY and channel == 0 and request[0] == 1:
            return b"\x01\x00"
        if port == _HIGH_LEVEL:
            # Only the idle planner is modelled, so every trajectory is refused.
            return request[:3].ljust(3, b"\0") + bytes([errno.ENOEXEC])
        return None

    def _supervise(self, channel: int, request: bytes) -> bytes | None:
        guard, command = self.supervisor, request[0]
        reply = bytes([command | 0x80])
        if channel == 0 and 1 <= command <= 12:
            return reply + (struct.pack("<H", guard.info) if command == 12 else bytes([guard.info >> command - 1 & 1]))
        if channel == 1 and command == 1:
            return reply + bytes([guard.request_arming(any(request[1:2])), guard.armed])
        if channel == 1 and command == 2:
            return reply + bytes([guard.request_recovery(), not guard.crashed])
        if channel == 1 and command == 3:
            guard.stop_requested = True
        elif channel == 1 and command == 4:
            guard.watchdog_fed_ms = self.now_ms
        return None

    def _localise(self, channel: int, payload: bytes) -> None:
        if channel == 0 and len(payload) >= _POSITION.size:
            position, attitude = _POSITION.unpack_from(payload), None
        elif channel == 1 and len(payload) >= _POSE.size and payload[0] == 8:
            pose = _POSE.unpack_from(payload)
            position, attitude = pose[:3], pose[3:]
        else:
            return
        self.pose_ms = self.now_ms
        if self.params.values["stabilizer.estimator"] == _KALMAN:
            self.estimator.fuse(position, attitude)
            if not self.estimator.finite:
                raise AssertionFailed("the estimate is not a number")

    def _param_written(self, name: str) -> None:
        values = self.params.values
        if name.startswith("ctrlLee."):
            self._lee.load(values)
        elif name == "stabilizer.estimator" or (name == "kalman.resetEstimation" and values[name]):
            self.estimator.reset()
            values["kalman.resetEstimation"] = 0

    def _say(self, line: str) -> None:
        text = f"{line}\n".encode()
        for start in range(0, len(text), _MOST_PAYLOAD):
            self.link.reply(b"\0" + text[start : start + _MOST_PAYLOAD])
