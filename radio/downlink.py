"""Turns a vehicle's packets into its report, on the thread that receives them."""

import statistics
from collections import deque
from collections.abc import Callable

from estimation.rates import RateMeter
from estimation.records import AppStatus, Telemetry, VehicleReport
from radio import app_packets, crtp, log_blocks
from radio.clock import VehicleClock, has_jumped

_REPLY_HEADERS = (crtp.PARAM_WRITE, crtp.LOG_CONTROL, crtp.VERSION, crtp.MEMORY_INFO, crtp.MEMORY_READ)
_LONGEST_CONSOLE_LINE = 400  # bytes that are kept of a line that never ends; assumed
_ROUND_TRIPS = 5  # pings whose median is the round trip; half a second of them
_STATUSES = 11  # statuses over which the marker's rate is counted; they span a second
_MOST_WAITING = 256  # replies or console lines that are kept until the loop takes them; assumed
_LONGEST_ROUND_TRIP = 60  # s; an echo that seems older is not of one of our pings
_ESTIMATOR_RESET = b"State out of bounds, resetting"
_JUST_BOOTED = b"is up and running!"


class Downlink:
    def __init__(self, report: VehicleReport) -> None:
        self._report = report
        self._round_trips: deque[float] = deque(maxlen=_ROUND_TRIPS)
        self._statuses: deque[AppStatus] = deque(maxlen=_STATUSES)
        self._console_text = b""
        self._last_log: tuple[int, float] | None = None
        self.clock = VehicleClock()
        self.received = RateMeter()
        self.echo_at: float | None = None
        self.backlog = 0.0
        """How long the newest telemetry waited in the vehicle's queue, s."""
        self.restarts = 0
        """How often the vehicle has been seen to restart."""
        self.listening = False
        """Set once our log blocks have been asked for; any data before that is another client's."""
        self.replies: deque[bytes] = deque(maxlen=_MOST_WAITING)
        self.console: deque[str] = deque(maxlen=_MOST_WAITING)
        self.on_telemetry: Callable[[Telemetry, float], None] | None = None
        self.on_packet: Callable[[float], None] | None = None
        """It is called with each packet's time of arrival, once the report shows what that packet brought."""

    def receive(self, packet: bytes, arrival: float) -> None:
        header = packet[0] & crtp.HEADER_MASK
        if len(packet) < 2 or header == crtp.HEADER_MASK:
            return
        self.received.mark(arrival)
        self._report.answered_at = arrival
        if header == crtp.LOG_DATA:
            self._log_data(packet, arrival)
        elif header == crtp.APP:
            self._app_data(packet, arrival)
        elif header == crtp.ECHO:
            self._echo(packet, arrival)
        elif header == crtp.CONSOLE:
            self._console(packet[1:], arrival)
        elif header in _REPLY_HEADERS:
            self.replies.append(bytes([header]) + packet[1:])
        if self.on_packet:
            self.on_packet(arrival)

    def _log_data(self, packet: bytes, arrival: float) -> None:
        if not self.listening or len(packet) != log_blocks.SIZES.get(packet[1]):
            return
        stamp_ms = log_blocks.stamp_ms(packet)
        if self._last_log and has_jumped(stamp_ms - self._last_log[0], 24, arrival - self._last_log[1]):
            self._note_restart()
        t = self.clock.to_station(stamp_ms, 24, arrival)
        self._last_log = (stamp_ms, t)
        if packet[1] == log_blocks.SENSORS.ident:
            self._report.sensors = log_blocks.decode_sensors(packet, t)
            return
        if packet[1] == log_blocks.MOTION.ident:
            self._report.motion = log_blocks.decode_motion(packet, t)
            return
        if packet[1] in log_blocks.DECK_LAYOUTS:
            self._report.deck = log_blocks.decode_deck(packet, t)
            return
        telemetry = self._report.telemetry = log_blocks.decode_telemetry(packet, t)
        self.backlog = arrival - t
        if self.on_telemetry:
            self.on_telemetry(telemetry, arrival)

    def _note_restart(self) -> None:
        self.clock, self._last_log = VehicleClock(), None
        self.restarts += 1

    def _app_data(self, packet: bytes, arrival: float) -> None:
        kind = packet[1]
        if len(packet) != app_packets.SIZES.get(kind):
            return
        if kind == app_packets.ACK:
            self.replies.append(bytes([crtp.APP]) + packet[1:])
        elif self.clock.known:
            t = self.clock.to_station(app_packets.stamp_ms(packet), 16, arrival)
            if kind == app_packets.ESTIMATE:
                self._report.estimate = app_packets.decode_estimate(packet, t)
            elif kind == app_packets.STATUS:
                self._status(app_packets.decode_status(packet, t))
            elif detection := app_packets.decode_detection(packet, t):
                self._report.detections.append(detection)

    def _status(self, status: AppStatus) -> None:
        self._report.app = status
        self._statuses.append(status)
        oldest = self._statuses[0]
        if status.t > oldest.t and status.accepted >= oldest.accepted:
            self._report.marker_rate = (status.accepted - oldest.accepted) / (status.t - oldest.t)

    def _echo(self, packet: bytes, arrival: float) -> None:
        sent = crtp.ping_time(packet)
        if sent is not None and 0 <= arrival - sent < _LONGEST_ROUND_TRIP:
            self.echo_at = sent
            self._round_trips.append(arrival - sent)
            self._report.round_trip = statistics.median(self._round_trips)

    def _console(self, text: bytes, arrival: float) -> None:
        *lines, rest = (self._console_text + text).split(b"\n")
        self._console_text = rest[-_LONGEST_CONSOLE_LINE:]
        if any(_ESTIMATOR_RESET in line for line in lines):
            self._report.estimator_reset_at = arrival
        # A vehicle prints this line before it can fly. It means a restart only once the vehicle's log has been heard,
        # since until then the line may have been waiting since power-on.
        if self._last_log and any(_JUST_BOOTED in line for line in lines):
            self._note_restart()
        self.console.extend(line.decode(errors="replace").rstrip() for line in lines if line.strip())
