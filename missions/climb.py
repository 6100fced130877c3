"""Centring under the passive vehicle, and closing the gap until the gate opens."""

import math

from config.vision import noise_figures
from estimation.rotations import Vec3, sideways
from missions import gate
from missions.flight import Flight, GiveUp, Script
from missions.snapshot import Phase
from missions.step import LONGEST_TICK

# The climb aims at this share of the gate's gap: a shorter fall drifts less, and the camera is better close up.
_NEAREST_AIM, _AIM = 0.3, 0.56
_AIM_PER_RANGE_NOISE = 1.0
_DEEPEST_AIM = 0.15  # m inside the gate: a lab that widens it wants a higher drop
_LEAST_AIM = 0.045  # m; the height wanders by 1 cm, and the legs must be well clear
_CLEAR_OF_THE_SHADE = 0.018  # m; about twice what the gap wanders
_LEAST_RANGE = 0.1  # m from the camera to the marker; it is blind under 8 cm
# A biased accelerometer can make the vehicle climb too close every time, so each retry aims wider.
_AIM_PER_RETRY, _WIDEST_AIM = 0.15, 0.86
# The more the two move about, the sooner a leg strikes the platform's edge, or the marker leaves the view.
_GAP_PER_OFFSET, _GAP_PER_OFFSET_ON_VISION = 1.5, 2.0
_HOPELESS_AFTER = 20.0  # s of being too unsteady
_CALM_TIME = 0.035  # s; mocap's velocity is noisy enough to look calm for a frame or two
_WITHIN_REACH = 0.02  # m from the aim; the gate's patience is counted from there
_CENTRED, _CENTRED_PER_GAP = 0.04, 0.15  # m, and m for each metre of gap: a cone that keeps the marker in view
_WAITING_GAP = 0.25  # m, to which it goes back on a hold; neither vehicle wanders half as far
_RETREAT_SPEED = 0.35  # m/s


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
    """At which the gap is this share of the gate's."""
    return passive[2] - flight.config.docked_spacing - aim * flight.config.mission.drop_gap


def _aim(flight: Flight) -> float:
    """As near as what it flies on can be trusted. Until the seat is measured, mocap's gap may be centimetres out."""
    config = flight.config
    if flight.wants_onboard:
        first = min(_NEAREST_AIM + _AIM_PER_RANGE_NOISE * noise_figures(config.camera.noise).position[2], _AIM)
    else:
        first = _NEAREST_AIM if config.mocap.seat else _AIM
    per_offset = _GAP_PER_OFFSET_ON_VISION if flight.wants_onboard else _GAP_PER_OFFSET
    docked_range = config.docked_spacing + config.passive.mounts.marker[2] - config.active.mounts.camera[2]
    in_sight = (_LEAST_RANGE - docked_range) * flight.wants_onboard
    in_the_light = (config.system.shade_gap or 0.0) + _CLEAR_OF_THE_SHADE + flight.closing.shade_raise
    least = max(
        _LEAST_AIM, in_the_light, in_sight, config.mission.drop_gap - _DEEPEST_AIM, per_offset * flight.closing.offset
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


def _steer(flight: Flight, centred: bool) -> None:
    """It rises only while it is centred, and backs down from a gap that is too small to wait at."""
    config, guide, passive = flight.config, flight.active.guide, flight.passive.guide.goal
    if flight.hold:
        guide.go_to_height(min(guide.position[2], passive[2] - config.docked_spacing - _WAITING_GAP), _RETREAT_SPEED)
        return
    height = height_below(flight, passive, _aim(flight))
    guide.go_to_height(height, config.mission.climb_speed if centred or height < guide.position[2] else 0.0)


def climb(flight: Flight) -> Script:
    """Ends at the moment to drop."""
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
        calm = flight.wants_onboard or flight.now - calm_since > _CALM_TIME
        if waited >= 0 and calm and not unmet and not flight.hold:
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
