"""One vehicle as the mission sees it: what is known of it, and what is asked of it."""

import math

from config.settings import Config
from config.vehicles import Vehicle
from estimation.lift_bias import LiftBias
from estimation.pose_lag import Lag, PoseLag
from estimation.records import BodyReport, Demand, Motors, Supervisor, VehicleReport
from estimation.rotations import ZERO, Quat, Vec3, add, from_yaw, multiply, sub, yaw_of
from estimation.swing import SwingMeter
from missions.body_tilt import BodyTilt
from missions.descent import Descent
from missions.guide import Guide
from missions.hover_throttle import HoverThrottle
from missions.snapshot import STALE_AFTER, Role
from missions.trim import Trim

_BATTERY_LAG = 1.0  # s over which the battery's voltage is averaged, to smooth the dips that thrust gives; assumed
_LAG_PERIOD = 0.25  # s between estimates of the poses' delay; assumed
_UNSTABLE_LAG = 0.09
"""s of delay in the poses, beyond which the vehicle is told to lean on its IMU. Simulated vehicles swung until they
crashed at 0.125 s."""
_ABOVE_THE_HOP = 0.15  # m above its spot, which is well over the height of the hop
_HOVERING_SPEED = 0.15  # m/s; any slower, drag hardly changes the thrust or the lean of a hover; assumed
_HOVERING_HEIGHT = 0.3  # m; any higher, ground effect hardly changes the hover throttle; assumed
_ARRIVED = 0.05  # m from a goal, unless the caller asks for another distance; assumed


