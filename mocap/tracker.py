"""Checks each frame's poses and keeps a track of each vehicle. It does no I/O."""

import math
from collections.abc import Mapping, Sequence

from config.settings import Config
from config.vehicles import Vehicle
from estimation.rates import RateMeter
from estimation.records import BodyReport, MocapReport, PoseTrouble, Track
from estimation.rotations import ZERO, Quat, Vec3, add_scaled, angle_between, from_yaw, rotate, sub, yaw_of

Frame = Mapping[str, Sequence[float]]
"""Body name to x, y, z, qx, qy, qz, qw, in the stream's own axes."""
Reading = tuple[Vec3, Quat | None] | PoseTrouble

_JUMP = 0.12  # m that a body may be from its predicted place, besides what the next two add; assumed
_MOST_ACCELERATION = 3.0  # m/s² that may have acted since its last pose; assumed
_TIMING_JITTER = 0.15  # s by which a frame's time of arrival may be out; assumed
_LEAP = 0.3
"""m, assumed. A stream that leaps this far from one frame to the next has changed its axes or its unit. However long it
then stays there, it is not the vehicle."""
_LEAP_TIME = 0.05  # s between two frames, up to which that counts as a leap; assumed
_SWAP_MEMORY = 0.7  # s for which each label's last position is compared with new ones; assumed
_SWAP_NEARNESS = 0.5  # a label has crossed if it is under this share as far from the other's place as its own
_TURN = math.radians(40)  # rad that a body may turn from one pose to the next, besides what the next adds; assumed
_MOST_TURN_RATE = 4.0  # rad/s at which it may have turned since its last attitude; assumed
_MOST_TURN_IN_FLIGHT = math.radians(120)  # rad; however long a body was hidden, more is a flip and not a manoeuvre
_FORGET_ON_GROUND = 0.5  # s hidden, after which a standing vehicle may have been carried anywhere; assumed
_VELOCITY_LAG = 0.035  # s over which the velocity is averaged, to smooth mocap's noise; assumed
_SHORTEST_STEP = 0.002  # s that is taken to lie between two frames at the least, since they can arrive in bursts
_UNIT_TOLERANCE = 0.1  # by which a quaternion's length may differ from 1; assumed


class _Body:
    """The validation and the track of one rigid body."""

    def __init__(self, vehicle: Vehicle, report: BodyReport, y_up: bool, origin: Vec3 | None = None) -> None:
        self._origin = origin
        self._heading = vehicle.heading or 0.0
        self.name = vehicle.body
        self._position_only = vehicle.heading is not None
        self.report = report
        self._y_up = y_up
        self._last_values: Sequence[float] | None = None
        self._poses = RateMeter()
        self._streamed: tuple[Vec3, float] = (ZERO, -math.inf)
        self._leapt = False

    def read(self, frame: Frame) -> Reading:
        """The pose in z-up axes, if its values can be a pose at all."""
        values = frame.get(self.name)
        if values is None:
            return PoseTrouble.MISSING
        x, y, z, qx, qy, qz, qw = values
        if not math.isfinite(x + y + z) or x == y == z == 0:
            return PoseTrouble.INVALID
        # A live camera system never gives the same three floats twice.
        previous, self._last_values = self._last_values, (x, y, z)
        if previous == self._last_values:
            return PoseTrouble.FROZEN
        if self._y_up:
            y, z, qy, qz = -z, y, -qz, qy
        length = math.hypot(qx, qy, qz, qw)
        attitude = (
            (qx / length, qy / length, qz / length, qw / length)
            if 1 - _UNIT_TOLERANCE < length < 1 + _UNIT_TOLERANCE
            else None
        )
        return (x, y, z), None if self._position_only else attitude

    def _centred(self, position: Vec3, attitude: Quat | None) -> Vec3:
        """The position with the offset of the rigid body's origin taken off. That offset is ahead, left and up."""
        if self._origin is None:
            return position
        return sub(position, rotate(from_yaw(yaw_of(attitude) if attitude else self._heading), self._origin))

    def forget_if_hidden(self, t: float) -> None:
        track = self.report.track
        if track and t - track.t > _FORGET_ON_GROUND:
            self.report.track = None
        elif track and track.attitude and t - track.attitude_t > _FORGET_ON_GROUND:
            self.report.track = track._replace(attitude=None)

    def has_leapt(self, position: Vec3, t: float) -> bool:
        """Whether the stream has leapt away from the track. That lasts until it leaps again, or is interrupted."""
        (before, then), self._streamed, track = self._streamed, (position, t), self.report.track
        if track is None or t - then > _LEAP_TIME:
            self._leapt = False
        elif math.dist(position, before) > _LEAP:
            self._leapt = then == track.t
        return self._leapt

    def accept(self, position: Vec3, attitude: Quat | None, t: float) -> PoseTrouble | None:
        track, velocity = self.report.track, ZERO
        # The offset is turned by the last believable attitude, since this one may be flipped.
        position = self._centred(position, (track and track.attitude) or attitude)
        if track:
            step = max(t - track.t, _SHORTEST_STEP)
            moved = sub(position, track.position)
            surprise = add_scaled(moved, track.velocity, -step)
            reach = _JUMP + _TIMING_JITTER * math.hypot(*track.velocity) + _MOST_ACCELERATION * step * step / 2
            if math.hypot(*surprise) > reach:
                return PoseTrouble.JUMPED
            velocity = add_scaled(track.velocity, surprise, 1 / (step + _VELOCITY_LAG))

        trouble = None
        if attitude is None:
            trouble = PoseTrouble.NO_ATTITUDE
        elif track and track.attitude:
            most = min(_TURN + _MOST_TURN_RATE * (t - track.attitude_t), _MOST_TURN_IN_FLIGHT)
            trouble = PoseTrouble.FLIPPED if angle_between(attitude, track.attitude) > most else None
        if trouble is None:
            self.report.track = Track(t, position, velocity, attitude, t)
        elif track:
            self.report.track = Track(t, position, velocity, track.attitude, track.attitude_t)
        else:
            self.report.track = Track(t, position, velocity, None, -math.inf)
        self._poses.mark(t)
        return None if self._position_only else trouble

    def count(self, now: float) -> None:
        self.report.rate = self._poses.rate(now)


