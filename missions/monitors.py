"""Monitors say what is wrong, quoting the value. What to do about it is in `failsafes`."""

import math

from config.vehicles import GRAVITY
from estimation.records import PoseTrouble, Supervisor
from estimation.rotations import sideways, wrap, yaw_of
from missions import causes, gate
from missions.descent import RULES, Rung
from missions.flight import OPERATOR_SILENT, Flight
from missions.pilot import Pilot
from missions.snapshot import STALE_AFTER, Phase

_FAR_OUTSIDE = 0.4  # m; a vehicle that overshoots the fence at full speed stops within this
_WELL_OUTSIDE = 1.0  # m; by here it has been told to descend, and has had time to begin
_COMING_DOWN = 0.2  # m/s; slower than the gentlest descent
_NEARLY_FLAT = 0.12  # V a cell under battery_low; a lithium cell's voltage falls steeply from there
_BATTERY_LEAD = 0.02  # V a cell, by which the filtered voltage trails a falling one
_ASTRAY = 0.6  # m; twice what a stock vehicle lags or sags by
_SATURATED = 0.99  # of full throttle, from which a motor counts as at its limit; just under 1, to allow for rounding
_MARKER_LOST = 0.45  # s; just before the app gives up its filter
_MOST_SINKING = 0.15  # m; three times what the strongest wake that was measured gives
_TOO_CLOSE = 0.02  # m of gap before the drop, under which the legs may strike the platform; assumed
_CLOSING_LOOK_AHEAD = 0.15  # s of closing speed that are taken off the gap; a back-off takes this long to bite
_LEAST_POSE_RATE = 40  # poses a second; with fewer, mocap's velocity is too old for the gate
_HEADING_HOLDS = 20.0  # s; labs report a drift of 20° in 30 s
_MOST_HEADING_DISAGREEMENT = math.radians(45)  # rad; with more, a vehicle spirals outwards
_PHASE_TIME = 30.0  # s that a phase may take, on top of the time to cross the arena twice; assumed
_VETO_TIME = 3.0  # s; a swing brings a good moment in less
_MOST_EXTRA_DRIVE = 0.24  # share more than in free air; twice what the strongest wake that was measured would need
_MOST_WAKE_OVER_MAP = 3  # times the downwash map's largest force; assumed
_MOST_SWING_IN_WAKE = 1.05  # rad/s RMS; a simulated ordinary lab's turbulence gives up to 0.8
_MOST_BRACED_SWING = 1.3  # rad/s RMS; the same with the app, which answers each gust and so reaches 1.1
_ALARM_SIGMAS = 4  # σ of a position's error that are added to a limit, so that noise alone seldom reaches it


def _outside(flight: Flight, pilot: Pilot, by: float) -> str | None:
    if pilot.seen and (distance := flight.config.arena.distance_outside(pilot.position)) > by:
        return f"is {distance:.2f} m outside the arena"
    return None


def outside_fence(flight: Flight, pilot: Pilot) -> str | None:
    return _outside(flight, pilot, 0.0)


def far_outside_fence(flight: Flight, pilot: Pilot) -> str | None:
    return _outside(flight, pilot, _FAR_OUTSIDE) if pilot.flying else None


def flying_away(flight: Flight, pilot: Pilot) -> str | None:
    track, where = pilot.body.track, _outside(flight, pilot, _WELL_OUTSIDE)
    stays_up = track is not None and track.velocity[2] > -_COMING_DOWN
    if where and pilot.flying and stays_up:
        return f"{where}, and is not coming down"
    return None


def descent_overdue(flight: Flight, pilot: Pilot) -> str | None:
    descent = pilot.descent
    if descent and descent.airborne and descent.is_overdue(descent.rung, flight.now):
        last_rung = RULES[descent.rung].if_overdue is Rung.STOPPED
        return f"was not known to be down in time, while {descent.rung}" if last_rung else None
    return None


def battery_critical(flight: Flight, pilot: Pilot) -> str | None:
    volts = pilot.cell_volts
    if pilot.flying and volts is not None and volts < pilot.vehicle.battery_low - _NEARLY_FLAT:
        return f"is down to {volts:.2f} V a cell, far under {pilot.role}.battery_low"
    return None


