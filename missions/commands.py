"""Which commands make sense now, and which one the whole sequence would give next."""

from estimation.rotations import Vec3, add, sideways, sub
from missions.docking import undock_obstacle
from missions.flight import Flight
from missions.room import LOWEST_HOVER
from missions.snapshot import Command, Phase

_STACKED = (Phase.ALIGN, Phase.CLIMB)
_LEAST_SPACING = 0.3  # m under the passive vehicle's centre, which leaves a gap that a hover cannot close
_LEVEL = 0.01  # m by which a nudge may end above the passive vehicle and still count as level with it; assumed

ON_HOLD = "on hold: resume first"


def obstacle(flight: Flight, command: Command, *, busy: bool) -> str | None:
    """Why a step cannot be taken after preflight. `busy` is whether a manoeuvre is under way."""
    phase = flight.phase
    match command:
        case Command.TAKE_OFF | Command.HAND_CHECK:
            return "already airborne"
        case _ if flight.operator.holding and command not in (Command.LAND, Command.MOCAP):
            return ON_HOLD
        case _ if flight.alone and command is not Command.LAND:
            return "one vehicle flies alone (mission.alone)"
        case Command.APPROACH:
            if phase not in (Phase.TAKEOFF, Phase.APPROACH, Phase.UNDOCK, *_STACKED):
                return "undock first" if flight.docked else f"not during {phase.value}"
            return f"wait for {phase.value} to finish" if busy and phase not in _STACKED else None
        case Command.ONBOARD:
            if not flight.uses_vision:
                return "mission.sensing is mocap" if flight.active.has_app else "the active vehicle has no app"
            if phase not in _STACKED or flight.wants_onboard:
                return "already onboard" if flight.wants_onboard else "approach first"
            return None if flight.settled else "the filter has not settled on the marker"
        case Command.MOCAP:
            return None if flight.wants_onboard else f"already on {flight.config.system.label}"
        case Command.DOCK:
            if phase is not Phase.ALIGN:
                return "already docking" if phase in (Phase.CLIMB, Phase.DROP, Phase.DOCKED) else "approach first"
            return None if flight.wants_onboard else _why_vision_is_needed(flight)
        case Command.SURVEY if flight.config.system.is_on_board or flight.cruising:
            return "a survey needs mocap, and vehicles that hover"
        case Command.SURVEY:
            return "approach first" if phase is not Phase.ALIGN else "wait for this step to finish" if busy else None
        case Command.UNDOCK:
            return undock_obstacle(flight) if phase is Phase.DOCKED else "not docked"
        case _:
            return None


def _why_vision_is_needed(flight: Flight) -> str | None:
    if flight.config.system.is_on_board:
        return f"switch to onboard first ({flight.config.system.label} alone is too coarse to dock on)"
    return "switch to onboard first (mission.sensing is vision)" if flight.config.mission.sensing == "vision" else None


def next_step(flight: Flight) -> Command:
    match flight.phase:
        case Phase.PREFLIGHT:
            return Command.TAKE_OFF
        case Phase.TAKEOFF:
            return Command.LAND if flight.alone else Command.APPROACH
        case Phase.APPROACH | Phase.ALIGN if flight.config.mission.plan == "survey":
            return Command.LAND if flight.progress.surveyed else Command.SURVEY
        case Phase.APPROACH | Phase.ALIGN:
            return Command.ONBOARD if flight.uses_vision and not flight.wants_onboard else Command.DOCK
        case Phase.CLIMB | Phase.DROP | Phase.DOCKED:
            return Command.UNDOCK
        case Phase.UNDOCK if flight.progress.cycles_done + int(flight.docked) < flight.config.mission.cycles:
            return Command.APPROACH
        case _:
            return Command.LAND


def is_due(flight: Flight, step: Command) -> bool:
    """Whether the whole sequence has waited long enough for its next step."""
    if flight.paused:
        return False
    if flight.alone and step is Command.LAND:
        mission = flight.config.mission
        return mission.plan == "tune" or flight.now - flight.progress.hovering_since >= mission.hover_time
    return step is not Command.UNDOCK or flight.phase_time >= flight.config.mission.docked_time


def nudge(flight: Flight, offset: Vec3) -> str | None:
    """Moves the goal of the active vehicle, or of one that flies alone. Returns why not, if it refuses."""
    if flight.cruising:
        return "not while they fly the circle"
    arena, guide, margin = flight.config.arena, flight.present[0].guide, flight.fence_margin
    goal = add(guide.goal, offset)
    low = (arena.min[0] + margin, arena.min[1] + margin, arena.floor + LOWEST_HOVER)
    if not all(low[axis] <= goal[axis] <= arena.max[axis] - margin for axis in range(3)):
        return "that is too near the fence or the floor"
    if not (flight.docked or flight.alone):
        relative = sub(goal, flight.passive.guide.goal)
        # It stays the lower one, so that the way home never crosses the passive vehicle's.
        beside = flight.phase is Phase.TAKEOFF and sideways(relative) > flight.clearance + sideways(offset)
        if relative[2] > (_LEVEL if beside else -_LEAST_SPACING):
            return "it must stay below the passive vehicle, and clear of it"
    guide.go(goal, flight.config.mission.speed)
    return None
