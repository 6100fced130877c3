"""The first few centimetres, where a vehicle that is not what its settings say shows it, and stopping does no harm.

Each vehicle finds the thrust that lifts it, and is then rocked on the spot until its heading and the delay of its
poses are known.
"""

import math
from itertools import chain

from estimation.records import Motors
from estimation.rotations import ZERO, add, add_scaled, sideways, sub, tilt_of
from missions import causes
from missions.flight import Flight, GiveUp, Script
from missions.pilot import Pilot
from missions.rocking import FREQUENCY, Rocking
from missions.soft_start import SoftStart, calm
from missions.step import Grip

_HEIGHT, _SPEED = 0.03, 0.25  # m, m/s
_LIFTED, _DOWN = 0.015, 0.005  # m; both well above mocap's noise
# In s. The app may balk a few times, and its integrator takes seconds to outweigh a biased accelerometer.
_LIFT_TIME = 13.0
_THROWN = 0.6  # rad/s RMS, which no vehicle has while it stands
_THROWN_HARD = 0.9  # rad/s RMS; its thrust is taken back, while the floor is near enough to catch it
_LEVELLING_TIME, _CLEARING_TIME = 1.5, 0.06  # s
_LEAST_ROCKING, _MOST_ROCKING = 2.0, 9.0  # s
_LEAST_HOVER = 2.0  # s, in which a swing or an offset weight shows
_VERDICT_PERIOD = 0.5 / FREQUENCY  # so that the rocking ends without a jolt

_MOST_STRAY, _STRAY_LOOK_AHEAD = 0.2, 0.15  # m, s; an ordinary offset weight gives up to 0.12
_MOST_TILT = math.radians(20)
# In rad/s RMS. The rocking and an offset weight add to any swing, but one that lasts without them is stopped sooner
# if it is slower than this many rad/s, since it then leans far for its rate.
_MOST_SWING, _MOST_OWN_SWING, _SLOW_SWING = 1.25, 0.9, 25.0

# A stock vehicle that swings back this hard, rad/s RMS, is out of hand before its third reversal. An ordinary lab's
# offset weight gives up to 0.95, or 1.3 on softened gains.
# Quicker than this, rad/s, it is the rate loop's buzz, which stays small.
_RUNAWAY_SWING, _SOFT_RUNAWAY_SWING, _SLOWEST_BUZZ = 1.15, 1.45, 33.0

# Leaving the floor on PID, an ordinary lab's vehicles tip at up to 1.4 rad/s. From this, rad/s, on its own gains and
# on softened ones, the answer to the throw flips it, and motors that stop only then go on turning it as they run down.
_FLUNG, _SOFT_FLUNG = 1.9, 2.5

_HARMLESS_FALL = 0.08  # m; from 0.11 the floor is met at 1.5 m/s
_HARMLESS_SINKING = 0.16  # m; the same for one that is sunk
_SINK_BY = 0.22  # m; with more it would have too little thrust left to steer with
_FALL_TIME, _HARMLESS_TILT = 0.16, math.radians(20)  # s, rad
_SINKING_TIME, _LOWERING_TIME = 0.2, 1.5  # s, until its thrust has surely fallen; and until it is stopped regardless


