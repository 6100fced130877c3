"""One vehicle as the mission sees it: what is known of it, and what is asked of it."""

import math

from config.settings import Config
from config.vehicles import Vehicle
from estimation.pose_lag import Lag, PoseLag
from estimation.records import BodyReport, Demand, Motors, Supervisor, VehicleReport
from estimation.rotations import ZERO, Quat, Vec3, add, from_yaw, sub, yaw_of
from missions.guide import Guide
from missions.snapshot import STALE_AFTER, Role
from missions.trim import Trim

_BATTERY_LAG = 1.0
_LAG_PERIOD = 0.25
_UNSTABLE_LAG = 0.09


class Pilot:
    def __init__(self, role: Role, config: Config, report: VehicleReport, body: BodyReport) -> None:
        self.role = role
        self.vehicle: Vehicle = getattr(config, role)
        self.report = report
        self.body = body
        self.demand = Demand()
        self.guide = Guide(ZERO, 0.0)
        self.home = ZERO
        self.running = False
        """Its motors have been seen running since it was last told to fly."""
        self.has_flown = False
        self.now = 0.0
        self.pose_age = self.link_age = math.inf
        self.cell_volts: float | None = None
        self.pose_lag: Lag | None = None
        self.body_turn: float | None = None
        """From its nose, once that has been found to be harmful."""
        self._lag_meter, self._lag_due = PoseLag(), 0.0
        self._outage = config.safety.outage
        self._trim = Trim()

    def observe(self, now: float, dt: float) -> None:
        track, telemetry, sensors = self.body.track, self.report.telemetry, self.report.sensors
        self.now = now
        self.pose_age = now - track.t if track else math.inf
        self.link_age = now - telemetry.t if telemetry else math.inf
        self.running = self.flying and (self.running or self.driven)
        if sensors and math.isfinite(sensors.battery_volts):
            volts = sensors.battery_volts / self.vehicle.battery_cells
            known = volts if self.cell_volts is None else self.cell_volts
            self.cell_volts = known + (volts - known) * dt / _BATTERY_LAG
        if self.running and sensors and track and track.attitude:
            self._lag_meter.feel(sensors.t, sensors.gyro)
            self._lag_meter.see(track.attitude_t, track.attitude)
        if now >= self._lag_due:
            self.pose_lag, self._lag_due = self._lag_meter.lag() if self.running else None, now + _LAG_PERIOD
            self.body_turn = self.body_turn or self._lag_meter.turn()
            if self.pose_lag and self.pose_lag.beyond_doubt and self.pose_lag.likeliest > _UNSTABLE_LAG:
                self.demand.distrust_poses = True

    def steer(self, dt: float, in_wake: float = 0.0, downwash: float = 0.0) -> None:
        if not self.flying:
            return
        self.guide.step(dt)
        setpoint = self.guide.setpoint()
        if not self.has_app:
            if self.running and self.seen and self.heard:
                self._trim.learn(sub(setpoint.position, self.position), in_wake, dt)
            trim = self._trim.acceleration(in_wake, downwash / self.vehicle.mass)
            setpoint = setpoint._replace(acceleration=add(setpoint.acceleration, trim))
        self.demand.setpoint = setpoint

    def start_flying(self, goal: Vec3, speed: float) -> None:
        self.has_flown = True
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
    def prepared(self) -> bool:
        """It has acknowledged the settings for its present plan."""
        return self.report.prepared and self.report.plan is self.demand.plan

    @property
    def seen(self) -> bool:
        return self.pose_age < STALE_AFTER

    @property
    def heard(self) -> bool:
        return self.link_age < STALE_AFTER

    @property
    def descending_alone(self) -> bool:
        return self.report.app is not None and self.report.app.descending

    @property
    def beyond_control(self) -> bool:
        return self.link_age > self._outage or self.descending_alone or self.disabled

    @property
    def disabled(self) -> bool:
        """It has restarted, or its supervisor has stopped the motors in flight."""
        return self.report.restarted or (self.running and not self.shows(Supervisor.CAN_FLY))

    @property
    def driven(self) -> bool:
        """Its motors are above idle, by its last word."""
        telemetry = self.report.telemetry
        return telemetry is not None and telemetry.peak_throttle > self.report.idle_throttle

    @property
    def position(self) -> Vec3:
        """By mocap, or by its own dead reckoning when that is the fresher."""
        track, telemetry = self.body.track, self.report.telemetry
        if telemetry and not self.seen and self.link_age < self.pose_age:
            return telemetry.position
        return track.position if track else self.guide.position

    @property
    def attitude(self) -> Quat | None:
        """By mocap. If that tracks its position alone, as stated until it flies and then by its own word."""
        if self.vehicle.heading is None:
            return self.body.track.attitude if self.body.track else None
        telemetry = self.report.telemetry
        return telemetry.attitude if telemetry and self.has_flown else from_yaw(self.vehicle.heading)

    @property
    def heading(self) -> float:
        return yaw_of(attitude) if (attitude := self.attitude) else self.guide.yaw

    @property
    def height(self) -> float:
        return self.position[2] - self.home[2]

    def arrived(self, within: float = 0.05) -> bool:
        """At its goal. One that cannot be seen or steered is taken at its setpoint's word."""
        if self.guide.to_go > within / 2:
            return False
        return not self.seen or self.beyond_control or math.dist(self.position, self.guide.goal) < 2 * within