def battery_low(flight: Flight, pilot: Pilot) -> str | None:
    volts, least = pilot.cell_volts, pilot.vehicle.battery_low
    if volts is not None and volts < least + _BATTERY_LEAD:
        return f"is down to {volts:.2f} V a cell ({pilot.role}.battery_low is {least:g})"
    return None


def link_lost(flight: Flight, pilot: Pilot) -> str | None:
    if pilot.link_age <= flight.config.safety.outage:
        return None
    if pilot.report.choked and pilot.reachable:
        return f"is heard {pilot.link_age:.1f} s late"
    return f"has not been heard for {pilot.link_age:.1f} s"


def link_narrow(flight: Flight, pilot: Pilot) -> str | None:
    if pilot.report.choked:
        return "has a link that carries too few packets. Use a quieter channel, or move its Crazyradio nearer"
    return None


def on_hold(flight: Flight) -> str | None:
    return "on hold, until the operator resumes" if flight.operator.holding else None


def operator_silent(flight: Flight) -> str | None:
    silence = flight.operator.silence(flight.now)
    if silence > OPERATOR_SILENT:
        return f"the window or terminal has not answered for {silence:.1f} s, so its keys may be dead"
    return None


def link_slow(flight: Flight, pilot: Pilot) -> str | None:
    if not pilot.heard:
        return f"has not been heard for {pilot.link_age * 1000:.0f} ms"
    round_trip = pilot.report.round_trip
    if round_trip is not None and round_trip > flight.config.safety.max_delay:
        return f"has a radio round trip of {round_trip * 1000:.0f} ms (safety.max_delay)"
    return None


def _pose_trouble(flight: Flight, pilot: Pilot) -> str:
    trouble = pilot.body.trouble
    source = flight.config.system.label if trouble is PoseTrouble.NO_SIGNAL else "its body"
    cause = flight.mocap.error or (trouble and f"{source} {trouble.value}")
    return f"has had no pose for {pilot.pose_age:.1f} s{f': {cause}' if cause else ''}"


def _is_aboard(flight: Flight, pilot: Pilot) -> bool:
    docked_or_dropping = flight.docked or flight.phase is Phase.DROP
    return pilot is flight.passive and not pilot.flying and docked_or_dropping


def pose_lost(flight: Flight, pilot: Pilot) -> str | None:
    lost = pilot.blind and not _is_aboard(flight, pilot)
    return _pose_trouble(flight, pilot) if lost else None


def pose_stale(flight: Flight, pilot: Pilot) -> str | None:
    if _is_aboard(flight, pilot):
        return None
    if pilot.pose_age > STALE_AFTER:
        return _pose_trouble(flight, pilot)
    if 0 < pilot.body.rate < _LEAST_POSE_RATE:
        return f"gets only {pilot.body.rate:.0f} poses a second"
    return None


def pose_late(flight: Flight, pilot: Pilot) -> str | None:
    lag = pilot.pose_lag
    delay = max(lag.likeliest if lag and lag.certain else 0.0, flight.mocap.delay or 0.0)
    if delay > flight.config.safety.max_delay and not flight.docked:
        return f"gets its poses about {delay * 1000:.0f} ms late (safety.max_delay)"
    return None


def pose_too_late(flight: Flight, pilot: Pilot) -> str | None:
    if pilot.demand.distrust_poses:
        # In the spiral that a turned body flies, its turn rates look late too.
        return "gets its poses 0.1 s late or more, or its rigid body is turned, and now leans on its IMU"
    return None


def body_turned(flight: Flight, pilot: Pilot) -> str | None:
    if pilot.body_turn is None:
        return None
    return f"finds that its rigid body is turned about {math.degrees(pilot.body_turn):.0f}°. Run the hand check"


