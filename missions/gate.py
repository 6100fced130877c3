"""The drop gate: the paper's two limits, and within them the choice of a good moment."""

import math
from typing import NamedTuple

from config.vehicles import GRAVITY
from estimation.rotations import ZERO, Vec3, add, add_scaled, rotate, scale, sideways, tilt_of, wrap, yaw_of
from missions.cruise import in_space
from missions.flight import Flight, Relative
from missions.snapshot import Condition
from missions.soft_start import has_high_gains

VETO = "mocap's landing point"
STEADINESS = "unsteadiness"
MOTION = ("resting point", "sideways speed")
"""The conditions that rest most on the relative velocity."""
FRESH = 0.05  # s; the oldest data on which a drop is begun or judged; assumed
_RADIO_TIME = 0.015  # s from a stop until the motors begin to run down, for the radio and the dead time; assumed
_SINKING = 5.0  # m/s² at which a vehicle sinks on PID's least thrust, which is set to half of the hover throttle
_SPARE_TIME = 0.02  # s added to the time that setting a vehicle down should take; assumed
_OLDEST_MARKER = 0.2  # s; no drop is begun on an older detection, however long the wait; assumed
_FRESH_MARKER = 0.025
"""s by which a detection may at first be older than the freshest of late, since the estimate is best just after a
detection. Assumed."""
_MARKER_PATIENCE = 0.002  # s more for each second of waiting; assumed
_BEST_LANDING = 0.002
"""m from the platform's centre that the forecast landing point may at first be. Only a very good moment will do at
first, and less is asked as the wait grows. Chosen in simulated flights."""
_LANDING_PATIENCE = 0.0003  # m more for each second of waiting, at first; chosen in simulated flights
_PATIENCE_DOUBLES = 5  # s of waiting after which that allowance is twice its steady growth; assumed
_LANDING_PER_SPREAD = 0.15  # m more for each metre of the forecast's σ; assumed
_LANDING_PER_BLUR = 0.5  # m more for each metre of that σ beyond _SHARP_SPREAD; assumed
_RESTING_PER_BLUR = 2  # the same for the resting point, m for each metre; assumed
_SHARP_SPREAD = 0.008  # m of the forecast's σ; a camera that is less sure than this would keep a strict gate shut
_BEST_SPREAD = 0.001  # m of the forecast's σ that is allowed at first; assumed
_SPREAD_PATIENCE = 0.005  # m more for each second of waiting; assumed
_MOST_HEADING_ERROR = math.radians(8)  # rad; the platform is assumed to catch up to 20°
_MOST_TILT = math.radians(6)  # rad, for either vehicle at the drop; two such tilts stay under what the platform catches
_MOST_TILT_AT_CONTACT = math.radians(10)  # rad; the platform is assumed to catch up to 15°
_MOST_TILT_ON_PID = math.radians(4)
"""rad of forecast tilt at contact, beyond which a vehicle on high PID gains is set down. Its motors jitter with the
gyro's noise, which can treble the forecast."""
_MOST_SWING = 0.8  # rad/s RMS of the active vehicle; with more, its lean turns round during the fall
_SHAKE_MEMORY = 5.0  # s after a burst of shaking for which a PID vehicle is still set down, not dropped; assumed
_MOST_CLOSING_SPEED = 0.15  # m/s up or down between the two at the drop; assumed
_SETTLING_TIME = 0.09  # s for which a bounce and a slide carry the legs on at their speed; chosen in simulated flights
_RESTING_SHARE = 0.27  # of the platform's radius, within which they must be forecast to rest; chosen likewise
_CROSSING_TIME = 0.315
"""s that the legs must take to cross the platform's radius, at the vehicles' RMS relative speed. It is about the time
of a fall and a bounce."""
_SEATED_CROSSING_TIME = 0.26  # s, once the seat is measured and no radius is kept for the rigid bodies' origins
_STOCK_CROSSING_TIME = 0.37
"""s, for two stock vehicles whose filters the station has made quicker. They are steadier than this in all but air that
is too rough to dock in. With the usual limit, a quarter of their drops missed in the simulated rough world."""
_LEAST_WATCH = 4.0  # s for which the relative speed must be watched before its RMS is believed; assumed
_MOST_SLIDING = 1.7
"""Sideways speed at contact, in platform radii a second. The faster the legs arrive, the further an error in that speed
carries them. Assumed."""
_MOST_SLIDING_ON_VISION = 2.1  # radii a second; more, since no radius is kept for the rigid bodies' origins
_UNSEATED_SHARE = 0.25
"""The most that a landing point by mocap may be off centre until the seat is measured, as a share of the platform's
radius. The rest is kept for the rigid bodies' origins."""
_DRAG_RATE = 0.2  # m/s² for each m/s; assumed, as in the app
_UNPOWERED_SHARE = 0.7  # of the time until contact, for which the passive vehicle's motors have run down; assumed
_VETO_SHARE = 0.6  # of the platform's radius; mocap vetoes a drop that it forecasts to land further out; assumed
_UNCERTAINTY_SHARE = 0.7  # of the platform's radius; the most σ of the forecast, however long the wait; assumed


