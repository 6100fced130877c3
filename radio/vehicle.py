"""One vehicle's end of the radio: turns the mission's demand into packets. It does no I/O itself."""

import errno

from config.settings import Config
from config.vehicles import Vehicle
from estimation.rates import RateMeter
from estimation.records import Demand, FlightPlan, Motors, Supervisor, Track, VehicleReport
from estimation.rotations import IDENTITY, add_scaled, multiply
from radio import app_packets, crtp, log_blocks, releases
from radio.budget import (
    CHOKED_PING_RATE,
    CHOKED_SENSORS_RATE,
    DECK_RATE,
    MOTION_PERIOD_MS,
    PING_RATE,
    SENSORS_RATE,
    THIN,
    Budget,
)
from radio.clock import VehicleClock
from radio.compatibility import incompatibility, unfit_for_the_mission
from radio.deck_geometry import GeometryReader
from radio.downlink import Downlink
from radio.heading_drift import HeadingDrift
from radio.link import Link, Tables
from radio.motors import MotorCommander
from radio.params import ParamWriter
from radio.requests import Request, RequestQueue
from radio.stock_filter import filter_params, params_for_drifting, params_on_a_deck
from radio.tiers import APP_SETTINGS_PARAM, APP_VERSION_PARAM, AppTier, StockTier, Tier

_POSE_SLACK = 0.002  # s by which a pose may come early and still be sent, so that jitter does not thin the stream
_POSE_LIFETIME = 0.05  # s after which an unsent pose is dropped, as the vehicle would take it for new; assumed
_BLOCKS_GONE_AFTER = 0.5
"""s by which an echo may be newer than the last telemetry. Echoes come back in order behind the log data, so more means
that the log blocks are gone."""
_TUMBLE_CHECK = "supervisor.tmblChckEn"  # the param that turns the supervisor's tumble check on
_IDLE_THRUST = "powerDist.idleThrust"  # the param for an armed motor's least command
_USUAL_MOTION_PERIOD_MS = 10  # the shortest period that every release can log at
_LONGEST_LOG_PERIOD_MS = 2500  # about the most that a period's one byte, in tens of ms, can hold
_ESCAPE_PERIOD = 1.0  # s between repeats of the escape, which is not acknowledged; assumed
_LATE_POSITION_SIGMA = 0.05
"""m, for poses that are very late. With this and the next, the vehicle flies on its IMU, and the poses only stop the
drift. Chosen in simulated flights."""
_LATE_ATTITUDE_SIGMA = 0.3  # rad; see the one before