class _Hop:
    """One vehicle's, from lift-off."""

    def __init__(self, flight: Flight, pilot: Pilot, soft_start: SoftStart, rocking: Rocking) -> None:
        self.pilot = pilot
        self.passed = False
        self._flight, self._soft_start, self._began = flight, soft_start, flight.now
        self._rocking = rocking
        self._verdict_due = _LEAST_ROCKING

    def step(self) -> str | None:
        """Why it must be stopped, if it must."""
        pilot, rocking, elapsed = self.pilot, self._rocking, self._flight.now - self._began
        rocking.record()
        by_itself = rocking.eased_off and pilot.demand.rate_gain_share == 1 and pilot.swing.frequency < _SLOW_SWING
        if trouble := _unsteadiness(pilot, _MOST_OWN_SWING if by_itself else _MOST_SWING):
            return _account(trouble, rocking, pilot)
        if self.passed:
            return None
        if pilot.system.is_on_board:
            # Its poses are its own estimate, so they cannot be turned or late against its gyro.
            self.passed = self._soft_start.step(elapsed) and elapsed > _LEAST_HOVER
            return causes.unfit_to_climb(self._flight, pilot) if self.passed else None
        rocking.rock()
        on_own_gains = self._soft_start.step(elapsed)
        if elapsed < self._verdict_due:
            return None
        self._verdict_due += _VERDICT_PERIOD
        known, fault = rocking.verdict(final=elapsed > _MOST_ROCKING)
        if fault:
            return f"was stopped at lift-off. {fault}"
        if not (known and on_own_gains):
            return None
        self.passed, pilot.rocking = True, ZERO
        return causes.unfit_to_climb(self._flight, pilot)


def _account(trouble: tuple[str, str], rocking: Rocking, pilot: Pilot) -> str:
    """Bad poses make a sound vehicle swing, and the operator is then to hear only of them."""
    blame = None if pilot.system.is_on_board else rocking.blame()
    return f"was stopped at lift-off. {blame}" if blame else "{} at lift-off. {}".format(*trouble)


def _runs_away(pilot: Pilot) -> bool:
    swing = pilot.swing
    slow = swing.frequency < _SLOWEST_BUZZ
    most = _RUNAWAY_SWING if pilot.demand.rate_gain_share == 1 else _SOFT_RUNAWAY_SWING
    return pilot.on_pid and slow and swing.size > most and 0 < swing.reversals <= 2


def _unsteadiness(pilot: Pilot, most_swing: float) -> tuple[str, str] | None:
    """What it did, and why if its poses are sound."""
    track, telemetry = pilot.body.track, pilot.report.telemetry
    flung = pilot.on_pid and pilot.height < _LIFTED and not pilot.swing.reversals
    if flung and math.hypot(*pilot.swing.rate) > (_FLUNG if pilot.demand.rate_gain_share == 1 else _SOFT_FLUNG):
        return "was thrown", causes.thrown(pilot)
    if _runs_away(pilot):
        weight = causes.unbalanced(pilot, so_soon=True)
        return ("was thrown", weight) if weight else ("began to swing", causes.swinging(pilot))
    if causes.swings(pilot, most_swing):
        return "began to swing", causes.unbalanced(pilot) or causes.swinging(pilot)
    if telemetry and pilot.heard and tilt_of(telemetry.attitude) > _MOST_TILT:
        return "tipped", causes.thrown(pilot)
    if track and pilot.seen:
        stray = sideways(add_scaled(sub(track.position, pilot.home), track.velocity, _STRAY_LOOK_AHEAD))
        if stray > _MOST_STRAY + 6 * pilot.system.wander:
            return "slid away", causes.thrown(pilot)
    return None


def hop(flight: Flight) -> Script:
    """One at a time, so that swapped bodies show."""
    hops: list[_Hop] = []
    soft_starts = {pilot: SoftStart(pilot) for pilot in flight.present}
    for pilot in reversed(flight.present):
        rocking = Rocking(pilot, flight.config.safety.max_delay)
        for _ in chain(_find_level(flight, pilot), _lift(flight, pilot, rocking)):
            yield from _watch(flight, hops)
        hops.append(_Hop(flight, pilot, soft_starts[pilot], rocking))
    flight.doing = "Checking how each flies, just off the floor"
    while not all(one.passed for one in hops):
        yield from _watch(flight, hops)