class _Coasting(NamedTuple):
    """The shares of its speed and of its lean that carry the active vehicle on during a fall.

    Its controller takes out the rest meanwhile. The app's and PID's are fitted to simulated drops under a loosened
    gate. Lee's are a guess between the two.
    """

    speed: float
    lean: float


_COASTING_OF_THE_APP = _Coasting(0.8, 0.15)  # fitted to simulated drops
_COASTING_ON_PID = _Coasting(0.6, 0.7)  # fitted to simulated drops
_COASTING_ON_LEE = _Coasting(0.7, 0.5)  # a guess between the two


class View(NamedTuple):
    """The relative state that the gate decides on."""

    relative: Relative
    position_sigma: float
    velocity_sigma: float
    marker_age: float


def view(flight: Flight) -> View | None:
    """The state to decide on: the onboard estimate in onboard mode, and otherwise mocap's."""
    if not flight.wants_onboard:
        mocap = flight.by_mocap()
        return mocap and View(mocap, 0.0, 0.0, 0.0)
    estimate = flight.estimate
    if estimate is None or not flight.onboard:
        return None
    relative = Relative(estimate.position, estimate.velocity, estimate.attitude, flight.now - estimate.t)
    return View(relative, max(estimate.position_sigma[:2]), estimate.velocity_sigma, estimate.marker_age)


def fresh_mocap(flight: Flight) -> Relative | None:
    mocap = flight.by_mocap()
    return mocap if mocap and mocap.age < FRESH else None


def second_opinion(flight: Flight) -> Relative | None:
    """The relative state with which to check the gap, from the positioning system if possible.

    Where that system errs by more than the gap, there is only the camera's estimate to use.
    """
    if flight.config.system.can_judge_a_drop:
        return flight.by_mocap()
    seen = view(flight) if flight.wants_onboard else None
    return seen.relative if seen else None


def _fall_time(flight: Flight, gap: float, acceleration: float = GRAVITY) -> float:
    return _RADIO_TIME + flight.passive.vehicle.motor_lag + math.sqrt(2 * max(gap, 0.0) / acceleration)


def set_down_time(flight: Flight, gap: float) -> float:
    """The time from the command until the legs of a vehicle that is set down have touched, with some to spare, s."""
    return _fall_time(flight, gap, _SINKING) + _SPARE_TIME


def landing_point(flight: Flight, relative: Relative) -> tuple[float, float]:
    """Where the legs would meet the platform, from its centre."""
    x, y, _ = add_scaled(relative.position, relative.velocity, _time_to_contact(flight, relative))
    return (-x, -y)


def _time_to_contact(flight: Flight, relative: Relative) -> float:
    gap = flight.gap(relative.position)
    return relative.age + _fall_time(flight, gap, _SINKING if must_be_set_down(flight, gap) else GRAVITY)


class _Forecast(NamedTuple):
    """How a drop made now would end: the landing and resting points' distances from the platform's centre, m, and the
    legs' speed across the platform, m/s.
    """

    landing: float
    resting: float
    speed: float


