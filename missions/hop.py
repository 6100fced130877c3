"""The first few centimetres, where a vehicle that is not what its settings say shows it, and stopping does no harm.

Each vehicle finds the thrust that lifts it, and is then rocked on the spot until its heading and the delay of its
poses are known.
"""

import math
from collections.abc import Callable

from estimation.pose_lag import Lag
from estimation.records import Motors
from estimation.rocking_fit import RockingFit, fit_rocking
from estimation.rotations import ZERO, add, add_scaled, from_yaw, rotate, sideways, sub, tilt_of
from missions import causes
from missions.flight import Flight, GiveUp, Script
from missions.pilot import Pilot
from missions.soft_start import SoftStart, calm

_HEIGHT, _SPEED = 0.03, 0.25  # m, m/s
_LIFTED, _DOWN = 0.015, 0.005  # m; both well above mocap's noise
_LIFT_TIME = 8.0  # s; enough to search up to full throttle, or for the app to balk a few times
_MOST_STRAY, _STRAY_LOOK_AHEAD = 0.2, 0.15  # m, s
# In rad/s RMS. A slow swing, under this many rad/s, leans far for its rate; at first, an offset weight adds a kick.
_MOST_SWING, _MOST_FIRST_SWING, _SLOW_SWING = 0.9, 1.25, 25.0
_THROWN, _STRAIGHT = 0.12, math.cos(math.radians(35))  # m/s as it lifts; of the slide along that
_MOST_TILT = math.radians(20)
_HARMLESS_FALL = 0.08  # m; from 0.11 the floor is met at 1.5 m/s
_HARMLESS_SINKING = 0.16  # m; the same for one that is sunk
_SINK_BY = 0.22  # m; with more it would have too little thrust left to steer with
_FALL_TIME, _HARMLESS_TILT = 0.16, math.radians(20)  # s, rad
_SINKING_TIME, _LOWERING_TIME = 0.2, 1.5  # s, until its thrust has surely fallen; and until it is stopped regardless

_ROCKING_FREQUENCY, _ROCKING_PUSH = 2.0, 0.55  # Hz, m/s²: about 3° of tilt and 3 mm of travel
_EASE_IN, _SETTLING = 0.25, 0.4  # s; until it has settled, its legs may still touch
_ENOUGH_ROCKING, _EASE_OFF = 0.6, 0.975  # rad/s RMS; of the push, each tick: a sluggish vehicle resonates
_ON_LEE = 0.6  # of the push: with lagging motors it is lightly damped near this frequency
_LEAST_ROCKING, _MOST_ROCKING, _FIT_PERIOD = 2.0, 7.0, 0.25  # s; half periods, so that it ends without a jolt
# A heading that is 20° out gives a spiral that widens slowly, and would be found too high up to stop.
_MOST_TURN = math.radians(14)
_SURE = 2.5  # σ
_SHARP, _VAGUE = math.radians(3), math.radians(20)  # σ of a fit that is taken at its word, and of one that says nothing


