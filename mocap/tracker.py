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

# A body may be this far from its predicted place, plus what acceleration and clock jitter can add.
_JUMP = 0.12
_MOST_ACCELERATION = 3.0
_TIMING_JITTER = 0.15
# A stream that leaps this far, m, within this time, s, has changed its axes or its unit. However long it then
# stays there, it is not the vehicle.
_LEAP, _LEAP_TIME = 0.3, 0.05
_SWAP_MEMORY = 0.7
_TURN = math.radians(40)
_MOST_TURN_RATE = 4.0
# However long a body was hidden, half a turn in flight is a flip and not a manoeuvre.
_MOST_TURN_IN_FLIGHT = math.radians(120)
_FORGET_ON_GROUND = 0.5
_VELOCITY_LAG = 0.035
_SHORTEST_STEP = 0.002


class _Body:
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
        attitude = (qx / length, qy / length, qz / length, qw / length) if 0.9 < length < 1.1 else None
        return (x, y, z), None if self._position_only else attitude

    def _centred(self, position: Vec3, attitude: Quat | None) -> Vec3:
        """Less its rigid body's origin, which is given ahead, left and up."""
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
        """From one leap until the next, or until the stream is interrupted."""
        (before, then), self._streamed, track = self._streamed, (position, t), self.report.track
        if track is None or t - then > _LEAP_TIME:
            self._leapt = False
        elif math.dist(position, before) > _LEAP:
            self._leapt = then == track.t
        return self._leapt

    def accept(self, position: Vec3, attitude: Quat | None, t: float) -> PoseTrouble | None:
        track, velocity = self.report.track, ZERO
        # By the last believable attitude, since this one may be flipped.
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
    def __init__(self, config: Config) -> None:
        self.report = MocapReport()
        self.in_flight = False
        """On the ground a vehicle may be carried off and put back any way round; in flight it may not."""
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
        """A body whose pose is accepted gets a track whose `t` is this one."""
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
                math.dist(position, other) < 0.5 * math.dist(position, own)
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