def _steady_push(flight: Flight) -> Vec3:
    """The acceleration for which each vehicle leans on the circle, to make the turn and to overcome drag."""
    if flight.cruise is None:
        return ZERO
    motion = flight.cruise.active
    return in_space(motion.acceleration + _DRAG_RATE * motion.velocity)


def _forecast(flight: Flight, relative: Relative) -> _Forecast:
    """Forecasts a drop made now.

    The active vehicle leans against the wake, and is pushed the way that it leans once the wake has gone.
    """
    active = flight.active
    coasting = _COASTING_OF_THE_APP if active.has_app else _COASTING_ON_PID if active.on_pid else _COASTING_ON_LEE
    up = rotate(relative.attitude, (0.0, 0.0, 1.0)) if relative.attitude else ZERO
    time, push = _time_to_contact(flight, relative), _steady_push(flight)
    # The lean that keeps the active vehicle on the circle does not move it against the passive one, which leans alike
    # until its motors stop.
    gained = scale(add_scaled(up, push, -1 / GRAVITY), coasting.lean * GRAVITY * time)
    gained = add_scaled(gained, push, _UNPOWERED_SHARE * time)
    centre = add_scaled(relative.position, add_scaled(scale(gained, 0.5), relative.velocity, coasting.speed), time)
    # The platform stands above the vehicle's centre, and so leans with it.
    landing = add_scaled(centre, up, flight.config.docked_spacing)
    velocity = add(relative.velocity, gained)
    # A stock controller may level out sooner, so a lean that is to brake it is not relied on in full.
    half_braked = 0.0 if active.has_app else sideways(add_scaled(relative.velocity, gained, 0.5))
    speed = max(sideways(velocity), half_braked)
    return _Forecast(sideways(landing), sideways(add_scaled(landing, velocity, _SETTLING_TIME)), speed)


def _tilt_after_a_fall(flight: Flight, gap: float) -> float:
    passive = flight.passive
    return passive.swing.tilt_after_falling(_fall_time(flight, gap), passive.vehicle.motor_lag)


def must_be_set_down(flight: Flight, gap: float) -> bool:
    """Whether the passive vehicle must sink onto the platform under power, instead of being dropped.

    PID may shake a vehicle so that no moment will do to stop its motors. It then steers until the legs touch.
    """
    shaken = flight.now - flight.passive.swing.shaken_at < _SHAKE_MEMORY
    jitters = _tilt_after_a_fall(flight, gap) > _MOST_TILT_ON_PID and has_high_gains(flight.passive)
    return flight.passive.on_pid and (shaken or jitters)


def _tilt_at_contact(flight: Flight, gap: float) -> float:
    return 2 * flight.passive.swing.angle if must_be_set_down(flight, gap) else _tilt_after_a_fall(flight, gap)