class Pilot:
    """The ground station's model of one vehicle, with its outer loop: its known state, and the setpoint to send."""

    def __init__(self, role: Role, config: Config, report: VehicleReport, body: BodyReport) -> None:
        self.role = role
        self.vehicle: Vehicle = getattr(config, role)
        self.stated_heading = config.stated_heading(self.vehicle)
        self.system = config.system
        self.report = report
        self.body = body
        self.demand = Demand()
        self.guide = Guide(ZERO, 0.0)
        self.home = ZERO
        self.running = False
        """Whether its motors have been seen running since it was last told to fly."""
        self.has_flown = False
        self.now = 0.0
        self.pose_age = self.link_age = math.inf
        self.cell_volts: float | None = None
        self.pose_lag: Lag | None = None
        self.lag_at_hop: Lag | None = None
        """The delay of its poses, if the hop stopped it for that."""
        self.body_turn: float | None = None
        """The angle of its rigid body from its nose, rad, once that has been found to be harmful."""
        self._lag_meter, self._lag_due = PoseLag(), 0.0
        self._outage = config.safety.outage
        self._trim = Trim()
        self._body_tilt = BodyTilt(self.vehicle.body_tilt)
        self.hover_throttle = HoverThrottle(self.vehicle)
        self.free_air_drive: float | None = None
        """Its `drive` when last it hovered out of any wake."""
        self.swing = SwingMeter()
        self.sink_by = 0.0
        """Its setpoint is this far under the guide's, so that it comes down at once, still holding itself level."""
        self.rocking = ZERO
        """An acceleration on top of the guide's, to rock it on the spot."""
        self.descent: Descent | None = None
        """The state of its landing, once that has begun."""
        self._lift_bias = LiftBias()

    def observe(self, now: float, dt: float) -> None:
        track, telemetry, sensors = self.body.track, self.report.telemetry, self.report.sensors
        self.now = now
        self.pose_age = now - track.t if track else math.inf
        self.link_age = now - telemetry.t if telemetry else math.inf
        self.running = self.flying and (self.running or self.driven)
        self.demand.dead_reckoning |= self.flying and self.blind
        if sensors and telemetry and self.seen:
            self._lift_bias.add(sensors, telemetry.attitude, self.guide.acceleration[2] if self.flying else 0.0)
        if sensors and math.isfinite(sensors.battery_volts):
            volts = sensors.battery_volts / self.vehicle.battery_cells
            known = volts if self.cell_volts is None else self.cell_volts
            self.cell_volts = known + (volts - known) * dt / _BATTERY_LAG
        # The poses' delay is not measured in the hop, which does that itself, nor in a buzz, which the gyro is logged
        # too slowly to follow.
        above_the_hop = self.running and self.height > _ABOVE_THE_HOP
        can_measure_lag = above_the_hop and not self.system.is_on_board and not self.swing.buzzing
        if can_measure_lag and sensors and track and track.attitude:
            self._lag_meter.feel(sensors.t, sensors.gyro)
            self._lag_meter.see(track.attitude_t, track.attitude)
        if telemetry:
            self.swing.add(telemetry)
            self.hover_throttle.follow(telemetry.throttle, dt)
        seen_on_the_floor = self.seen and not self.has_flown
        if seen_on_the_floor and sensors and track and track.attitude:
            self._body_tilt.rest(track.attitude, sensors.accelerometer, dt)
            self.demand.body_correction = self._body_tilt.correction
        if not self.flying:
            self.hover_throttle.stopped()
        self.demand.hover_throttle = self.hover_throttle.told
        if now >= self._lag_due:
            self.pose_lag = self.lag_at_hop or (self._lag_meter.lag() if self.running else None)
            self._lag_due = now + _LAG_PERIOD
            self.body_turn = self.body_turn or self._lag_meter.turn()
            if self.pose_lag and self.pose_lag.beyond_doubt and self.pose_lag.likeliest > _UNSTABLE_LAG:
                self.demand.distrust_poses = True

    def steer(self, dt: float, in_wake: float = 0.0, downwash: float = 0.0) -> None:
        if not self.flying:
            return
        self.guide.step(dt)
        setpoint = self.guide.setpoint()
        if self.rocking is not ZERO:
            setpoint = setpoint._replace(acceleration=add(setpoint.acceleration, self.rocking))
        if not self.has_app:
            if self.running and self.seen and self.heard:
                self._trim.learn(sub(setpoint.position, self.position), in_wake, dt)
            trim = self._trim.acceleration(in_wake, downwash / self.vehicle.mass)
            setpoint = setpoint._replace(acceleration=add(setpoint.acceleration, trim))
            if not self.seen:
                # Its estimate drifts by this much, so the setpoint drifts with it.
                height, climb_rate = self._lift_bias.drift(self.pose_age)
                setpoint = setpoint._replace(
                    position=add(setpoint.position, (0.0, 0.0, height)),
                    velocity=add(setpoint.velocity, (0.0, 0.0, climb_rate)),
                )
        if self.sink_by:
            setpoint = setpoint._replace(position=sub(setpoint.position, (0.0, 0.0, self.sink_by)))
        self.demand.setpoint = setpoint

    def learn_in_hover(self, dt: float) -> None:
        """Learns the hover throttle and the rigid body's tilt. Call it only out of any wake, with nothing aboard."""
        track, telemetry = self.body.track, self.report.telemetry
        still = self.running and math.hypot(*add(self.guide.velocity, self.guide.carried_at)) < _HOVERING_SPEED
        hovering = still and self.height > _HOVERING_HEIGHT
        is_watched_in_a_hover = hovering and self.seen and self.heard
        if is_watched_in_a_hover and track and telemetry:
            self.hover_throttle.learn(telemetry.throttle, dt)
            known = self.free_air_drive or self.drive
            self.free_air_drive = known + (self.drive - known) * dt / _BATTERY_LAG
            if self.body.trouble is None:
                self._body_tilt.hover(track)
                self.demand.body_correction = self._body_tilt.correction

    def start_flying(self, goal: Vec3, speed: float) -> None:
        self.has_flown, self.sink_by = True, 0.0
        self.guide.seat(self.position)
        self.guide.go(goal, speed)
        self.demand.motors = Motors.FLY

    def shows(self, flag: Supervisor) -> bool:
        return self.report.telemetry is not None and self.report.telemetry.shows(flag)

    @property
    def flying(self) -> bool:
        return self.demand.motors is Motors.FLY

    @property
    def has_app(self) -> bool:
        return self.report.app_version is not None

    @property
    def drive(self) -> float:
        """The mean voltage on its motors, which stands for thrust however the battery sags."""
        sensors = self.report.sensors
        return self.swing.throttle * sensors.battery_volts if sensors else 0.0

    @property
    def gets_attitudes(self) -> bool:
        """Whether the poses that it is sent include an attitude, and not only a position."""
        return self.report.gets_attitudes

    @property
    def on_pid(self) -> bool:
        return self.report.controller == "PID"

    @property
    def prepared(self) -> bool:
        """Whether it has acknowledged the settings for its present plan."""
        return self.report.prepared and self.report.plan is self.demand.plan

    @property
    def seen(self) -> bool:
        """Whether it has a fresh pose."""
        return self.pose_age < STALE_AFTER

    @property
    def heard(self) -> bool:
        """Whether it has fresh telemetry."""
        return self.link_age < STALE_AFTER

    @property
    def blind(self) -> bool:
        """Whether it has had no pose for longer than `safety.outage`."""
        return self.pose_age > self._outage

    @property
    def reachable(self) -> bool:
        """Whether its packets still arrive, which shows that ours do too. On a narrow link they can be seconds old."""
        answered_at = self.report.answered_at
        return self.link_age <= self._outage or (answered_at is not None and self.now - answered_at <= self._outage)

    @property
    def descending_alone(self) -> bool:
        return self.report.app is not None and self.report.app.descending

    @property
    def beyond_control(self) -> bool:
        return not self.reachable or self.descending_alone or self.disabled

    @property
    def disabled(self) -> bool:
        """Whether it has restarted, or its supervisor has stopped the motors in flight."""
        return self.report.restarted or (self.running and not self.shows(Supervisor.CAN_FLY))

    @property
    def driven(self) -> bool:
        """Whether its last telemetry shows the motors above idle."""
        telemetry = self.report.telemetry
        return telemetry is not None and telemetry.peak_throttle > self.report.idle_throttle

    @property
    def position(self) -> Vec3:
        """Its position by mocap or, when mocap's is stale and its own is fresher, by its own dead reckoning."""
        track, telemetry = self.body.track, self.report.telemetry
        if telemetry and not self.seen and self.link_age < self.pose_age:
            return sub(telemetry.position, (0.0, 0.0, self._lift_bias.drift(self.pose_age - self.link_age)[0]))
        return track.position if track else self.guide.position

    @property
    def attitude(self) -> Quat | None:
        """Its attitude by mocap, corrected for the rigid body's tilt.

        If mocap tracks only its position, this is the stated heading until it flies, and then its own estimate.
        """
        if self.stated_heading is None:
            seen = self.body.track and self.body.track.attitude
            return seen and multiply(seen, self.demand.body_correction)
        telemetry = self.report.telemetry
        return telemetry.attitude if telemetry and self.has_flown else from_yaw(self.stated_heading)

    @property
    def heading(self) -> float:
        return yaw_of(attitude) if (attitude := self.attitude) else self.guide.yaw

    @property
    def height(self) -> float:
        return self.position[2] - self.home[2]

    def arrived(self, within: float = _ARRIVED) -> bool:
        """Whether it is at its goal.

        For a vehicle that cannot be seen or steered, it is enough that the setpoint is.
        """
        if self.guide.to_go > within / 2:
            return False
        return (
            not self.seen
            or self.beyond_control
            or math.dist(self.position, self.guide.goal) < 2 * (within + self.system.wander)
        )
