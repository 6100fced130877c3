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
FRESH = 0.05
"""The oldest data on which a drop is begun or judged, s."""
_RADIO_TIME = 0.015  # s from a stop until the motors begin to run down, which takes their lag
_SINKING, _SPARE_TIME = 5.0, 0.02  # m/s² on PID's least thrust; s
_OLDEST_MARKER = 0.2
# The estimate is best just after a detection: at first only this much older than the freshest will do, s.
_FRESH_MARKER, _MARKER_PATIENCE = 0.025, 0.002
# At first only a very good moment will do; the longer the wait, the less is asked.
_BEST_LANDING, _LANDING_PATIENCE = 0.002, 0.0003
_SHARP_SPREAD = 0.008  # m; a camera that is less sure than this would keep a strict gate shut
_BEST_SPREAD, _SPREAD_PATIENCE = 0.001, 0.005
_MOST_HEADING_ERROR = math.radians(8)
_MOST_TILT = math.radians(6)
_MOST_TILT_AT_CONTACT = math.radians(10)  # the platform catches up to 15°
_MOST_TILT_ON_PID = math.radians(4)  # its motors jitter with the gyro's noise, which can treble the forecast
_MOST_SWING = 0.8  # rad/s RMS of the active vehicle; with more, its lean turns round during the fall
_SHAKE_MEMORY = 5.0  # s
_MOST_CLOSING_SPEED = 0.15
# A bounce and a slide carry the legs on for about this long, s, and must end within this share of the radius.
_SETTLING_TIME, _RESTING_SHARE = 0.09, 0.27
# At their RMS relative speed, the legs must take this long to cross the platform's radius, s: about a fall and a
# bounce. Once the seat is measured, none of the radius need be kept for the rigid bodies' origins.
_CROSSING_TIME, _SEATED_CROSSING_TIME = 0.315, 0.26
# With their quickened filter, two stock vehicles are steadier than that in all but air too rough to dock in.
_STOCK_CROSSING_TIME = 0.37
_LEAST_WATCH = 4.0  # s, before that speed is known
# In platform radii a second. The faster the legs arrive, the more an error in that speed carries them. On mocap
# alone, some of the radius is kept for the rigid bodies' origins.
_MOST_SLIDING, _MOST_SLIDING_ON_VISION = 1.7, 2.1
_UNSEATED_SHARE = 0.25  # of the radius, however long the wait: the rest is for the rigid bodies' origins
_DRAG_RATE = 0.2  # m/s² for each m/s; assumed, as in the app
_UNPOWERED_SHARE = 0.7  # of the time until contact, for which the passive vehicle's motors have run down
_VETO_SHARE = 0.6
_UNCERTAINTY_SHARE = 0.7


class _Coasting(NamedTuple):
    """The shares of its speed and of its lean that carry the active vehicle on during a fall.

    Its controller takes out the rest meanwhile. The app's and PID's are fitted to simulated drops under a loosened
    gate. Lee's are a guess between the two.
    """

    speed: float
    lean: float


_COASTING_OF_THE_APP, _COASTING_ON_PID, _COASTING_ON_LEE = (
    _Coasting(0.8, 0.15),
    _Coasting(0.6, 0.7),
    _Coasting(0.7, 0.5),
)


class View(NamedTuple):
    """The relative state that the gate decides on."""

    relative: Relative
    position_sigma: float
    velocity_sigma: float
    marker_age: float


def view(flight: Flight) -> View | None:
    """The onboard estimate in onboard mode, and otherwise mocap."""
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
    """The positioning system's. Where that errs by more than a gap, the camera's is the only one."""
    if flight.config.system.can_judge_a_drop:
        return flight.by_mocap()
    seen = view(flight) if flight.wants_onboard else None
    return seen.relative if seen else None


def _fall_time(flight: Flight, gap: float, acceleration: float = GRAVITY) -> float:
    return _RADIO_TIME + flight.passive.vehicle.motor_lag + math.sqrt(2 * max(gap, 0.0) / acceleration)


def set_down_time(flight: Flight, gap: float) -> float:
    """From the command until the legs of a vehicle that is set down have touched, with some to spare."""
    return _fall_time(flight, gap, _SINKING) + _SPARE_TIME


