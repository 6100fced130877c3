"""The C core, as the simulator calls it. The firmware binding makes the same calls."""

import struct
from typing import NamedTuple

from _cfdock_core import ffi, lib

Triple = tuple[float, float, float]
Quadruple = tuple[float, float, float, float]

# The three parts of `dock_input_t`. They are in the computer's own layout, which packs floats fastest.
_SENSED = struct.Struct("16f")
_SETPOINT = struct.Struct("11fI")
_TIMES = struct.Struct("3I")
_TIMES_AT = _SENSED.size + _SETPOINT.size  # bytes
_OUTPUT = struct.Struct("4f??")  # `dock_output_t`
_NO_SETPOINT = (0.0,) * 11  # one for each float of `_SETPOINT`
_NEVER = 0xFFFFFFFF  # ms; the greatest age that the core's 32 bits hold


class Setpoint(NamedTuple):
    """The commander's flight setpoint, in the world frame and SI units."""

    position: Triple
    velocity: Triple
    acceleration: Triple
    yaw: float
    yaw_rate: float


class CoreOutput(NamedTuple):
    motors: Quadruple
    """Commands of M1 to M4, 0 to 1."""
    feed_watchdog: bool
    """The core flies by itself: refresh the commander's timestamp, or the supervisor will lock."""
    disarm: bool
    """It has landed by itself."""


def protocol_version() -> int:
    """The value of the read-only uint8 param `dock.version`, by which the station knows the app."""
    return int(lib.DOCK_PROTOCOL_VERSION)


def settings_count() -> int:
    """The value of the read-only uint8 param `dock.settings`."""
    return int(ffi.sizeof("dock_settings_t") // ffi.sizeof("float"))


class FlightCore:
    def __init__(self) -> None:
        self.state = ffi.new("dock_t *")
        self._input = ffi.new("dock_input_t *")
        self._output = ffi.new("dock_output_t *")
        self._packet = ffi.new("uint8_t[]", lib.DOCK_PACKET_SIZE)
        self._input_bytes = ffi.buffer(self._input)
        self._output_bytes = ffi.buffer(self._output)
        self._packet_bytes = ffi.buffer(self._packet)
        self._setpoint: Setpoint | None = None
        lib.dock_init(self.state)

    def receive(self, packet: bytes) -> None:
        """One app-channel payload from the ground."""
        lib.dock_receive(self.state, packet, len(packet))

    def receive_camera(self, data: bytes) -> None:
        """Bytes from the camera's serial line."""
        lib.dock_receive_camera(self.state, data, len(data))

    def note_variance(self, variance: float) -> None:
        """The stock estimator's, of x, before each step. It shows whether a Lighthouse or Loco deck feeds it."""
        lib.dock_note_variance(self.state, variance)

    def next_packet(self) -> bytes | None:
        """The next app-channel payload for the ground. Call it after each step until it gives None."""
        length = lib.dock_next_packet(self.state, self._packet)
        return self._packet_bytes[:length] if length else None

    def step(
        self,
        time_ms: int,
        accelerometer: Triple,
        gyro: Triple,
        position: Triple,
        velocity: Triple,
        attitude: Quadruple,
        setpoint: Setpoint | None,
        setpoint_age_ms: int,
        pose_age_ms: int | None,
    ) -> CoreOutput:
        """One 2 ms tick, in SI units, also while disarmed.

        Position, velocity and attitude are the stock estimate. The setpoint is None for a stop, and
        whenever the supervisor forbids flight. The ages count from the last such packet from the ground.
        """
        if setpoint is not self._setpoint:
            self._setpoint = setpoint
            wanted = (*setpoint[0], *setpoint[1], *setpoint[2], *setpoint[3:]) if setpoint else _NO_SETPOINT
            _SETPOINT.pack_into(self._input_bytes, _SENSED.size, *wanted, setpoint is not None)
        (ax, ay, az), (p, q, r), (x, y, z), (vx, vy, vz) = accelerometer, gyro, position, velocity
        qx, qy, qz, qw = attitude
        _SENSED.pack_into(self._input_bytes, 0, ax, ay, az, p, q, r, x, y, z, vx, vy, vz, qx, qy, qz, qw)
        pose_age_ms = _NEVER if pose_age_ms is None else pose_age_ms
        _TIMES.pack_into(self._input_bytes, _TIMES_AT, time_ms & _NEVER, setpoint_age_ms, pose_age_ms)
        lib.dock_step(self.state, self._input, self._output)
        a, b, c, d, feed_watchdog, disarm = _OUTPUT.unpack_from(self._output_bytes)
        # A named tuple's own constructor is too slow for a thousand calls in each simulated second.
        return tuple.__new__(CoreOutput, ((a, b, c, d), feed_watchdog, disarm))

    @property
    def onboard(self) -> bool:
        """Whether it flies on its own estimate."""
        return bool(self.state.onboard)

    def estimate(self) -> tuple[Triple, Quadruple] | None:
        """Position relative to the passive vehicle, and attitude; None before the filter starts."""
        estimate = self.state.estimate
        if not estimate.started:
            return None
        p, q = estimate.position, estimate.attitude
        return (p.x, p.y, p.z), (q.x, q.y, q.z, q.w)