def swinging(flight: Flight, pilot: Pilot) -> str | None:
    stopping_the_hop = flight.committed and flight.phase is Phase.TAKEOFF
    # A wake feeds a swing until the two have parted, which takes over a second.
    fed = flight.in_wake and pilot is flight.active and not pilot.swing.buzzing
    most_if_fed = _MOST_BRACED_SWING if pilot.has_app else _MOST_SWING_IN_WAKE
    if stopping_the_hop or not (causes.swings(pilot, most_if_fed) if fed else causes.swings(pilot, manoeuvring=True)):
        return None
    return f"swings at {pilot.swing.size:.1f} rad/s. {causes.swinging(pilot)}"


def buzzing(flight: Flight, pilot: Pilot) -> str | None:
    if pilot.running and pilot.on_pid and pilot.swing.buzzing:
        return "buzzes on its PID gains, which heats its motors. Lower its pid_rate gains by a third"
    return None


def heading_unchecked(flight: Flight, pilot: Pilot) -> str | None:
    if pilot.stated_heading is not None and pilot.flying and flight.flight_time > _HEADING_HOLDS:
        return "is tracked by position only, so its heading drifts. Do not hover long"
    return None


def streams_thinned(flight: Flight, pilot: Pilot) -> str | None:
    report = pilot.report
    return "has a slow link, and its streams are thinned to fit" if report.thinned else None


def hidden_while_docked(flight: Flight, pilot: Pilot) -> str | None:
    return _pose_trouble(flight, pilot) if _is_aboard(flight, pilot) and pilot.pose_age > STALE_AFTER else None


def attitude_lost(flight: Flight, pilot: Pilot) -> str | None:
    trouble = pilot.body.trouble
    if trouble in (PoseTrouble.FLIPPED, PoseTrouble.NO_ATTITUDE) and not _is_aboard(flight, pilot):
        return f"is sent positions only: its body {trouble.value}"
    return None


def estimate_off(flight: Flight, pilot: Pilot) -> str | None:
    telemetry, track = pilot.report.telemetry, pilot.body.track
    is_watched_in_flight = pilot.running and pilot.seen and pilot.heard
    if is_watched_in_flight and telemetry and track:
        distance = math.dist(telemetry.position, track.position)
        if distance > flight.config.safety.max_disagreement:
            return f"takes itself to be {distance:.2f} m from where mocap sees it"
        if track.attitude and track.attitude_t == track.t:
            turn = abs(wrap(yaw_of(telemetry.attitude) - yaw_of(track.attitude)))
            if turn > _MOST_HEADING_DISAGREEMENT:
                return f"takes its heading to be {math.degrees(turn):.0f}° from mocap's"
    return None


def estimator_reset(flight: Flight, pilot: Pilot) -> str | None:
    reset_at = pilot.report.estimator_reset_at
    return "has reset its estimator in flight" if reset_at and flight.now - reset_at < flight.flight_time else None


def astray(flight: Flight, pilot: Pilot) -> str | None:
    follows = pilot.running and pilot.seen and not pilot.beyond_control
    if (
        follows
        and (distance := math.dist(pilot.position, pilot.guide.position)) > _ASTRAY + _ALARM_SIGMAS * pilot.system.error
    ):
        cause = ", with a motor at full throttle" if saturated(flight, pilot) else ""
        return f"is {distance:.2f} m from its setpoint{cause}"
    return None


def saturated(flight: Flight, pilot: Pilot) -> str | None:
    telemetry = pilot.report.telemetry
    if telemetry and telemetry.peak_throttle > _SATURATED:
        return "has too little thrust: a motor is at full throttle. Check its propellers, its battery and its weight"
    return None


def stopped_by_supervisor(flight: Flight, pilot: Pilot) -> str | None:
    if pilot.report.restarted:
        return "has restarted. Check its battery's leads, and read its console"
    if pilot.shows(Supervisor.LOCKED):
        return "is locked, reboot needed"
    if pilot.shows(Supervisor.CRASHED) or pilot.shows(Supervisor.TUMBLED):
        return "has tumbled"
    return "has disarmed in flight" if pilot.disabled else None


def landing_alone(flight: Flight, pilot: Pilot) -> str | None:
    return "lost its setpoints or poses and is landing by itself" if pilot.descending_alone else None


