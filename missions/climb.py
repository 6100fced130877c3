"""Centring under the passive vehicle, and closing the gap until the gate opens."""

import math

from config.vision import noise_figures
from estimation.rotations import Vec3, sideways
from missions import gate
from missions.flight import Flight, GiveUp, Script
from missions.snapshot import Phase
from missions.step import LONGEST_TICK

_NEAREST_AIM = 0.3
"""The smallest gap that the climb aims at, as a share of `mission.drop_gap`. A shorter fall drifts less, and the camera
is better close up. Assumed."""
_AIM = 0.56  # share of mission.drop_gap that it aims at when the gap is known less well; assumed
_AIM_PER_RANGE_NOISE = 1.0  # share added to the aim for each unit of the camera's σ of range over range; assumed
_DEEPEST_AIM = 0.15  # m under mission.drop_gap at most, since a lab that widens that limit wants a higher drop
_LEAST_AIM = 0.045  # m; the height wanders by 1 cm, and the legs must be well clear
_CLEAR_OF_THE_SHADE = 0.018  # m; about twice what the gap wanders
_LEAST_RANGE = 0.1  # m from the camera to the marker; it is blind under 8 cm
_AIM_PER_RETRY = 0.15
"""Share of `mission.drop_gap` by which each retry aims wider, since a biased accelerometer can make the vehicle climb
too close every time."""
_WIDEST_AIM = 0.86  # share of mission.drop_gap; the rest is room for the height to wander inside the gate
_GAP_PER_OFFSET = 1.5
"""m of gap for each metre of RMS sideways offset. The more the two move about, the sooner a leg strikes the platform's
edge. Assumed."""
_GAP_PER_OFFSET_ON_VISION = 2.0  # m for each metre, as above; larger, since the marker must also stay in view
_HOPELESS_AFTER = 20.0  # s of watching, after which vehicles that are still too unsteady give up; assumed
_CALM_TIME = 0.035  # s; mocap's velocity is noisy enough to look calm for a frame or two
_CALM_TIME_ON_CAMERA_ALONE = 0.11  # s; three detections, since one noisy one can make a quick pass look slow
_LOSING_SIGHT = 0.22  # s since the marker's capture; a slow camera's delay and two missed frames
_LEAST_AIM_PER_WANDER = 0.6  # more gap for each metre that positions wander; the gap then varies by 2 cm, not 1
_WITHIN_REACH = 0.02  # m from the aim; the gate's patience is counted from there
_CENTRED = 0.04  # m of sideways offset that counts as centred at no gap; assumed
_CENTRED_PER_GAP = 0.15  # m more for each metre of gap, which makes a cone that keeps the marker in view
_WAITING_GAP = 0.25  # m, to which it goes back on a hold; neither vehicle wanders half as far
_RETREAT_SPEED = 0.35  # m/s at which it goes back to that gap; assumed


def _is_centred(flight: Flight) -> bool:
    seen = gate.view(flight)
    if seen is None or flight.hold:
        return False
    allowed = _CENTRED + _CENTRED_PER_GAP * flight.gap(seen.relative.position)
    return sideways(seen.relative.position) < allowed


def centre(flight: Flight) -> Script:
    flight.doing = "Centring"
    guide, (x, y, _) = flight.active.guide, flight.passive.guide.goal
    guide.go((x, y, guide.goal[2]), flight.config.mission.speed)
    yield from flight.until(lambda: guide.to_go < _WITHIN_REACH and _is_centred(flight))


def height_below(flight: Flight, passive: Vec3, aim: float = _AIM) -> float:
    """The active vehicle's height at which the gap under `passive` is the share `aim` of `mission.drop_gap`."""
    return passive[2] - flight.config.docked_spacing - aim * flight.config.mission.drop_gap


