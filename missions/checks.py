"""The checks that must all pass before anything arms. Each failure names its remedy."""

import math
from collections.abc import Callable, Iterator

from config.pairing import thrust_margins, why_unfit
from config.vehicles import GRAVITY
from estimation.records import PoseTrouble, Supervisor
from estimation.rotations import angle_between, lean_of, rotate, sideways, sub, tilt_of
from missions import deck_checks, tuning
from missions.finding import WAITING as WAITING
from missions.finding import Finding as Finding
from missions.flight import Flight
from missions.pilot import Pilot

_LEAST_POSE_RATE = 50  # poses a second; half of the 100 that is advised, and above the 40 at which a failsafe holds
_MOST_REST_HEIGHT = 0.35  # m from the floor up to the centre of a standing vehicle; assumed
_LEAST_REST_HEIGHT = -0.05  # m; mocap's origin may be a little above the floor; assumed
_MOST_TILT = math.radians(15)  # rad between mocap's up and gravity's; assumed, and far less than a wrong axis gives
_BATTERY_RESERVE = 0.3  # V a cell above battery_low, to leave charge for the flight; assumed
_FULL_CELL = 4.4  # V; a charged lithium cell has 4.2, or 4.35 if high-voltage, so more means a wrong cell count
_LEAST_TELEMETRY_SHARE = 0.85  # of the log packets that were asked for, which must arrive; assumed
_MILLIMETRE_DISTANCE = 10  # arena diagonals from the origin, beyond which a position is taken to be in mm; assumed
_MOST_ESTIMATE_DISTANCE = 0.03  # m between a standing vehicle's own estimate and mocap; assumed
_MOST_ESTIMATE_ANGLE = math.radians(5)  # rad between the same two; assumed
_SPARE_SPACING = 0.1  # m beyond the clearance between the two standing vehicles, since each strays at lift-off
_RADIO_REMEDY = "Give each vehicle its own Crazyradio and a quiet channel"
_SHARING_ADVICE = (
    ". To share one, put both vehicles on the same channel at 2M, or update a Crazyradio 2.0 to 5.1 or later"
)


def _link(flight: Flight, pilot: Pilot) -> Finding:
    report = pilot.report
    if not report.connected:
        waiting = Finding(None, report.link_progress or "connecting")
        return Finding(False, report.link_error, True) if report.link_error else waiting
    if report.incompatibility:
        return Finding(True, "connected")
    too_narrow = report.capacity is not None and 0 < report.capacity < report.capacity_needed
    if report.round_trip is None or not (pilot.heard or too_narrow):
        return Finding(False, f"connected, but its telemetry is late or missing. Restart it. {_RADIO_REMEDY}")
    detail = f"round trip {report.round_trip * 1000:.0f} ms, {report.downlink_rate:.0f} packets/s down"
    if report.capacity is not None:
        detail = f"carries {report.capacity:.0f} packets/s of {report.capacity_needed:.0f} needed, {detail}"
        if report.capacity < report.capacity_needed:
            return Finding(False, f"too slow: {detail}. {_RADIO_REMEDY}{_SHARING_ADVICE}")
    if (
        report.round_trip > flight.config.safety.max_delay
        or report.downlink_rate < _LEAST_TELEMETRY_SHARE * report.log_rate
    ):
        return Finding(False, f"too slow: {detail}. {_RADIO_REMEDY}")
    if report.thinned and pilot is flight.passive and flight.uses_vision:
        return Finding(False, f"too slow to relay its attitude at 100 Hz: {detail}. {_RADIO_REMEDY}")
    if report.thinning:
        return Finding(False, f"close to its limit: {detail}. {_RADIO_REMEDY}")
    return Finding(True, f"streams thinned to fit: {detail}" if report.thinned else detail)


def _firmware(flight: Flight, pilot: Pilot) -> Finding:
    report, vehicle = pilot.report, pilot.vehicle
    if report.incompatibility:
        return Finding(False, report.incompatibility, True)
    if not report.connected:
        return WAITING
    if report.params.get("supervisor.crashDetectGs"):
        return Finding(False, "the drop would count as a crash. Set its param supervisor.crashDetectGs to 0", True)
    if pilot.has_app:
        return Finding(True, f"{report.firmware or 'firmware'} with app version {report.app_version}")
    if trouble := _needs_the_app(flight, pilot):
        return Finding(False, trouble, True)
    if pilot is flight.active and flight.config.mission.sensing == "vision" and not flight.alone:
        return Finding(False, "vision needs the onboard app. Flash it, or set mission.sensing to mocap", True)
    # The stock mixer divides by its own idea of full thrust, so a true mass here can mean full throttle.
    # Any throttle between idle and full may be the one that hovers: take-off finds out.
    mass = vehicle.stock.params.get("ctrlLee.mass") if report.controller == "Lee" else None
    full = report.lee_full_mass
    if mass is not None and full and not report.idle_throttle < mass / full < 1:
        throttle = "full" if mass > full / 2 else "idle"
        return Finding(
            False,
            f"ctrlLee.mass is {mass:.4g}, which means {throttle} throttle "
            f"to a mixer built for {full * GRAVITY / 4:.4g} N a motor. "
            f"Take it out of {pilot.role}.stock.params, or correct {pilot.role}.stock.motor_thrust",
            True,
        )
    poses = (
        ". It is sent positions only, since releases before 2025.09.1 misread attitudes"
        if report.positions_only
        else ""
    )
    return Finding(True, f"stock {report.firmware or 'firmware'}, {report.controller} controller{poses}")


