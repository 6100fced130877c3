"""Brings a vehicle's motors to the demanded state by the steps that its supervisor allows."""

from collections.abc import Callable

from estimation.records import Demand, Motors, Setpoint, Supervisor, VehicleReport
from radio import crtp, releases
from radio.budget import ACTIVE
from radio.outbox import Outbox

_REQUEST_PERIOD = 0.04  # s between repeats of an arm, a disarm or a kill; two periods of telemetry
_SETPOINT_LIFETIME = 0.1  # s after which an unsent setpoint or request is dropped as stale; assumed
_FRESH = 0.2  # s; older telemetry is not relied on for arming or disarming; assumed
_TICK_SLACK = 0.004  # s by which a packet may go early, so that jitter does not put it off for a whole tick


class MotorCommander:
    """Streams setpoints to one vehicle, and arms, disarms or kills it.

    The stream never pauses, since 2 s of silence locks a vehicle that has flown. Stop setpoints fill any gap.
    """

    def __init__(self, outbox: Outbox, report: VehicleReport) -> None:
        self.shape: Callable[[float, Setpoint], Setpoint] = lambda _now, setpoint: setpoint
        """Fits a setpoint to the vehicle's controller."""
        self._outbox = outbox
        self._report = report
        self._motors = Motors.UNTOUCHED
        self._grounded = False
        self._kills = 0
        self._changed_at = 0.0
        self._streaming_flight = self._kill_confirmed = False
        self._setpoint_due = 0.0
        self._request_due = 0.0

    def update(self, now: float, demand: Demand, setpoint_period: float = ACTIVE.setpoint) -> None:
        motors, self._grounded = demand.motors, demand.grounded
        if motors is not self._motors or demand.kills != self._kills:
            self._motors, self._kills, self._changed_at, self._request_due = motors, demand.kills, now, now
            if motors is Motors.KILL:
                self._kill_confirmed = False
                self._outbox.clear()
        if motors is Motors.UNTOUCHED:
            return
        if now >= self._request_due:
            self._request_due = now + _REQUEST_PERIOD - _TICK_SLACK if self._request(now) else now
        self._stream(now, demand, setpoint_period)

    def _stream(self, now: float, demand: Demand, period: float) -> None:
        telemetry = self._report.telemetry
        # A stored flight setpoint would run the moment the vehicle arms, so stops go on until it has.
        ready = self._streaming_flight or (telemetry is not None and telemetry.shows(Supervisor.CAN_FLY))
        setpoint = demand.setpoint if self._motors is Motors.FLY and ready and not self._report.restarted else None
        switched = (setpoint is not None) != self._streaming_flight
        if switched or now >= self._setpoint_due:
            self._streaming_flight = setpoint is not None
            self._setpoint_due = now + period - _TICK_SLACK
            packet = crtp.STOP if setpoint is None else crtp.full_state(self.shape(now, setpoint))
            self._outbox.put("setpoint", packet, expires=now + _SETPOINT_LIFETIME, urgent=switched)

    def _request(self, now: float) -> bool:
        """Sends the supervisor whatever request is needed; False if none is."""
        telemetry = self._report.telemetry
        if self._motors is Motors.KILL:
            return self._kill()
        if telemetry is None or telemetry.shows(Supervisor.AUTO_ARM):
            return False
        late = now - telemetry.t > _FRESH
        if late and not self._grounded:
            return False
        armed, packets = telemetry.shows(Supervisor.ARMED), releases.supervisor_packets(self._report.protocol)
        if self._motors is Motors.OFF:
            # It is disarmed only once the stop is seen to have worked. A disarm that arrived late would drop a hovering
            # vehicle for longer than it can recover from, whereas a late stop is undone by the next setpoint.
            stopped = telemetry.t >= self._changed_at and telemetry.peak_throttle <= self._report.idle_throttle
            packet = packets.disarm if armed and (stopped or late) else None
        else:
            # A vehicle that disarmed in flight is never started again by itself.
            starting = self._report.prepared and not (self._streaming_flight or self._report.restarted)
            packet = packets.arm if starting and not armed and telemetry.shows(Supervisor.CAN_ARM) else None
        if packet:
            self._outbox.put("arming", packet, expires=now + _SETPOINT_LIFETIME, urgent=True)
        return packet is not None

    def _kill(self) -> bool:
        telemetry = self._report.telemetry
        if telemetry and telemetry.t >= self._changed_at and telemetry.shows(Supervisor.LOCKED):
            # The kill is never repeated after this, or the operator's restart would be answered with another lock.
            self._kill_confirmed = True
        if self._kill_confirmed:
            return False
        self._outbox.put("kill", crtp.EMERGENCY_STOP, urgent=True)
        if not releases.has_supervisor_port(self._report.protocol):
            self._outbox.put("legacy kill", crtp.LEGACY_EMERGENCY_STOP, urgent=True)
        # The supervisor's Landed state does not look at the emergency stop.
        self._outbox.put("arming", releases.supervisor_packets(self._report.protocol).disarm, urgent=True)
        return True