def _aim(flight: Flight) -> float:
    """The gap to aim at, as a share of `mission.drop_gap`.

    It is as small as the sensor that the vehicle flies on can be trusted. Until the seat has been measured, mocap's gap
    may be centimetres out.
    """
    config = flight.config
    if flight.wants_onboard:
        first = min(_NEAREST_AIM + _AIM_PER_RANGE_NOISE * noise_figures(config.camera.noise).position[2], _AIM)
    else:
        first = _NEAREST_AIM if config.mocap.seat else _AIM
    per_offset = _GAP_PER_OFFSET_ON_VISION if flight.wants_onboard else _GAP_PER_OFFSET
    docked_range = config.docked_spacing + config.passive.mounts.marker[2] - config.active.mounts.camera[2]
    in_sight = _LEAST_RANGE - docked_range if flight.wants_onboard else 0.0
    in_the_light = (config.system.shade_gap or 0.0) + _CLEAR_OF_THE_SHADE + flight.closing.shade_raise
    clear_of_the_legs = _LEAST_AIM + _LEAST_AIM_PER_WANDER * config.system.wander
    least = max(
        clear_of_the_legs,
        in_the_light,
        in_sight,
        config.mission.drop_gap - _DEEPEST_AIM,
        per_offset * flight.closing.offset,
    )
    return min(max(first, least / config.mission.drop_gap) + _AIM_PER_RETRY * flight.progress.retries, _WIDEST_AIM)


def _watch_closing(flight: Flight, dt: float) -> None:
    closing, seen, estimate, mocap = flight.closing, gate.view(flight), flight.estimate, gate.fresh_mocap(flight)
    if seen:
        closing.see_offset(seen.relative.position, dt)
    if estimate:
        closing.see_marker(estimate.marker_age, dt)
    closing.see_shade(flight.active.body.coasting)
    if mocap and not flight.hold and flight.config.system.can_judge_a_drop:
        closing.see_speed(mocap.velocity, dt)
        if estimate:
            closing.compare(estimate.position, estimate.position_sigma[0], mocap.position, dt)


def _calm_time(flight: Flight) -> float:
    """How long the relative motion must have looked calm, s. A second opinion on the camera makes it needless."""
    if not flight.wants_onboard:
        return _CALM_TIME
    return 0.0 if flight.config.system.can_judge_a_drop else _CALM_TIME_ON_CAMERA_ALONE


def _is_losing_sight(flight: Flight) -> bool:
    """Whether the marker has gone for a moment, while nothing else can tell the gap."""
    estimate = flight.estimate
    return not flight.config.system.can_judge_a_drop and estimate is not None and estimate.marker_age > _LOSING_SIGHT


def _steer(flight: Flight, centred: bool) -> None:
    """Sets the active vehicle's height. It rises only while centred, and on a hold backs down to a safe gap."""
    config, guide, passive = flight.config, flight.active.guide, flight.passive.guide.goal
    if flight.hold or _is_losing_sight(flight):
        guide.go_to_height(min(guide.position[2], passive[2] - config.docked_spacing - _WAITING_GAP), _RETREAT_SPEED)
        return
    height = height_below(flight, passive, _aim(flight))
    guide.go_to_height(height, config.mission.climb_speed if centred or height < guide.position[2] else 0.0)


def climb(flight: Flight) -> Script:
    """Closes the gap, and returns at the moment when the passive vehicle should drop."""
    step = flight.step
    flight.enter(Phase.CLIMB, "Closing the gap")
    within_reach_since, calm_since, then = math.inf, flight.now, flight.now
    while True:
        _watch_closing(flight, min(flight.now - then, LONGEST_TICK))
        then, centred = flight.now, _is_centred(flight)
        _steer(flight, centred)
        if flight.paused:
            within_reach_since = math.inf
        elif flight.active.guide.to_go < _WITHIN_REACH and not flight.hold:
            within_reach_since = min(within_reach_since, flight.now)
        waited = flight.now - within_reach_since
        flight.doing = "Paused" if not centred else "Choosing the moment" if waited >= 0 else "Closing the gap"
        step.gate = gate.conditions(flight, max(waited, 0.0))
        unmet = [condition.name for condition in step.gate if not condition.met]
        if any(name in unmet for name in gate.MOTION):
            calm_since = flight.now
        calm = flight.now - calm_since >= _calm_time(flight)
        gate_is_open = calm and not unmet
        if waited >= 0 and gate_is_open and not flight.hold:
            return
        if gate.STEADINESS in unmet and flight.closing.watched > _HOPELESS_AFTER:
            raise GiveUp(
                f"the vehicles move about too much for a safe drop, at {flight.closing.speed:.2f} m/s. "
                "Stop any draught, and run `cfdock tune` and `cfdock calibrate seat`"
            )
        if gate.VETO not in unmet:
            step.vetoed_since = None
        elif waited >= 0 and step.vetoed_since is None:
            step.vetoed_since = flight.now
        yield