class _Hop:
    """One vehicle's, from lift-off."""

    def __init__(self, flight: Flight, pilot: Pilot, soft_start: SoftStart) -> None:
        self._throw = ZERO
        self.pilot = pilot
        self._soft_start = soft_start
        self.passed = False
        self._flight = flight
        self._began = flight.now
        self._fit_due = flight.now + _LEAST_ROCKING
        self._gyro: list[tuple[float, float, float]] = []
        self._turning: list[tuple[float, float, float]] = []
        self._buzzed = False
        self._push = self._first_push = _ROCKING_PUSH * (_ON_LEE if pilot.report.controller == "Lee" else 1.0)
        self._places: list[tuple[float, float, float]] = []

    def step(self) -> str | None:
        """Why it must be stopped, if it must."""
        pilot, now = self.pilot, self._flight.now
        # A swing that the rocking no longer feeds is the vehicle's own.
        settled = self._push < self._first_push / 2 and pilot.swing.frequency < _SLOW_SWING
        if now - self._began < _SETTLING and pilot.body.track:
            self._throw = max(self._throw, pilot.body.track.velocity, key=sideways)
        if trouble := _unsteady(pilot, self._wrong_poses, _MOST_SWING if settled else _MOST_FIRST_SWING):
            return trouble
        if self._stray() > _MOST_STRAY:
            return f"slid away at lift-off. {self._wrong_poses() or causes.sliding(pilot, self._slid_as_thrown())}"
        if self.passed:
            return None
        self._rock(now - self._began)
        on_own_gains = self._soft_start.step(now - self._began)
        if now < self._fit_due:
            return None
        self._fit_due, out_of_time = self._fit_due + _FIT_PERIOD, now - self._began > _MOST_ROCKING
        fit = self._fit()
        if fit and (cause := self._fault_in(fit, 0.0 if out_of_time and fit.turn_sigma < _SHARP else _SURE)):
            return f"was stopped at lift-off. {cause}"
        if out_of_time or (on_own_gains and fit and self._fault_in(fit, -_SURE) is None):
            self.passed, pilot.rocking = True, ZERO
            return causes.unfit_to_climb(self._flight, pilot)
        return None

    def _rock(self, elapsed: float) -> None:
        pilot, track, sensors = self.pilot, self.pilot.body.track, self.pilot.report.sensors
        if elapsed > _SETTLING and pilot.swing.size > _ENOUGH_ROCKING and not pilot.swing.buzzing:
            self._push *= _EASE_OFF
        push = self._push * min(elapsed / _EASE_IN, 1.0) * math.sin(math.tau * _ROCKING_FREQUENCY * elapsed)
        pilot.rocking = (push, 0.0, 0.0)
        if elapsed < _SETTLING:
            return
        if sensors and (not self._gyro or sensors.t > self._gyro[-1][0]):
            self._gyro.append((sensors.t, sensors.gyro[0], sensors.gyro[1]))
        if (telemetry := pilot.report.telemetry) and (not self._turning or telemetry.t > self._turning[-1][0]):
            self._turning.append((telemetry.t, *pilot.swing.rate))
        self._buzzed = self._buzzed or pilot.swing.buzzing
        if track and (not self._places or track.t > self._places[-1][0]):
            ahead, left, _ = rotate(from_yaw(-pilot.guide.yaw), sub(track.position, pilot.home))
            self._places.append((track.t, ahead, left))

    def _fit(self) -> RockingFit | None:
        # The gyro is logged too slowly to follow a buzz. The attitude does, though mocap has some part in it.
        return fit_rocking(self._turning if self._buzzed else self._gyro, self._places, _ROCKING_FREQUENCY)

    def _fault_in(self, fit: RockingFit, sigmas: float) -> str | None:
        """One that is beyond its limit by this many σ."""
        if sigmas > 0 and fit.turn_sigma > _VAGUE:
            return None
        if abs(fit.turn) - sigmas * fit.turn_sigma > _MOST_TURN:
            return causes.turned(self.pilot, fit.turn)
        if fit.lag - sigmas * fit.lag_sigma > self._flight.config.safety.max_delay:
            if sigmas >= 0:
                self.pilot.lag_at_hop = Lag(fit.lag, True, False)
            return causes.late_poses(fit.lag)
        return None

    def _wrong_poses(self) -> str | None:
        """They make a sound vehicle swing or slide, so they are ruled out first."""
        fit = self._fit()
        # A quick swing drowns the rocking, and no fault of the poses is as quick.
        return self._fault_in(fit, _SURE) if fit and not self.pilot.swing.buzzing else None

    def _slid_as_thrown(self) -> bool:
        """An offset weight sends it straight the way that it was going as it lifted. Wrong poses make it curve."""
        (x, y, _), slide = self._throw, sub(self.pilot.position, self.pilot.home)
        along = (x * slide[0] + y * slide[1]) / max(sideways(slide), 1e-6)
        return along > max(_THROWN, _STRAIGHT * math.hypot(x, y))

    def _stray(self) -> float:
        """How far from its spot it is about to be."""
        pilot, track = self.pilot, self.pilot.body.track
        if not (track and pilot.seen):
            return 0.0
        return sideways(add_scaled(sub(track.position, pilot.home), track.velocity, _STRAY_LOOK_AHEAD))


