"""The calibration flight: under the marker and through the wake, on mocap, at two gaps."""

import math

from estimation.rotations import Vec3, sub
from missions.approach import back_off
from missions.flight import Flight, GiveUp, Script
from missions.room import FENCE_MARGIN
from missions.snapshot import Phase

_NEAR_GAP = 0.2  # m from the legs to the platform in the second, nearer pass; assumed
_WEAVE_SPEED = 0.25  # m/s under the marker; assumed
_SWEEP_SPEED = 0.1  # m/s through the wake; slow, so that the thrust has time to follow the wake's force
_WEAVE_SHARE_OF_VIEW = 0.45  # of the way from the middle of the camera's view to its edge, so the marker stays in it
_WEAVES = 2  # times that the weave is flown at each gap; assumed
_DWELL = 3.0  # s of hovering at each end of a sweep, for the thrust to settle; assumed
_HOLD_TIME = 10.0  # s that a hold may last before the survey gives up; assumed
_AT_A_CORNER = 0.03  # m from the setpoint to a goal, at which it goes on to the next; assumed


def survey(flight: Flight) -> Script:
    config, (x, y, top) = flight.config, flight.passive.guide.goal
    flight.fly_on(onboard=False)
    flight.enter(Phase.APPROACH, "Surveying")
    flight.step.surveying = True
    reach = _way_out_of_the_wake(flight)
    for depth in (config.mission.separation, config.docked_spacing + _NEAR_GAP):
        centre, radius = (x, y, top - depth), _WEAVE_SHARE_OF_VIEW * depth * math.tan(config.camera.field_of_view / 2)
        flight.doing = f"Surveying: weaving {depth:.2f} m under the marker"
        yield from _go(flight, centre, config.mission.climb_speed)
        for dx, dy in ((1, 0), (-1, 0), (0, 1), (0, -1)) * _WEAVES:
            yield from _go(flight, (x + dx * radius, y + dy * radius, centre[2]), _WEAVE_SPEED)
        flight.doing = f"Surveying: crossing the wake {depth:.2f} m under the passive vehicle"
        # Out and back, so that a sagging battery cannot pass for a slope in the wake.
        for goal in (centre, (x + reach[0], y + reach[1], centre[2]), centre):
            yield from _go(flight, goal, _SWEEP_SPEED)
            yield from flight.pause(_DWELL)
    flight.step.surveying = False
    yield from back_off(flight)
    flight.progress.surveyed, flight.doing = True, "Surveyed"


def _go(flight: Flight, goal: Vec3, speed: float) -> Script:
    guide = flight.active.guide
    flight.step.began = flight.now
    guide.go(goal, speed)
    while guide.to_go >= _AT_A_CORNER:
        if flight.hold:
            guide.speed = 0.0
            if not (yield from flight.until(lambda: not flight.hold, _HOLD_TIME)):
                raise GiveUp(f"the survey cannot go on: {flight.hold_cause}")
            guide.speed = speed
        yield


def _way_out_of_the_wake(flight: Flight) -> tuple[float, float]:
    """The sideways move that takes the active vehicle to the edge of the downwash map.

    It leads towards the passive vehicle's spot, or as near to that direction as the fence allows.
    """
    arena, start, distance = flight.config.arena, flight.passive.guide.goal, flight.config.wake_map.radii[-1]
    dx, dy, _ = sub(flight.passive.home, start)
    # In eighths of a full turn, the smallest first.
    for turn in (0, 1, -1, 2, -2, 3, -3, 4):
        bearing = math.atan2(dy, dx) + turn * math.pi / 4
        way = (distance * math.cos(bearing), distance * math.sin(bearing))
        if arena.has_room(start[0] + way[0], start[1] + way[1], FENCE_MARGIN):
            return way
    raise GiveUp(f"the survey needs {distance + FENCE_MARGIN:g} m between the active vehicle's spot and the fence")
