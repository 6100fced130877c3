"""The real binding, compiled for this computer, in the place of the simulator's direct calls to the core."""

import importlib.util
import math
import re
import shutil
import tempfile
from collections import deque
from pathlib import Path

from _cfdock_core import ffi as core_ffi
from cffi import FFI

from estimation.rotations import from_yaw
from onboard.flight_core import CoreOutput, FlightCore

BINDING = Path(__file__).resolve().parents[2] / "onboard" / "crazyflie" / "dock_app.c"
STAND_IN = Path(__file__).with_name("firmware.h")
_PLANNER, _RADIO = 1, 2
_UART_QUEUE, _UART_BYTES_PER_MS = 64, 11
_LOG_IDS = {b"locSrvZ.tick": 7, b"kalman.varX": 8}


def write_headers(folder):
    sources = "".join(path.read_text() for path in BINDING.parent.glob("*.[ch]"))
    for header in re.findall(r'#include "(?!dock)(.+)"', sources):
        (folder / header).write_text(f'#include "{STAND_IN}"\n')


def compile_binding(folder):
    """Gives the path of an extension module."""
    write_headers(folder)
    own, services = re.sub(r"(?m)^#.*", "", STAND_IN.read_text().split("/* Only")[0]).split("/* The services")
    core, ffi = BINDING.parents[1] / "core", FFI()
    ffi.cdef(f'{own} extern "Python+C" {{ /* {services} }} void *core_state(void), *core_input(void);')
    ffi.set_source(
        "_binding",
        f'#include "{BINDING}"\nvoid *core_state(void) {{ return &dock; }} void *core_input(void) {{ return &input; }}',
        sources=[str(path) for path in sorted(core.glob("*.c"))],
        include_dirs=[str(folder), str(core)],
        extra_compile_args=["-O2", "-Wall", "-Wextra", "-Werror", "-ffp-contract=off"],
    )
    return Path(ffi.compile(tmpdir=str(folder)))


def load_binding(path, folder):
    """From a copy, since its variables are static and each vehicle needs its own."""
    copy = shutil.copy(path, tempfile.mkdtemp(dir=folder))
    return importlib.util.module_from_spec(importlib.util.spec_from_file_location("_binding", copy))


class BoundCore(FlightCore):
    """Gives the binding what the firmware would, in the firmware's units and at 1 kHz."""

    def __init__(self, module, firmware):
        self.ffi, self.lib, self.firmware = module.ffi, module.lib, firmware
        self.state = core_ffi.cast("dock_t *", self.lib.core_state())
        self.input = core_ffi.cast("dock_input_t *", self.lib.core_input())
        self.commanded, self.priority = self.ffi.new("setpoint_t *"), _PLANNER
        self.now_ms, self.calls, self.bauds = firmware.now_ms, 0, []
        self.line, self.uart, self.uplink, self.downlink = deque(), deque(), deque(), deque()
        self._received_ms = firmware.commander.received_ms
        for name, service in self._services().items():
            self.ffi.def_extern(name, onerror=self._failed)(service)
        self.failures = []
        self.lib.controllerOutOfTreeInit()

    def _failed(self, _, error, __):
        self.failures.append(error)

    def _services(self):
        ffi, firmware = self.ffi, self.firmware
        return {
            "xTaskGetTickCount": lambda: self.now_ms,
            "usecTimestamp": lambda: 1000 * self.now_ms,
            "appchannelReceiveDataPacket": lambda to, _, wait: self._poll(self.uplink, to, wait),
            "appchannelSendDataPacket": lambda data, size: self.downlink.append(ffi.buffer(data, size)[:]) or 1,
            "appchannelHasOverflowOccurred": lambda: False,
            "commanderGetSetpoint": lambda to, _: ffi.memmove(to, self.commanded, ffi.sizeof("setpoint_t")),
            "commanderSetSetpoint": self._set_setpoint,
            "commanderGetActivePriority": lambda: self.priority,
            "supervisorCanFly": lambda: firmware.supervisor.can_fly,
            "supervisorRequestArming": firmware.supervisor.request_arming,
            "logGetVarId": lambda *name: _LOG_IDS.get(b".".join(map(ffi.string, name)), 0),
            "logVarIdIsValid": lambda variable: variable in _LOG_IDS.values(),
            "logGetFloat": lambda _: firmware.estimator.variances[0],
            "logGetUint": lambda _: (firmware.pose_ms or 0) & 0xFFFF,
            "uart1Test": lambda: bool(self.bauds),
            "uart1Init": self.bauds.append,
            "uart1GetDataWithTimeout": lambda to, wait: self._poll(self.uart, to, wait),
        }

    def _poll(self, queue, to, wait):
        assert wait == 0, "the stabilizer must never wait"
        data = queue.popleft() if queue else b""
        self.ffi.memmove(to, data, len(data))
        return len(data)

    def _set_setpoint(self, setpoint, priority):
        if priority >= self.priority:
            setpoint.timestamp = self.firmware.commander.refreshed_ms = self.now_ms
            self.commanded[0], self.priority = setpoint[0], priority

    def _follow_commander(self):
        commander = self.firmware.commander
        if commander.planner_in_charge:
            self.priority = _PLANNER
            if self.firmware.supervisor.can_fly:
                self.commanded = self.ffi.new("setpoint_t *", {"timestamp": self.now_ms})
        elif commander.received_ms != self._received_ms:
            self._received_ms, self.priority = commander.received_ms, _RADIO
            self.commanded = commanded = self.ffi.new("setpoint_t *", {"timestamp": commander.received_ms})
            if wanted := commander.setpoint:
                commanded.mode = (self.lib.modeAbs,) * 4
                commanded.position, commanded.velocity, commanded.acceleration = wanted[:3]
                commanded.attitudeQuaternion = from_yaw(wanted.yaw)
                commanded.attitudeRate.yaw = math.degrees(wanted.yaw_rate)

    def receive(self, packet):
        self.uplink.append(packet)

    def receive_camera(self, data):
        self.line.extend(bytes([byte]) for byte in data)

    def next_packet(self):
        return self.downlink.popleft() if self.downlink else None

    def call(self, sensors, state):
        for _ in range(min(_UART_BYTES_PER_MS, len(self.line))):
            self.uart.append(self.line.popleft())
        assert len(self.uart) <= _UART_QUEUE
        assert len(self.uplink) <= 10
        control = self.ffi.new("control_t *")
        self.calls += 1
        self.lib.controllerOutOfTree(control, self.ffi.NULL, sensors, state, self.calls)
        assert not self.failures
        assert control.controlMode == self.lib.controlModeForce
        return tuple(control.normalizedForces)

    def step(self, time_ms, accelerometer, gyro, position, velocity, attitude, *_):
        """The binding must find the setpoint and the ages for itself, and deal with the supervisor itself."""
        sensors = self.ffi.new("sensorData_t *", ([a / 9.81 for a in accelerometer], [*map(math.degrees, gyro)]))
        state = self.ffi.new("state_t *", (position, velocity, attitude))
        self.now_ms = time_ms - 1
        self.call(sensors, state)
        self.now_ms = time_ms
        self._follow_commander()
        return CoreOutput(self.call(sensors, state), feed_watchdog=False, disarm=False)