class VehicleRadio:
    def __init__(self, config: Config, vehicle: Vehicle, link: Link) -> None:
        self.link = link
        self.report = VehicleReport()
        self.downlink = Downlink(self.report)
        self.relayed = RateMeter()
        self._config = config
        self._vehicle = vehicle
        self._setup = RequestQueue(link.outbox, "setup")
        self._commands = RequestQueue(link.outbox, "command", urgent=True)
        self._params = ParamWriter(self._setup)
        self._motors = MotorCommander(link.outbox, self.report)
        self._tuning = config.mission.plan == "tune"
        self._deck_block = log_blocks.DECK_BLOCKS.get(config.positioning)
        self._memory = RequestQueue(link.outbox, "memory")
        self._geometry = GeometryReader(self._memory, self.report)
        is_active = vehicle is config.active
        self._budget = Budget(is_active=is_active, tuning=self._tuning, has_deck=self._deck_block is not None)
        self._tables: Tables | None = None
        self._tier: Tier | None = None
        self._has_armed = self._distrusts_poses = self._expects_impact = self._drifting = False
        self._restarts = 0
        self._body_correction = IDENTITY
        self._heading_drift = HeadingDrift()
        self._logging_since = 0.0
        self._pose_due = 0.0
        self._ping_due = self._escape_due = 0.0
        self._escape_xy: tuple[float, float] | None = None
        link.open(self.downlink.receive)

    def send_pose(self, track: Track) -> None:
        """Call it with each new pose. It sends as many as the link's budget allows."""
        if track.t >= self._pose_due - _POSE_SLACK and self._tier:
            self._pose_due = max(self._pose_due + self._budget.streams.pose, track.t + _POSE_SLACK * 2)
            fresh = track.attitude if track.attitude_t == track.t else None
            attitude = fresh and multiply(fresh, self._body_correction)
            if self.report.positions_only:
                attitude = None
                if self.report.prepared:
                    self._heading_drift.compare(self.report.telemetry, track)
            # The stock estimator takes every pose to be of this instant.
            position = add_scaled(track.position, track.velocity, self._config.mocap.delay)
            self.link.outbox.put("pose", crtp.pose(position, attitude), expires=track.t + _POSE_LIFETIME)

    def lend_position(self, track: Track, now: float) -> None:
        """Sends a position in place of the one from the vehicle's own deck, carried forward to when it will arrive."""
        age = now - track.t + (self.report.round_trip or 0.0)
        position = add_scaled(track.position, track.velocity, age)
        self.link.outbox.put("pose", crtp.pose(position, None), expires=track.t + 2 * _POSE_LIFETIME)

    def read(self, now: float) -> None:
        """Brings the report up to date."""
        report, tables = self.report, self.link.tables
        report.connected, report.link_error = tables is not None, self.link.error
        report.link_progress = getattr(self.link, "progress", None)
        restarts = self.downlink.restarts
        if tables is not self._tables or restarts != self._restarts:
            report.restarted |= self._has_armed and restarts != self._restarts
            self._tables, self._restarts = tables, restarts
            if tables:
                self._begin(tables, now)
        replies = self.downlink.replies
        while replies:
            reply = replies.popleft()
            self._setup.offer(reply)
            self._commands.offer(reply)
            self._memory.offer(reply)
        self._note_progress()

    def write(self, now: float, demand: Demand) -> None:
        self._has_armed = self._has_armed or demand.motors in (Motors.IDLE, Motors.FLY)
        self._body_correction = demand.body_correction
        try:
            if self._tier and self._tables:
                self._follow(self._tier, demand)
                self._note_progress()
        finally:
            # Whatever has gone wrong with its settings, a setpoint or a kill must leave.
            self._motors.update(now, demand, self._budget.streams.setpoint)
        if self._tables:
            self._commands.send(now)
            self._setup.send(now)
            if self._deck_block and self._tier and not self._has_armed:
                self._geometry.step(now)
                self._memory.send(now)
            if now >= self._ping_due:
                self._ping_due = now + 1 / (CHOKED_PING_RATE if self.report.choked else PING_RATE) - _POSE_SLACK
                self._keep_alive(self._tables, now)
            self._send_escape(now, demand)

    def _note_progress(self) -> None:
        report = self.report
        all_is_answered = not (self._setup.busy or self._commands.busy)
        if not report.prepared and report.plan and all_is_answered:
            report.prepared = report.incompatibility is None
        report.restored = not (self._params.changed or self._setup.busy)
        report.mode_pending = self._commands.busy

    def _begin(self, tables: Tables, now: float) -> None:
        report, params = self.report, self._params
        params.table = tables.params
        self.downlink.listening = False
        self.downlink.clock = VehicleClock()
        report.protocol, report.firmware = tables.protocol, releases.name_of(tables)
        report.positions_only = not (releases.takes_full_poses(tables) or self._deck_block)
        report.gets_attitudes = not (report.positions_only or self._deck_block) and self._vehicle.heading is None
        is_dropped = self._vehicle is self._config.passive and not self._config.mission.alone
        report.incompatibility = incompatibility(tables, self._vehicle, params, is_dropped=is_dropped)
        report.incompatibility = report.incompatibility or unfit_for_the_mission(tables, self._config, self._vehicle)
        if report.incompatibility:
            return
        if not self._has_armed:
            # It may have restarted, and then knows nothing of what it was told.
            self._setup.clear()
            self._commands.clear()
            report.plan, report.prepared = None, False
            self._choose_tier(tables)
        self._start_logging(tables, now)

    def _choose_tier(self, tables: Tables) -> None:
        report, params, vehicle = self.report, self._params, self._vehicle
        report.params = {name: params.original(name) for name in tables.params}
        if APP_VERSION_PARAM in tables.params:
            report.app_version = round(report.params[APP_VERSION_PARAM])
            self._tier = AppTier(self._config, vehicle, report, params, self._commands)
        else:
            report.app_version = None
            report.params |= vehicle.stock.params
            self._tier = StockTier(self._config, vehicle, report, params)
        shape = self._tier.shape
        self._motors.shape = lambda now, setpoint: self._heading_drift.corrected(shape(now, setpoint))

    def _start_logging(self, tables: Tables, now: float) -> None:
        def listen(_reply: bytes) -> None:
            self.downlink.listening = True

        self._logging_since = now
        self._setup.add(Request(log_blocks.RESET_LOGGING, log_blocks.RESET_LOGGING, listen))
        blocks = self._usual_blocks()
        tuning = self._tuning and not self.report.choked
        if tuning:
            blocks.append((log_blocks.MOTION, _USUAL_MOTION_PERIOD_MS))
        for block, period_ms in blocks:
            for packet in (block.create(tables.log_ids), block.start(period_ms)):
                self._setup.add(Request(packet, packet[:3], self._check_log_reply))
        if tuning:
            # Firmware that refuses this keeps the usual period, and the fit allows for that.
            packet = log_blocks.MOTION.start_finely(MOTION_PERIOD_MS)
            self._setup.add(Request(packet, packet[:3]))

    @property
    def _telemetry_period_ms(self) -> int:
        return round(self._budget.streams.telemetry * 1000)

    def _usual_blocks(self) -> list[tuple[log_blocks.Block, int]]:
        """The log blocks that every flight has, each with its present period in ms."""
        sensors_rate = CHOKED_SENSORS_RATE if self.report.choked else SENSORS_RATE
        blocks = [(log_blocks.TELEMETRY, self._telemetry_period_ms), (log_blocks.SENSORS, 1000 // sensors_rate)]
        deck_rate = DECK_RATE // 2 if self.report.choked else DECK_RATE
        return [*blocks, (self._deck_block, 1000 // deck_rate)] if self._deck_block else blocks

    def _cut_logging(self) -> None:
        """Slows the log blocks. These packets skip the queue of requests, whose answers are now seconds late."""
        periods = self._usual_blocks()
        if self._tuning:
            periods.append((log_blocks.MOTION, _LONGEST_LOG_PERIOD_MS))
        for block, period_ms in periods:
            self.link.outbox.put(f"log {block.ident}", block.start(period_ms), urgent=True)

    def _send_escape(self, now: float, demand: Demand) -> None:
        """Sends the escape at once when it changes, and again now and then, since it is not acknowledged."""
        due = demand.escape_xy != self._escape_xy or now >= self._escape_due
        # The first release's app has neither that param nor this packet, and keeps its plan's escape.
        if due and demand.escape_xy and APP_SETTINGS_PARAM in self.report.params:
            self._escape_xy, self._escape_due = demand.escape_xy, now + _ESCAPE_PERIOD
            self.link.outbox.put("escape", app_packets.escape(demand.escape_xy))

    def _fit_to_link(self, now: float) -> None:
        report, budget, has_app = self.report, self._budget, self.report.app_version is not None
        report.capacity = self.link.capacity
        if self._has_armed and budget.chokes(self.downlink.backlog):
            report.choked = True
            self._cut_logging()
        if budget.fit(now, report.capacity, has_app=has_app) and self._tier:
            packet = log_blocks.TELEMETRY.start(self._telemetry_period_ms)
            self._setup.add(Request(packet, packet[:3]))
        report.capacity_needed, report.thinned = budget.needed(has_app=has_app), budget.streams is THIN
        report.thinning = budget.wanted is THIN and not report.thinned
        report.log_rate = 1 / budget.streams.telemetry + SENSORS_RATE
        report.log_rate += 1000 / _USUAL_MOTION_PERIOD_MS if self._tuning else 0
        report.log_rate += DECK_RATE if self._deck_block else 0

    def _check_log_reply(self, reply: bytes) -> None:
        if reply[3:4] not in (b"\0", bytes([errno.EEXIST])):
            self.report.incompatibility = "it refused a log block. Restart the vehicle"

    def _follow(self, tier: Tier, demand: Demand) -> None:
        telemetry = self.report.telemetry
        if demand.restore:
            self._params.restore()
        elif demand.plan and demand.plan is not self.report.plan and telemetry:
            # Auto-arming firmware ignores its idle thrust.
            idle = 0 if telemetry.shows(Supervisor.AUTO_ARM) else self.report.params[_IDLE_THRUST]
            self.report.idle_throttle = idle / log_blocks.FULL_THROTTLE
            self.report.plan, self.report.prepared = demand.plan, False
            self._reset_estimator(demand.plan)
            tier.prepare(demand.plan)
        elif self.report.prepared:
            tier.follow(demand)
            if demand.expects_impact != self._expects_impact:
                self._expects_impact = demand.expects_impact
                self._ready_for_a_fall(demand.expects_impact)
            if demand.drifting != self._drifting:
                self._drifting = demand.drifting
                for name, value in params_for_drifting(self.report, drifting=demand.drifting).items():
                    self._params.set(name, value)
            if demand.distrust_poses and not self._distrusts_poses:
                self._distrusts_poses = True
                self._params.set("locSrv.extQuatStdDev", max(self._config.mocap.attitude_sigma, _LATE_ATTITUDE_SIGMA))
                self._params.set("locSrv.extPosStdDev", max(self._config.mocap.position_sigma, _LATE_POSITION_SIGMA))

    def _ready_for_a_fall(self, falling: bool) -> None:
        """Turns the idle thrust and the tumble check off for the drop, and on again after it.

        Four motors that idle alike until the disarm would tip a vehicle whose weight is off centre.
        """
        for name in (_IDLE_THRUST, _TUMBLE_CHECK):
            if usual := self.report.params.get(name):
                self._params.set(name, 0 if falling else usual)

    def _reset_estimator(self, plan: FlightPlan) -> None:
        params = filter_params(self._config.mocap, plan, self.report, has_attitude=self.report.gets_attitudes)
        if self._deck_block:
            params = params_on_a_deck(self._config.system, plan, self.report)
        for name, value in params.items():
            self._params.set(name, value)
        if "kalman.initialYaw" in params:
            self._params.trigger("kalman.resetEstimation", 1)

    def _keep_alive(self, tables: Tables, now: float) -> None:
        report, outbox = self.report, self.link.outbox
        outbox.put("ping", crtp.ping(now))
        if self._config.radio.stop_watchdog and self._has_armed:
            outbox.put("watchdog", releases.supervisor_packets(tables.protocol).feed_stop_watchdog)
        report.uplink_rate = outbox.sent.rate(now)
        report.downlink_rate = self.downlink.received.rate(now)
        report.relay_rate = self.relayed.rate(now)
        self._fit_to_link(now)

        # After a second without uplink the firmware deletes every log block, and does not say so.
        heard_at = max(self._logging_since, report.telemetry.t if report.telemetry else 0.0)
        echo_at = self.downlink.echo_at
        telemetry_has_stopped = echo_at and echo_at - heard_at > _BLOCKS_GONE_AFTER
        if self._tier and not self._setup.busy and telemetry_has_stopped:
            self._start_logging(tables, now)
