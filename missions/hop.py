"""The hop: a test hover a few centimetres up, where a wrong setting shows and stopping does little harm.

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

_HEIGHT = 0.03  # m above the floor; low enough for a fall to be harmless
_SPEED = 0.25  # m/s at which the setpoint rises to that height; assumed
_LIFTED = 0.015  # m up, from which a vehicle counts as having lifted; well above mocap's noise
_DOWN = 0.005  # m up, under which it counts as back on the floor; also well above mocap's noise
_LIFT_TIME = 13.0
"""s allowed for a lift-off. The app may sit down again a few times, and its integrator takes seconds to outweigh a
biased accelerometer. Some simulated lift-offs outlasted 8 s."""
_THROWN = 0.6  # rad/s RMS, which no vehicle has while it stands
_THROWN_HARD = 0.9  # rad/s RMS; its thrust is taken back, while the floor is near enough to catch it
_LEVELLING_TIME = 1.5  # s for which the motors run so that a stock filter can find level; assumed
_CLEARING_TIME = 0.06  # s for which they then stop, which clears the controller's integrals; assumed
_LEAST_ROCKING = 2.0  # s before the first verdict on the poses; four periods of the rocking
_MOST_ROCKING = 9.0  # s after which the verdict is given on what is known; assumed
_LEAST_HOVER = 2.0  # s, in which a swing or an offset weight shows
_VERDICT_PERIOD = 0.5 / FREQUENCY  # s; half a period of the rocking, so that it ends without a jolt

_MOST_STRAY = 0.2  # m sideways from its spot; a simulated ordinary lab's offset weight gives up to 0.12
_STRAY_LOOK_AHEAD = 0.15  # s of its present velocity that are added to that distance; assumed
_MOST_TILT = math.radians(20)  # rad, beyond which it counts as tipping over; assumed
_MOST_SWING = 1.25  # rad/s RMS, with room for what the rocking and an offset weight add; chosen in simulated flights
_MOST_OWN_SWING = 0.9  # rad/s RMS, for a slow swing that lasts once the rocking has eased off; assumed
_SLOW_SWING = 25.0  # rad/s of frequency; a slower swing leans far for its rate, and so is stopped sooner

_RUNAWAY_SWING = 1.15
"""rad/s RMS. A stock vehicle that swings back this hard is out of hand before its third reversal. A simulated ordinary
lab's offset weight gives up to 0.95."""
_SOFT_RUNAWAY_SWING = 1.45  # rad/s RMS; the same on softened gains, where an offset weight gives up to 1.3
_SLOWEST_BUZZ = 33.0  # rad/s of frequency; anything quicker is the rate loop's buzz, which stays small

_FLUNG = 1.9
"""rad/s of tipping as a PID vehicle leaves the floor; a simulated ordinary lab's reach 1.4. From this rate PID's answer
flips the vehicle, so the motors are stopped at once. Stopped any later, they would go on turning it as they run
down."""
_SOFT_FLUNG = 2.5  # rad/s; the same on softened gains

_HARMLESS_FALL = 0.08  # m; from 0.11 the floor is met at 1.5 m/s, which is assumed to break a vehicle
_HARMLESS_SINKING = 0.16  # m; the same for a vehicle that sinks under power
_SINK_BY = 0.22  # m that its setpoint is put under it; with more it would have too little thrust left to steer with
_FALL_TIME = 0.16  # s; the longest harmless fall takes 0.13, and the motors must first run down
_HARMLESS_TILT = math.radians(20)  # rad on meeting the floor; 30° is assumed to break a vehicle
_SINKING_TIME = 0.2  # s until the thrust of a vehicle that is told to sink has surely fallen; assumed
_LOWERING_TIME = 1.5  # s after which its motors are stopped wherever it is; assumed
_HEIGHT_IN_WANDERS = 7  # times the position's wander, added to _HEIGHT; assumed
_LIFTED_IN_WANDERS = 4  # times the wander, added to _LIFTED so that noise does not pass for a lift-off
_STRAY_IN_WANDERS = 6  # times the wander, added to _MOST_STRAY; assumed


