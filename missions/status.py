"""Builds the snapshot of a mission."""

import math

from config.vehicles import GRAVITY
from estimation.records import Supervisor
from estimation.rotations import Quat, Vec3, exp, from_yaw, inverse, multiply, sub, to_euler
from missions import commands, gate
from missions.flight import Flight
from missions.mission import Mission
from missions.pilot import Pilot
from missions.snapshot import (
    BLIND_AFTER,
    STALE_AFTER,
    THE_DROP,
    Arming,
    Command,
    LinkState,
    Mode,
    Phase,
    RelativePose,
    Snapshot,
    VehicleStatus,
    VisionStatus,
)

_BATTERY_WARNING = 0.15  # V a cell above battery_low, from which it is shown as low; half of preflight's reserve
_ARMING_BY_PRECEDENCE = (
    (Supervisor.LOCKED, Arming.LOCKED),
    (Supervisor.CRASHED, Arming.CRASHED),
    (Supervisor.TUMBLED, Arming.TUMBLED),
    (Supervisor.FLYING, Arming.FLYING),
    (Supervisor.ARMED, Arming.ARMED),
)
_STEP_NAMES = {
    Command.TAKE_OFF: "Take off",
    Command.APPROACH: "Approach",
    Command.ONBOARD: "Switch to onboard vision",
    Command.DOCK: "Dock",
    Command.SURVEY: "Survey",
    Command.UNDOCK: "Undock",
    Command.LAND: "Land",
}


def take_snapshot(mission: Mission) -> Snapshot:
    """The mission's state now. It takes the flight's events with it, so each is in exactly one snapshot."""
    flight = mission.flight
    estimate, mocap, desired = _relative_poses(flight)
    unavailable = {command: why for command in Command if (why := mission.obstacle(command))}
    if failed := any(check.passed is False for check in mission.checks):
        # The sequence waits for checks that are under way, but would end the flight over one that has failed.
        unavailable.setdefault(Command.RUN, unavailable[Command.TAKE_OFF])
    snapshot = Snapshot(
        t=flight.now,
        phase=flight.phase,
        mode=Mode.ONBOARD if flight.onboard else Mode.MOCAP,
        automatic=mission.automatic,
        doing=flight.doing,
        up_next="" if mission.ending or failed or flight.operator.holding else _up_next(flight),
        unavailable=unavailable,
        outcome=mission.outcome,
        reason=mission.reason,
        active=_vehicle(flight, flight.active),
        passive=_vehicle(flight, flight.passive),
        estimate=estimate,
        mocap=mocap,
        desired=desired,
        vision=_vision(flight),
        relay_rate=flight.active.report.relay_rate,
        gate=flight.step.gate,
        checks=mission.checks,
        alerts=mission.alerts,
        phases=tuple(flight.phases),
        docks=tuple(flight.docks),
        events=tuple(flight.events),
        landing_point=_landing_point(flight),
    )
    flight.events = []
    return snapshot


def _up_next(flight: Flight) -> str:
    if flight.phase is Phase.CLIMB:
        return THE_DROP
    step = commands.next_step(flight)
    return _STEP_NAMES[Command.LAND if step is Command.SURVEY and flight.step.surveying else step]


def _finite(age: float) -> float | None:
    return max(age, 0.0) if math.isfinite(age) else None


def _vehicle(flight: Flight, pilot: Pilot) -> VehicleStatus:
    report, track, telemetry = pilot.report, pilot.body.track, pilot.report.telemetry
    if pilot not in flight.present:
        link = LinkState.UNUSED
    elif report.connected:
        link = LinkState.CONNECTED if pilot.heard or telemetry is None else LinkState.SILENT
    else:
        link = LinkState.FAILED if report.link_error else LinkState.CONNECTING
    arming = next((state for flag, state in _ARMING_BY_PRECEDENCE if pilot.shows(flag)), Arming.DISARMED)
    volts = pilot.cell_volts
    return VehicleStatus(
        link=link,
        has_app=pilot.has_app if report.params else None,
        telemetry_age=_finite(pilot.link_age),
        round_trip=report.round_trip,
        uplink_rate=report.uplink_rate,
        downlink_rate=report.downlink_rate,
        battery_volts=None if volts is None else volts * pilot.vehicle.battery_cells,
        battery_low=volts is not None and volts < pilot.vehicle.battery_low + _BATTERY_WARNING,
        arming=arming if telemetry else None,
        position=track.position if track else None,
        pose_age=_finite(pilot.pose_age),
        pose_rate=pilot.body.rate,
        pose_delay=lag.likeliest if (lag := pilot.pose_lag) and lag.certain else flight.mocap.delay,
        link_capacity=report.capacity,
    )


def _vision(flight: Flight) -> VisionStatus | None:
    app, estimate = flight.active.report.app, flight.estimate
    if app is None:
        return None
    return VisionStatus(
        settled=flight.settled,
        marker_age=estimate.marker_age if estimate else None,
        marker_rate=flight.active.report.marker_rate,
        rejected=app.rejected,
        sigma=estimate.position_sigma if estimate else None,
    )


def _landing_point(flight: Flight) -> tuple[float, float] | None:
    seen = gate.view(flight) if flight.phase in (Phase.ALIGN, Phase.CLIMB) else None
    return gate.landing_point(flight, seen.relative) if seen and seen.relative.age < STALE_AFTER else None


def _pose(position: Vec3, active: Quat | None, passive: Quat | None) -> RelativePose | None:
    return RelativePose(position, to_euler(multiply(inverse(passive), active))) if active and passive else None


def _relative_poses(flight: Flight) -> tuple[RelativePose | None, RelativePose | None, RelativePose | None]:
    active, passive = flight.pilots
    estimate, mocap = flight.estimate, flight.by_mocap()
    relayed = passive.report.telemetry.attitude if passive.report.telemetry and passive.heard else None
    sighted = estimate if estimate and estimate.marker_age < BLIND_AFTER else None
    by_vision = sighted and _pose(sighted.position, sighted.attitude, relayed)
    by_mocap = _pose(mocap.position, mocap.attitude, passive.attitude) if mocap and mocap.age < STALE_AFTER else None
    setpoint = active.demand.setpoint
    if not active.flying or setpoint is None:
        return by_vision, by_mocap, None
    # The app reports the tilt that its controller asks for; of a stock vehicle only the planned tilt is known.
    ax, ay, _ = setpoint.acceleration
    x, y = estimate.wanted_thrust_xy if estimate else (ax / GRAVITY, ay / GRAVITY)
    attitude = multiply(exp((-y, x, 0.0)), from_yaw(setpoint.yaw))
    aboard = flight.docked or flight.phase is Phase.DROP
    position = (0.0, 0.0, -flight.config.docked_spacing) if aboard else sub(setpoint.position, passive.guide.position)
    return by_vision, by_mocap, _pose(position, attitude, passive.attitude if passive.seen else relayed)