def _unsteady(pilot: Pilot, wrong_poses: Callable[[], str | None], most_swing: float) -> str | None:
    if causes.swings(pilot, most_swing):
        return f"began to swing at lift-off. {wrong_poses() or causes.swinging(pilot)}"
    if pilot.heard and pilot.report.telemetry and tilt_of(pilot.report.telemetry.attitude) > _MOST_TILT:
        return f"tipped at lift-off. {wrong_poses() or causes.tipping(pilot)}"
    return None


def hop(flight: Flight) -> Script:
    """One at a time, so that swapped bodies show."""
    hops: list[_Hop] = []
    soft_starts = {pilot: SoftStart(pilot) for pilot in flight.present}
    for pilot in reversed(flight.present):
        for _ in _lift(flight, pilot):
            yield from _watch(flight, hops)
        hops.append(_Hop(flight, pilot, soft_starts[pilot]))
    flight.doing = "Checking how each flies, just off the floor"
    while not all(one.passed for one in hops):
        yield from _watch(flight, hops)


def _lift(flight: Flight, pilot: Pilot) -> Script:
    other, top, began = flight.other(pilot), add(pilot.home, (0.0, 0.0, _HEIGHT)), flight.now
    other_z = other.position[2] if other.seen and not other.flying else math.inf
    # Until a stock vehicle lifts, a higher setpoint would only wind up its integrals.
    pilot.start_flying(top if pilot.has_app else pilot.home, _SPEED)
    thrown = False
    while pilot.height < _LIFTED:
        thrown = thrown or pilot.swing.size > _ENOUGH_ROCKING
        if other.position[2] > other_z + _LIFTED:
            yield from _stop(flight, "the wrong body moved: active.body and passive.body are swapped in mocap")
        if flight.now - began > _LIFT_TIME or (pilot.heard and causes.at_full_throttle(pilot)):
            yield from _stop(flight, f"the {pilot.role} vehicle did not lift off. {causes.not_lifting(pilot, thrown)}")
        if trouble := _unsteady(pilot, lambda: None, _MOST_FIRST_SWING):
            yield from _stop(flight, f"the {pilot.role} vehicle {trouble}")
        then = flight.now
        yield
        if pilot.running and pilot.seen and pilot.heard:
            pilot.hover_throttle.ramp(flight.now - then)
    pilot.hover_throttle.lifted()
    pilot.guide.go(top, _SPEED)


def _watch(flight: Flight, hops: list[_Hop]) -> Script:
    """For one tick."""
    for one in hops:
        if trouble := one.step():
            yield from _stop(flight, f"the {one.pilot.role} vehicle {trouble}")
    yield


def _stop(flight: Flight, reason: str) -> Script:
    """At once where a fall is harmless. Any other vehicle steers until it is on the floor."""
    flight.committed, began = True, flight.now
    for pilot in flight.present:
        calm(pilot)
    while True:
        for pilot in flight.present:
            low, swing = pilot.height < _HARMLESS_FALL, pilot.swing
            pilot.rocking = ZERO
            if pilot.height < _HARMLESS_SINKING:
                pilot.sink_by = _SINK_BY
            pilot.guide.go_to_height(pilot.home[2] - _HEIGHT, 2 * _SPEED)
            upright = swing.tilt_after_falling(_FALL_TIME, pilot.vehicle.motor_lag) < _HARMLESS_TILT
            down = pilot.height < _DOWN and flight.now - began > _SINKING_TIME
            if (low and upright and not swing.buzzing) or down or flight.now - began > _LOWERING_TIME:
                pilot.demand.motors = Motors.OFF
        if not any(pilot.flying for pilot in flight.present):
            raise GiveUp(reason)
        yield