class Tracker:
    """An outlier filter for mocap, which refuses poses that are frozen, jumped, flipped or swapped."""

    def __init__(self, config: Config) -> None:
        self.report = MocapReport()
        self.in_flight = False
        """Whether a vehicle flies. Only on the ground may one be carried off and put back any way round."""
        y_up = config.mocap.up_axis == "y"
        # Both bodies' origin errors are put down to the passive one: docked, the two then stand as the mounts say.
        origin = config.mocap.seat and sub(config.mocap.seat, (0.0, 0.0, config.docked_spacing))
        self._bodies = (
            _Body(config.active, self.report.active, y_up),
            _Body(config.passive, self.report.passive, y_up, origin),
        )
        self._labelled: list[tuple[Vec3, float]] = [(ZERO, -math.inf)] * 2
        self._swapped = False

    def update(self, frame: Frame, t: float) -> None:
        """Takes one frame. A body whose pose is accepted gets a track whose `t` is this one."""
        self.report.names = tuple(frame)
        active, passive = self._bodies
        if not self.in_flight:
            active.forget_if_hidden(t)
            passive.forget_if_hidden(t)
        readings = (active.read(frame), passive.read(frame))
        swapped = self._watch_for_swap(readings, t)
        for body, reading in zip(self._bodies, readings, strict=True):
            if isinstance(reading, PoseTrouble):
                body.report.trouble = reading
            elif swapped:
                body.report.trouble = PoseTrouble.SWAPPED
            elif body.has_leapt(reading[0], t) and self.in_flight:
                body.report.trouble = PoseTrouble.JUMPED
            else:
                body.report.trouble = body.accept(*reading, t)

    def follow(self, *, passive_flies: bool) -> Track | None:
        """Mocap's poses come in frames, so a tick brings nothing new."""
        return None

    def count(self, now: float) -> None:
        for body in self._bodies:
            body.count(now)

    def _watch_for_swap(self, readings: tuple[Reading, Reading], t: float) -> bool:
        """Follows the stream's own labels: each time they change places, a swap begins or ends.

        Comparing with both tracks sees a swap at 9 cm, which no fixed limit on a jump could.
        """
        positions = [None if isinstance(reading, PoseTrouble) else reading[0] for reading in readings]
        (first, first_t), (second, second_t) = self._labelled
        if t - min(first_t, second_t) < _SWAP_MEMORY:
            crossed = [
                math.dist(position, other) < _SWAP_NEARNESS * math.dist(position, own)
                for position, own, other in ((positions[0], first, second), (positions[1], second, first))
                if position
            ]
            if crossed and all(crossed):
                self._swapped = not self._swapped
                self._labelled.reverse()
        for index, position in enumerate(positions):
            if position:
                self._labelled[index] = (position, t)
        if not self.in_flight and self.report.active.track is None:
            self._swapped = False
        return self._swapped