class _Hop:
    """The checks on one vehicle's test hover, from its lift-off until it may climb."""

    def __init__(self, flight: Flight, pilot: Pilot, soft_start: SoftStart, rocking: Rocking) -> None:
        self.pilot = pilot
        self.passed = False
        self._flight, self._soft_start, self._began = flight, soft_start, flight.now
        self._rocking = rocking
        self._verdict_due = _LEAST_ROCKING

    def step(self) -> str | None:
        """Takes one tick. Returns why the vehicle must be stopped, or None if it may go on."""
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
    """Words the reason for a stop. Bad poses make a sound vehicle swing, so if they are bad, only they are named."""
    blame = None if pilot.system.is_on_board else rocking.blame()
    return f"was stopped at lift-off. {blame}" if blame else "{} at lift-off. {}".format(*trouble)


def _runs_away(pilot: Pilot) -> bool:
    swing = pilot.swing
    slow = swing.frequency < _SLOWEST_BUZZ
    most = _RUNAWAY_SWING if pilot.demand.rate_gain_share == 1 else _SOFT_RUNAWAY_SWING
    swings_back_hard = swing.size > most and 0 < swing.reversals <= 2
    return pilot.on_pid and slow and swings_back_hard


def _unsteadiness(pilot: Pilot, most_swing: float) -> tuple[str, str] | None:
    """What an unsteady vehicle did, and the cause to give if its poses are sound. None if it is steady."""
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
        if stray > _MOST_STRAY + _STRAY_IN_WANDERS * pilot.system.wander:
            return "slid away", causes.thrown(pilot)
    return None


def hop(flight: Flight) -> Script:
    """Lifts the vehicles and checks how they fly. They lift one at a time, so that swapped rigid bodies show."""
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
    """Runs the motors on the floor, since a stock filter that gets no attitudes finds level only once they run.

    A short stop then clears the integrals that have wound up meanwhile, which would throw the vehicle as it lifts.
    """
    if not pilot.has_app and not pilot.gets_attitudes:
        pilot.start_flying(pilot.home, _SPEED)
        yield from flight.pause(_LEVELLING_TIME)
        pilot.demand.motors = Motors.IDLE
        yield from flight.pause(_CLEARING_TIME)


def _lift(flight: Flight, pilot: Pilot, rocking: Rocking) -> Script:
    wander = pilot.system.wander
    if wander:
        pilot.home = pilot.position
    other, top, began = (
        flight.other(pilot),
        add(pilot.home, (0.0, 0.0, _HEIGHT + _HEIGHT_IN_WANDERS * wander)),
        flight.now,
    )
    # Only mocap can take one vehicle for the other.
    other_z = other.position[2] if other.seen and not (other.flying or pilot.system.is_on_board) else math.inf
    name, was_thrown = f"the {pilot.role} vehicle", False
    # Until a stock vehicle lifts, a higher setpoint would only wind up its integrals.
    pilot.start_flying(top if pilot.has_app else pilot.home, _SPEED)
    while pilot.height < _LIFTED + _LIFTED_IN_WANDERS * wander:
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
    """Checks the vehicles that have lifted, for one tick, and stops the flight if one of them fails."""
    for one in hops:
        if trouble := one.step():
            yield from _stop(flight, f"the {one.pilot.role} vehicle {trouble}")
    yield


def _stop(flight: Flight, reason: str) -> Script:
    """Sets the vehicles down and gives up.

    Where the measured height wanders, no fall is known to be harmless, so that is left to the ordinary landing, which
    feels for the floor.
    """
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
    """Whether it is better to stop this vehicle's motors now than to let it steer down."""
    swing = pilot.swing
    upright = swing.tilt_after_falling(_FALL_TIME, pilot.vehicle.motor_lag) < _HARMLESS_TILT and not swing.buzzing
    # A vehicle that does not swing may have wrong poses, and would then steer itself ever further off.
    return pilot.height < _HARMLESS_FALL and (upright or swing.reversals < 2)