def _needs_the_app(flight: Flight, pilot: Pilot) -> str | None:
    system = flight.config.system
    if not system.can_judge_a_drop:
        return (
            f"stock firmware cannot fly this on {system.label}, whose error of {system.error * 100:.0f} cm is more "
            "than the platform's radius, and hides the lift-off. Flash the onboard app on both vehicles"
        )
    if system.is_on_board and pilot is flight.active and not flight.alone:
        return (
            f"docking on {system.label} alone is not safe: simulated drops slid off the platform, and one blocked base "
            "station would make any miss. Flash the onboard app on this vehicle, and dock on vision"
        )
    return None


def _supervisor(flight: Flight, pilot: Pilot) -> Finding:
    if pilot.report.telemetry is None:
        return WAITING
    for flag, trouble in (
        (Supervisor.LOCKED, "locked, reboot needed. Use Reboot in the Vehicle menu, or `cfdock reboot`"),
        (Supervisor.FLYING, "already flying. Land it first"),
        (Supervisor.CRASHED, "has crashed. Check it over and restart it"),
        (Supervisor.TUMBLED, "is on its side. Stand it up"),
        (Supervisor.DECK_FAULT, "reports a deck fault. See its console"),
    ):
        if pilot.shows(flag):
            return Finding(False, trouble)
    ready = pilot.shows(Supervisor.CAN_ARM) or pilot.shows(Supervisor.CAN_FLY)
    return Finding(ready, "ready to arm" if ready else "will not arm. See its console")


def _battery(flight: Flight, pilot: Pilot) -> Finding:
    sensors, vehicle = pilot.report.sensors, pilot.vehicle
    if sensors is None:
        return WAITING
    cell = sensors.battery_volts / vehicle.battery_cells
    detail = f"{sensors.battery_volts:.1f} V, {cell:.2f} V a cell"
    if not cell < _FULL_CELL:
        return Finding(False, f"{detail}. Correct {pilot.role}.battery_cells")
    if cell < vehicle.battery_low + _BATTERY_RESERVE:
        return Finding(False, f"battery low: {detail}. Fit a charged one, or correct {pilot.role}.battery_cells")
    return Finding(True, detail)


def _pose(flight: Flight, pilot: Pilot) -> Finding:
    mocap, arena, name = flight.mocap, flight.config.arena, pilot.vehicle.body
    track, trouble = pilot.body.track, pilot.body.trouble
    if mocap.names is None:
        return WAITING
    if name not in mocap.names:
        seen = ", ".join(repr(other) for other in mocap.names) or "none"
        return Finding(False, f"mocap has no body {name!r} (it has: {seen}). Uncover it, or set {pilot.role}.body")
    if trouble is PoseTrouble.NO_ATTITUDE:
        return Finding(
            False, f"body {name!r} {trouble.value}. If only its position is tracked, set {pilot.role}.heading"
        )
    is_refused_or_stale = trouble is not None or not pilot.seen
    if is_refused_or_stale or track is None or pilot.attitude is None:
        return Finding(False, f"body {name!r} {trouble.value if trouble else 'is stale'}. Check it in mocap")
    x, y, z = track.position
    where = f"at ({x:.2f}, {y:.2f}, {z:.2f})"
    if math.hypot(x, y, z) > _MILLIMETRE_DISTANCE * math.dist(arena.min, arena.max):
        return Finding(False, f"{where}, which looks like millimetres. Make mocap stream in metres")
    if not _LEAST_REST_HEIGHT < z - arena.floor < _MOST_REST_HEIGHT:
        return Finding(False, f"{where}, which is not on the floor. {_up_axis_advice(flight)}, the units and arena.min")
    sensors = pilot.report.sensors
    lean = tilt_of(pilot.attitude)
    if sensors and lean < _MOST_TILT:
        # The accelerometer is itself some degrees out, so the comparison with it is allowed half as much again.
        lean = lean_of(rotate(pilot.attitude, sensors.accelerometer)) - _MOST_TILT / 2
    if lean > _MOST_TILT:
        return Finding(False, f"mocap and gravity disagree on which way is up. Level it. {_up_axis_advice(flight)}")
    if pilot.body.rate < _LEAST_POSE_RATE:
        return Finding(False, f"only {pilot.body.rate:.0f} poses a second. Stream at 100 or more")
    stated = (
        "" if pilot.vehicle.heading is None else f", position only: its nose must point as {pilot.role}.heading says"
    )
    return Finding(True, f"{where}, {pilot.body.rate:.0f} Hz{stated}")


