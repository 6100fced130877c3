"""Keeps a vehicle's true heading where it is wanted, when its own estimate gets no attitude and drifts."""

from estimation.records import Setpoint, Telemetry, Track
from estimation.rotations import wrap, yaw_of

_SHARE_PER_POSE = 0.01
"""This averages over about a second of poses, so that the two streams' delays in a turn hardly show."""
_MOST_APART = 0.1  # s between the two readings, for them to be compared; assumed


class HeadingDrift:
    def __init__(self) -> None:
        self._angle = 0.0

    def compare(self, telemetry: Telemetry | None, track: Track) -> None:
        if telemetry and track.attitude and abs(track.attitude_t - telemetry.t) < _MOST_APART:
            drift = yaw_of(telemetry.attitude) - yaw_of(track.attitude)
            self._angle += _SHARE_PER_POSE * wrap(drift - self._angle)

    def corrected(self, setpoint: Setpoint) -> Setpoint:
        return setpoint._replace(yaw=wrap(setpoint.yaw + self._angle)) if self._angle else setpoint