def marker_lost(flight: Flight) -> str | None:
    if not flight.wants_onboard or not flight.active.heard or flight.active.report.mode_pending:
        return None
    estimate = flight.estimate
    if estimate and estimate.marker_age > _MARKER_LOST:
        return f"the marker has not been seen for {estimate.marker_age:.1f} s"
    return (
        None
        if flight.onboard
        else "the active vehicle no longer trusts its filter and flies on " + flight.config.system.label
    )


def vision_off(flight: Flight) -> str | None:
    estimate, error = flight.estimate, flight.disagreement
    if not flight.wants_onboard or estimate is None or error is None:
        return None
    system = flight.config.system
    estimate_doubt = _ALARM_SIGMAS * math.hypot(*estimate.position_sigma)
    limit = max(flight.config.safety.max_disagreement, estimate_doubt) + _ALARM_SIGMAS * system.error
    return f"the onboard estimate is {error * 100:.0f} cm from {system.label}" if error > limit else None


def too_close(flight: Flight) -> str | None:
    mocap = gate.second_opinion(flight) if flight.in_wake else None
    if mocap and mocap.age < STALE_AFTER and sideways(mocap.position) < flight.clearance:
        # Mocap's gap is corrected by what the camera has shown. The correction is limited, so that a camera that is
        # wrong cannot hide a gap that is too small.
        correction = min(-flight.closing.mocap_offset[2], _TOO_CLOSE)
        gap = flight.gap(mocap.position) + correction - _CLOSING_LOOK_AHEAD * max(mocap.velocity[2], 0.0)
        if gap < _TOO_CLOSE:
            return f"the gap is down to {gap * 100:.0f} cm"
    return None


def vetoed(flight: Flight) -> str | None:
    since = flight.step.vetoed_since
    if flight.phase is Phase.CLIMB and since is not None and flight.now - since > _VETO_TIME:
        return f"{flight.config.system.label} says that a drop would miss (mission.veto)"
    return None


def sinking_in_wake(flight: Flight) -> str | None:
    active = flight.active
    if flight.in_wake and active.seen:
        sunk = active.guide.position[2] - active.position[2]
        # On vision, the error of the range estimate shows as one of height, so twice as much is allowed.
        most = 2 * _MOST_SINKING if flight.wants_onboard else _MOST_SINKING
        if sunk > most + _ALARM_SIGMAS * flight.config.system.error:
            return f"the active vehicle has sunk {sunk * 100:.0f} cm in the wake"
    return None


def strong_wake(flight: Flight) -> str | None:
    """Reports a wake that is far stronger than its map.

    Its torque grows with its force, and makes the vehicle swing.
    """
    active, table = flight.active, flight.wake_map
    if not (flight.in_wake and active.heard and active.free_air_drive):
        return None
    mapped = max(map(max, table.force)) / (active.vehicle.mass * GRAVITY)
    extra = active.drive / active.free_air_drive - 1
    if extra > max(_MOST_EXTRA_DRIVE, _MOST_WAKE_OVER_MAP * mapped):
        return f"the wake is far stronger than its map: the active vehicle needs {extra * 100:.0f} % more throttle"
    return None


def attempt_overdue(flight: Flight) -> str | None:
    limit = flight.config.safety.wake_time
    if flight.phase in (Phase.ALIGN, Phase.CLIMB) and flight.step_time > limit:
        unmet = ", ".join(condition.name for condition in flight.step.gate if not condition.met)
        cause = flight.hold_cause or (f"unmet: {unmet}" if unmet else flight.doing.lower())
        return f"no drop in {limit:g} s (safety.wake_time): {cause}"
    return None


def phase_overdue(flight: Flight) -> str | None:
    config = flight.config
    limit = _PHASE_TIME + 2 * math.dist(config.arena.min, config.arena.max) / config.mission.speed
    if flight.phase in (Phase.TAKEOFF, Phase.APPROACH, Phase.UNDOCK) and flight.step_time > limit:
        cause = f": {flight.hold_cause}" if flight.hold else ""
        return f"{flight.phase.value} has taken more than {limit:.0f} s{cause}"
    return None
