"""The tuning flight: one vehicle hovers and is shaken gently about every axis, so that its answer can be fitted."""

from collections.abc import Generator

from estimation.excitation import DURATION, HEAVE, PITCH, ROLL, YAW, wave, wave_rate
from estimation.records import Excitation, Setpoint
from estimation.rotations import add, from_yaw, rotate, wrap
from missions.flight import Flight, GiveUp, Script
from missions.pilot import Pilot
from missions.step import LONGEST_TICK
from missions.takeoff import take_off

_FADE_IN = 1.0  # s; slow enough to back off before a lively vehicle swings
_FADE_OUT = 0.3  # s over which the shaking ends; assumed
_LONGEST_FLIGHT = 60.0  # s that a tuning flight may last; about twice what it usually takes
_TOUCHDOWN_TIME = 4.0  # s; what a landing takes beyond its descent
_HOLD_TIME = 10.0  # s; as in a survey
_EVENT_STEP = 25  # % of progress between messages in the log, so that a terminal shows few lines

_YAW_RATE_SHARE = 0.5
"""Share of the yaw tone's rate that the setpoint carries. PID ignores a setpoint's turn rate and falls behind, and the
other controllers would spend their throttle on yaw if they were told all of it."""
_GENTLE_SWING = 1.0  # rad/s RMS of roll and pitch together; the failsafe acts at 1.6
_FULL_THROTTLE = 0.99  # share from which a motor counts as at its limit; as for the saturation failsafe
_BACKING_OFF = 1.0  # of the full amplitudes a second, taken off while the vehicle is at a limit; assumed
_RECOVERY = 0.05  # of them a second, given back otherwise; a limit is then touched for a twentieth of the time
_HEAVE_YIELDS_BELOW = 0.5
"""Share of the full amplitudes under which the up-and-down tones shrink too. They give the motor lag and the thrust
curve, and are seldom what swings or saturates a vehicle."""
_LEAST_LEVEL = 0.15
"""Share of the full amplitudes. With less there is nothing to fit, and a swing is not from the shaking."""

_SIDE_ROOM = 0.5  # m to the fence; the vehicle strays by about 0.1
_HEAD_ROOM = 0.35  # m to the ceiling; an untuned vehicle may overshoot its climb
_LEAST_HEIGHT_IN_RADII = 2.8  # of the vehicle; any lower, ground effect adds over 0.1 % to the thrust
_LEAST_HEIGHT = 0.5  # m; any lower, the floor is too near for a vehicle that sinks


def lack_of_height(flight: Flight) -> str | None:
    """Why it cannot be tuned at `mission.height`, with the remedy."""
    config = flight.config
    least = round(max(_LEAST_HEIGHT, _LEAST_HEIGHT_IN_RADII * flight.present[0].vehicle.radius), 2)
    most = config.arena.max[2] - config.arena.floor - _HEAD_ROOM
    if most < least:
        return f"tuning needs an arena that is {least + _HEAD_ROOM:.2f} m high. Raise arena.max, if the room allows"
    if not least <= config.mission.height <= most:
        return f"tuning needs room above and below. Set mission.height between {least:.2f} and {most:.2f} m"
    if _time_to_land(flight) * 2 + DURATION > _LONGEST_FLIGHT - _HOLD_TIME:
        return f"tuning would take over {_LONGEST_FLIGHT:g} s. Lower mission.height, or raise mission.speed"
    return None


def lack_of_room(flight: Flight) -> str | None:
    """Why it cannot be tuned where it stands, with the remedy."""
    if flight.config.arena.has_room(*flight.present[0].position[:2], _SIDE_ROOM):
        return None
    return f"tuning needs {_SIDE_ROOM:g} m between the vehicle and the fence on every side. Move it in"


def take_off_and_tune(flight: Flight) -> Script:
    yield from take_off(flight)
    yield from _Shaking(flight, flight.present[0]).run()


def add_excitation(flight: Flight) -> None:
    """Adds the tuning tones to the setpoint. Call it once the tick's setpoint has been made."""
    demand = flight.present[0].demand
    if demand.excitation is None or demand.setpoint is None:
        return
    (position, velocity, acceleration, yaw, yaw_rate), level, t = demand.setpoint, demand.excitation.level, flight.now
    push = rotate(from_yaw(yaw), (level * wave(PITCH, t), level * wave(ROLL, t), 0.0))
    demand.setpoint = Setpoint(
        position,
        add(velocity, (0.0, 0.0, demand.excitation.heave_level * wave(HEAVE, t))),
        add(acceleration, push),
        wrap(yaw + level * wave(YAW, t)),
        yaw_rate + level * _YAW_RATE_SHARE * wave_rate(YAW, t),
    )


def _time_to_land(flight: Flight) -> float:
    return flight.config.mission.height / flight.config.mission.speed + _TOUCHDOWN_TIME


class _Shaking:
    """The excitation for system identification: it fades the tones in, keeps them within limits, and fades them out."""

    def __init__(self, flight: Flight, pilot: Pilot) -> None:
        self._flight, self._pilot = flight, pilot
        self._deadline = _LONGEST_FLIGHT - _time_to_land(flight) - _FADE_OUT
        self._strength = 1.0
        """The share of the full amplitudes that the vehicle takes without swinging or running out of throttle."""
        self._fade = self._progress = 0.0
        self._told = -1

    def run(self) -> Script:
        flight = self._flight
        while self._progress < 1:
            if flight.flight_time > self._deadline:
                raise GiveUp(f"tuning was held up, and would take over {_LONGEST_FLIGHT:g} s. See the alerts")
            if flight.hold:
                yield from self._wait()
                continue
            self._tell()
            dt = yield from self._shake()
            if self._fade < 1:
                self._fade = min(self._fade + dt / _FADE_IN, 1.0)
            else:
                self._progress = min(self._progress + dt / DURATION, 1.0)
        self._tell()
        while self._fade > 0 and not flight.hold:
            self._fade -= (yield from self._shake()) / _FADE_OUT
        flight.doing = "Tuning is done"

    def _shake(self) -> Generator[None, None, float]:
        """Shakes the vehicle for one tick, and returns that tick's length."""
        flight, pilot = self._flight, self._pilot
        then = flight.step.began = flight.now
        level, heave_level = self._fade * self._strength, self._fade * min(self._strength / _HEAVE_YIELDS_BELOW, 1.0)
        pilot.demand.excitation = Excitation(then, level, heave_level, self._progress, pilot.report.round_trip)
        yield
        dt, telemetry = min(flight.now - then, LONGEST_TICK), pilot.report.telemetry
        too_much = pilot.swing.size > _GENTLE_SWING or (telemetry and telemetry.peak_throttle > _FULL_THROTTLE)
        change = -_BACKING_OFF if too_much else _RECOVERY
        self._strength = max(_LEAST_LEVEL, min(self._strength + change * dt, 1.0))
        return dt

    def _wait(self) -> Script:
        flight = self._flight
        flight.doing, self._fade = f"Tuning is paused: {flight.hold_cause}", 0.0
        patience = min(_HOLD_TIME, self._deadline - flight.flight_time)
        if not (yield from flight.until(lambda: not flight.hold, patience)):
            raise GiveUp(f"tuning cannot go on: {flight.hold_cause}")

    def _tell(self) -> None:
        percent = int(self._progress * 100)
        self._flight.doing = f"Tuning: {percent} %"
        if percent // _EVENT_STEP > self._told:
            self._told = percent // _EVENT_STEP
            self._flight.note("info", f"tuning: {percent} %", self._pilot.role)