def _find_level(flight: Flight, pilot: Pilot) -> Script:
    """A stock filter that gets no attitudes finds it only once the motors run. A stop then clears the integrals
    that have wound up meanwhile, which would throw the vehicle as it lifts."""
    if not pilot.has_app and not pilot.gets_attitudes:
        pilot.start_flying(pilot.home, _SPEED)
        yield from flight.pause(_LEVELLING_TIME)
        pilot.demand.motors = Motors.IDLE
        yield from flight.pause(_CLEARING_TIME)


def _lift(flight: Flight, pilot: Pilot, rocking: Rocking) -> Script:
    wander = pilot.system.wander
    if wander:
        pilot.home = pilot.position
    other, top, began = flight.other(pilot), add(pilot.home, (0.0, 0.0, _HEIGHT + 7 * wander)), flight.now
    # Only mocap can take one vehicle for the other.
    other_z = other.position[2] if other.seen and not (other.flying or pilot.system.is_on_board) else math.inf
    name, was_thrown = f"the {pilot.role} vehicle", False
    # Until a stock vehicle lifts, a higher setpoint would only wind up its integrals.
    pilot.start_flying(top if pilot.has_app else pilot.home, _SPEED)
    while pilot.height < _LIFTED + 4 * wander:
        rocking.record()
        was_thrown = was_thrown or pilot.swing.size > _THROWN
        if other.position[2] > other_z + _LIFTED:
            yield from _stop(flight, "the wrong body moved: active.body and passive.body are swapped in mocap")
        if flight.now - began > _LIFT_TIME or (pilot.heard and causes.at_full_throttle(pilot)):
            yield from _stop(flight, f"{name} did not lift off. {causes.not_lifting(pilot, was_thrown)}")
        if trouble := _unsteadiness(pilot, _MOST_SWING):
            yield from _stop(flight, f"{name} {_account(trouble, rocking, pilot)}")
        then = flight.now
        yield
        if pilot.running and pilot.seen and pilot.heard:
            # On softened gains a throw is ordinary, and more time on the floor would only wind up its integrals.
            wild = pilot.swing.size > _THROWN_HARD and pilot.demand.rate_gain_share == 1
            search = pilot.hover_throttle.retreat if wild else pilot.hover_throttle.ramp
            search(flight.now - then)
    pilot.hover_throttle.lifted()
    pilot.guide.go(top, _SPEED)


def _watch(flight: Flight, hops: list[_Hop]) -> Script:
    """For one tick."""
    for one in hops:
        if trouble := one.step():
            yield from _stop(flight, f"the {one.pilot.role} vehicle {trouble}")
    yield


def _stop(flight: Flight, reason: str) -> Script:
    """Where a height wanders, no fall is known to be harmless, and the ordinary landing feels for the floor."""
    if not flight.config.system.wander:
        with flight.step.gripped(Grip.COMMITTED):
            yield from _sit_down(flight)
    raise GiveUp(reason)


def _sit_down(flight: Flight) -> Script:
    """The motors stop at once where a fall is harmless. Any other vehicle steers until it is on the floor."""
    began = flight.now
    for pilot in flight.present:
        calm(pilot)
        pilot.rocking = ZERO
        pilot.guide.go_to_height(pilot.home[2] - _HEIGHT, 2 * _SPEED)
    while True:
        for pilot in flight.present:
            if pilot.height < _HARMLESS_SINKING:
                pilot.sink_by = _SINK_BY
            down = pilot.height < _DOWN and flight.now - began > _SINKING_TIME
            if down or _may_fall(pilot) or flight.now - began > _LOWERING_TIME:
                pilot.demand.motors = Motors.OFF
        if not any(pilot.flying for pilot in flight.present):
            return
        yield


def _may_fall(pilot: Pilot) -> bool:
    swing = pilot.swing
    upright = swing.tilt_after_falling(_FALL_TIME, pilot.vehicle.motor_lag) < _HARMLESS_TILT and not swing.buzzing
    # One whose poses are wrong steers itself ever further off.
    return pilot.height < _HARMLESS_FALL and (upright or swing.reversals < 2)