def conditions(flight: Flight, waited: float) -> tuple[Condition, ...]:
    """The conditions that must all be met to drop. `waited` is the time spent within reach so far, s."""
    mission, seen, passive = flight.config.mission, view(flight), flight.passive.report.telemetry
    if seen is None or passive is None or seen.relative.attitude is None:
        return (
            Condition("gap", None, mission.drop_gap, "m"),
            Condition("offset", None, mission.drop_offset, "m"),
        )
    relative, attitude = seen.relative, seen.relative.attitude
    gap = flight.gap(relative.position)
    spread = math.hypot(seen.position_sigma, seen.velocity_sigma * _fall_time(flight, gap))
    patience = _LANDING_PATIENCE * waited * (1 + waited / _PATIENCE_DOUBLES)
    blur = max(spread - _SHARP_SPREAD, 0.0)
    # Waiting for a point much nearer than the estimate can tell apart gains nothing.
    good_enough = min(
        _BEST_LANDING + _LANDING_PER_SPREAD * spread + _LANDING_PER_BLUR * blur + patience, mission.drop_offset
    )
    if not (flight.wants_onboard or flight.config.mocap.seat):
        good_enough = min(good_enough, _UNSEATED_SHARE * mission.capture_radius)
    sure_enough = min(_BEST_SPREAD + _SPREAD_PATIENCE * waited, _UNCERTAINTY_SHARE * mission.capture_radius)
    landing, resting, sliding = _forecast(flight, relative)
    resting_limit = _RESTING_SHARE * mission.capture_radius + _RESTING_PER_BLUR * blur
    swing, steady_tilt = flight.active.swing, sideways(_steady_push(flight)) / GRAVITY
    system = flight.config.system
    # The passive vehicle's own heading drifts if it is sent no attitude, so mocap's is then used.
    heading = flight.passive.heading if flight.passive.report.positions_only else yaw_of(passive.attitude)
    heading_error = abs(wrap(yaw_of(attitude) - heading))
    met = [
        Condition("gap", gap, mission.drop_gap, "m"),
        Condition("offset", sideways(relative.position), mission.drop_offset, "m"),
        Condition("landing point", landing, good_enough, "m"),
        Condition("resting point", resting, resting_limit, "m"),
        Condition("uncertainty", spread, sure_enough, "m"),
        Condition("closing speed", abs(relative.velocity[2]), _MOST_CLOSING_SPEED, "m/s"),
        Condition("heading", heading_error, _MOST_HEADING_ERROR, "rad"),
        Condition("tilt", max(tilt_of(attitude), tilt_of(passive.attitude)), _MOST_TILT + steady_tilt, "rad"),
        Condition("tilt at contact", _tilt_at_contact(flight, gap), _MOST_TILT_AT_CONTACT, "rad"),
        Condition("swing", 0.0 if swing.buzzing else swing.size, _MOST_SWING, "rad/s"),
        Condition("data age", max(relative.age, *(pilot.link_age for pilot in flight.pilots)), FRESH, "s"),
    ]
    if flight.cruise:
        met.append(Condition("change of speed", float(not flight.cruise.is_steady), 0.0, ""))
    if system.shade_gap is not None:
        met.append(Condition("deck in shade", float(flight.active.body.coasting), 0.0, ""))
    vetoes = mission.veto and system.can_judge_a_drop
    if vetoes or not flight.wants_onboard:
        speed = flight.closing.speed if flight.closing.watched > _LEAST_WATCH else None
        met.append(Condition(STEADINESS, speed, mission.capture_radius / _crossing_time(flight), "m/s"))
    is_seen_closely = flight.wants_onboard and system.can_judge_a_drop
    most_sliding = (_MOST_SLIDING_ON_VISION if is_seen_closely else _MOST_SLIDING) * mission.capture_radius
    met.append(Condition("sideways speed", sliding, most_sliding, "m/s"))
    if flight.wants_onboard:
        fresh_enough = min(flight.closing.freshest_marker + _FRESH_MARKER + _MARKER_PATIENCE * waited, _OLDEST_MARKER)
        met.append(Condition("marker age", seen.marker_age, fresh_enough, "s"))
        if vetoes:
            veto_limit = _VETO_SHARE * mission.capture_radius
            met.append(Condition(VETO, _miss_by_mocap(flight), veto_limit, "m"))
            met.append(Condition("mocap's resting point", _rest_by_mocap(flight), min(resting_limit, veto_limit), "m"))
    return tuple(met)


def _crossing_time(flight: Flight) -> float:
    if flight.config.mocap.seat:
        return _SEATED_CROSSING_TIME
    quickened = all(pilot.gets_attitudes and not pilot.has_app for pilot in flight.pilots)
    return _STOCK_CROSSING_TIME if quickened else _CROSSING_TIME


def _miss_by_mocap(flight: Flight) -> float | None:
    mocap = fresh_mocap(flight)
    return math.hypot(*landing_point(flight, mocap)) if mocap else None


def _rest_by_mocap(flight: Flight) -> float | None:
    """How far off centre mocap forecasts the legs to end, m.

    Mocap knows the motion far better than the camera does. The error of the rigid bodies' origins, which the camera has
    shown, is first taken out.
    """
    mocap = fresh_mocap(flight)
    if mocap is None:
        return None
    centred = mocap._replace(position=add(mocap.position, flight.closing.mocap_offset))
    landing, resting, sliding = _forecast(flight, centred)
    # A quick slide through the very centre can still end off the edge.
    return max(landing, resting, sliding * _SETTLING_TIME)