def _up_axis_advice(flight: Flight) -> str:
    axis = flight.config.mocap.up_axis
    return f"Check whether the stream has {'y' if axis == 'z' else 'z'} up (mocap.up_axis is {axis})"


def _estimator(flight: Flight, pilot: Pilot) -> Finding:
    telemetry, track = pilot.report.telemetry, pilot.body.track
    if telemetry is None or track is None or pilot.attitude is None:
        return WAITING
    if pilot.demand.plan is None:
        return WAITING
    if not pilot.prepared:
        return Finding(False, "has not acknowledged its settings. Restart the vehicle")
    distance, angle = (
        math.dist(telemetry.position, track.position),
        angle_between(telemetry.attitude, pilot.attitude),
    )
    detail = f"{distance * 100:.1f} cm and {math.degrees(angle):.1f}° from mocap"
    if flight.config.system.is_on_board:
        detail = f"{math.degrees(angle):.1f}° from how it should stand"
    if distance > _MOST_ESTIMATE_DISTANCE or angle > _MOST_ESTIMATE_ANGLE:
        return Finding(False, f"its estimate is {detail}. Keep it still, or restart it")
    return Finding(True, detail)


def _mocap(flight: Flight) -> Finding:
    mocap = flight.mocap
    if mocap.error:
        return Finding(False, mocap.error, mocap.names is None)
    if mocap.names is None:
        return Finding(None, "connecting")
    age = None if mocap.delay is None else f"sent {mocap.delay * 1000:.0f} ms after exposure"
    detail = ", ".join(filter(None, [f"{len(mocap.names)} bodies", mocap.stream, age]))
    if mocap.delay and mocap.delay > flight.config.safety.max_delay:
        return Finding(False, f"{detail}, over safety.max_delay. Track fewer things, and lighten the server's computer")
    return Finding(True, ". ".join(filter(None, [detail, flight.config.mocap.unread_options])))


def _thrust(flight: Flight) -> Finding:
    if trouble := why_unfit(flight.config):
        return Finding(False, trouble, True)
    margins = (f"{margin:.2f} for {what}" for what, margin in thrust_margins(flight.config).items())
    return Finding(True, f"thrust over weight is {' and '.join(margins)}")


def _room(flight: Flight) -> Finding:
    arena = flight.config.arena
    top = flight.hover_z if flight.alone else flight.upper_z
    if top + flight.fence_margin > arena.max[2]:
        return Finding(False, f"the mission reaches z = {top:.2f} m. Lower mission.height", True)
    tunes = flight.config.mission.plan == "tune"
    if tunes and (lack := tuning.lack_of_height(flight)):
        return Finding(False, lack, True)
    if not poses_are_sound(flight):
        return WAITING
    if tunes and (lack := tuning.lack_of_room(flight)):
        return Finding(False, lack)
    for pilot in flight.present:
        if not arena.has_room(*pilot.position[:2], flight.fence_margin):
            return Finding(False, f"the {pilot.role} vehicle is at or beyond the arena's edge. Move it in")
    if flight.alone and not all(pilot.seen for pilot in flight.pilots):
        return Finding(True, "it stands inside the arena")
    apart = sideways(sub(flight.active.position, flight.passive.position))
    least = flight.clearance + _SPARE_SPACING
    if apart < least:
        return Finding(False, f"the vehicles are {apart:.2f} m apart. Make it {least:.2f} or more")
    return Finding(True, f"the vehicles are {apart:.2f} m apart")


_PER_VEHICLE: dict[str, Callable[[Flight, Pilot], Finding]] = {
    "link": _link,
    "firmware": _firmware,
    "supervisor": _supervisor,
    "battery": _battery,
    "pose": _pose,
    "estimator": _estimator,
}


def _checks_of_positioning(flight: Flight) -> tuple[Callable[[Flight], Finding], Callable[[Flight, Pilot], Finding]]:
    """The two checks that depend on the positioning system: one of the whole system, and one of a vehicle's pose."""
    return (deck_checks.system, deck_checks.pose) if flight.config.system.is_on_board else (_mocap, _pose)


def findings(flight: Flight) -> Iterator[tuple[str, Finding]]:
    system, pose = _checks_of_positioning(flight)
    yield flight.config.positioning, system(flight)
    for name, check in (_PER_VEHICLE | {"pose": pose}).items():
        for pilot in flight.present:
            yield f"{pilot.role} {name}", check(flight, pilot)
    yield "thrust margin", _thrust(flight)
    yield "arena", _room(flight)


def poses_are_sound(flight: Flight) -> bool:
    pose = _checks_of_positioning(flight)[1]
    return all(pose(flight, pilot).passed for pilot in flight.present)