def landing_point(flight: Flight, relative: Relative) -> tuple[float, float]:
    """Where the legs would meet the platform, from its centre."""
    x, y, _ = add_scaled(relative.position, relative.velocity, _time_to_contact(flight, relative))
    return (-x, -y)


def _time_to_contact(flight: Flight, relative: Relative) -> float:
    gap = flight.gap(relative.position)
    return relative.age + _fall_time(flight, gap, _SINKING if must_be_set_down(flight, gap) else GRAVITY)


class _Forecast(NamedTuple):
    """From the platform's centre, m, and across it, m/s."""

    landing: float
    resting: float
    speed: float


def _steady_push(flight: Flight) -> Vec3:
    """What each vehicle leans for on the move: the turn, and drag."""
    if flight.cruise is None:
        return ZERO
    motion = flight.cruise.active
    return in_space(motion.acceleration + _DRAG_RATE * motion.velocity)


def _forecast(flight: Flight, relative: Relative) -> _Forecast:
    """The active vehicle leans against the wake, and is pushed that way once the wake has gone."""
    active = flight.active
    coasting = _COASTING_OF_THE_APP if active.has_app else _COASTING_ON_PID if active.on_pid else _COASTING_ON_LEE
    up = rotate(relative.attitude, (0.0, 0.0, 1.0)) if relative.attitude else ZERO
    time, push = _time_to_contact(flight, relative), _steady_push(flight)
    # The lean that keeps it on the shared path gains it nothing on the passive vehicle, until that one's motors stop.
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
    """PID may shake a vehicle so that no moment will do to stop its motors. It then steers until the legs touch."""
    shaken = flight.now - flight.passive.swing.shaken_at < _SHAKE_MEMORY
    jitters = _tilt_after_a_fall(flight, gap) > _MOST_TILT_ON_PID and has_high_gains(flight.passive)
    return flight.passive.on_pid and (shaken or jitters)


def _tilt_at_contact(flight: Flight, gap: float) -> float:
    return 2 * flight.passive.swing.angle if must_be_set_down(flight, gap) else _tilt_after_a_fall(flight, gap)


def conditions(flight: Flight, waited: float) -> tuple[Condition, ...]:
    """All must be met to drop. `waited` is the time spent within reach so far."""
    mission, seen, passive = flight.config.mission, view(flight), flight.passive.report.telemetry
    if seen is None or passive is None or seen.relative.attitude is None:
        return (
            Condition("gap", None, mission.drop_gap, "m"),
            Condition("offset", None, mission.drop_offset, "m"),
        )
    relative, attitude = seen.relative, seen.relative.attitude
    gap = flight.gap(relative.position)
    spread = math.hypot(seen.position_sigma, seen.velocity_sigma * _fall_time(flight, gap))
    patience = _LANDING_PATIENCE * waited * (1 + waited / 5)
    blur = max(spread - _SHARP_SPREAD, 0.0)
    # Waiting for a point much nearer than the estimate can tell apart gains nothing.
    good_enough = min(_BEST_LANDING + 0.15 * spread + 0.5 * blur + patience, mission.drop_offset)
    if not (flight.wants_onboard or flight.config.mocap.seat):
        good_enough = min(good_enough, _UNSEATED_SHARE * mission.capture_radius)
    sure_enough = min(_BEST_SPREAD + _SPREAD_PATIENCE * waited, _UNCERTAINTY_SHARE * mission.capture_radius)
    landing, resting, sliding = _forecast(flight, relative)
    resting_limit = _RESTING_SHARE * mission.capture_radius + 2 * blur
    swing, steady_tilt = flight.active.swing, sideways(_steady_push(flight)) / GRAVITY
    system = flight.config.system
    # Its own heading drifts if it is sent no attitude.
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
    most_sliding = (_MOST_SLIDING_ON_VISION if flight.wants_onboard else _MOST_SLIDING) * mission.capture_radius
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
    """Mocap knows the motion far better than the camera, and the camera knows the rigid bodies' origins."""
    mocap = fresh_mocap(flight)
    if mocap is None:
        return None
    centred = mocap._replace(position=add(mocap.position, flight.closing.mocap_offset))
    landing, resting, sliding = _forecast(flight, centred)
    # A quick slide through the very centre can still end off the edge.
    return max(landing, resting, sliding * _SETTLING_TIME)
