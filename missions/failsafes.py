"""The one table that says what each kind of trouble leads to. The worst active response wins."""

from collections.abc import Callable
from typing import NamedTuple

from missions import monitors
from missions.flight import Flight
from missions.pilot import Pilot
from missions.snapshot import Alert, Response

Monitor = Callable[[Flight], str | None]


class _Either:
    """Watches each vehicle with one monitor."""

    def __init__(self, monitor: Callable[[Flight, Pilot], str | None]) -> None:
        self.of_one = monitor

    def __call__(self, flight: Flight) -> str | None:
        found = None
        for pilot in flight.present:
            if text := self.of_one(flight, pilot):
                found = f"{f'{found}; ' if found else ''}the {pilot.role} vehicle {text}"
        return found


def either(monitor: Callable[[Flight, Pilot], str | None]) -> Monitor:
    return _Either(monitor)


class Failsafe(NamedTuple):
    name: str
    response: Response
    after: float
    """How long the monitor must report without a break, s."""
    monitor: Monitor
    title: str = ""
    """Shown before the monitor's words, where two failsafes share a monitor or have names that sound alike."""


FAILSAFES = (
    Failsafe("fly-away", Response.STOP, 0.5, either(monitors.flying_away)),
    Failsafe("descent overdue", Response.STOP, 0.0, either(monitors.descent_overdue)),
    Failsafe("pose lost", Response.DESCEND, 0.0, either(monitors.pose_lost), "Position lost"),
    Failsafe("far outside", Response.DESCEND, 0.05, either(monitors.far_outside_fence)),
    Failsafe("battery critical", Response.DESCEND, 0.2, either(monitors.battery_critical)),
    Failsafe("supervisor", Response.ABORT, 0.0, either(monitors.stopped_by_supervisor)),
    Failsafe("link narrow", Response.ABORT, 0.0, either(monitors.link_narrow)),
    Failsafe("link lost", Response.ABORT, 0.0, either(monitors.link_lost)),
    Failsafe("landing alone", Response.ABORT, 0.0, either(monitors.landing_alone)),
    Failsafe("attitude lost", Response.ABORT, 0.6, either(monitors.attitude_lost)),
    Failsafe("geofence", Response.ABORT, 0.05, either(monitors.outside_fence)),
    Failsafe("battery", Response.ABORT, 0.2, either(monitors.battery_low)),
    Failsafe("stock estimate", Response.ABORT, 0.15, either(monitors.estimate_off)),
    Failsafe("estimator reset", Response.ABORT, 0.0, either(monitors.estimator_reset)),
    Failsafe("body turned", Response.ABORT, 0.0, either(monitors.body_turned)),
    Failsafe("poses very late", Response.ABORT, 0.0, either(monitors.pose_too_late), "Mocap is too slow to fly on"),
    Failsafe("poses late", Response.ABORT, 6.0, either(monitors.pose_late), "Mocap has stayed slow"),
    Failsafe("swinging", Response.ABORT, 0.2, either(monitors.swinging)),
    Failsafe("astray", Response.ABORT, 0.3, either(monitors.astray)),
    Failsafe("sinking in the wake", Response.ABORT, 0.1, monitors.sinking_in_wake),
    Failsafe("strong wake", Response.ABORT, 0.3, monitors.strong_wake),
    Failsafe("saturation", Response.ABORT, 1.0, either(monitors.saturated)),
    Failsafe("phase overdue", Response.ABORT, 0.0, monitors.phase_overdue),
    Failsafe("operator gone", Response.ABORT, 9.5, monitors.operator_silent),
    Failsafe("marker lost", Response.BACK_OFF, 0.05, monitors.marker_lost),
    Failsafe("vision disagrees", Response.BACK_OFF, 0.1, monitors.vision_off),
    Failsafe("too close", Response.BACK_OFF, 0.0, monitors.too_close),
    Failsafe("veto", Response.BACK_OFF, 0.0, monitors.vetoed),
    Failsafe("attempt overdue", Response.BACK_OFF, 0.0, monitors.attempt_overdue),
    Failsafe("on hold", Response.HOLD, 0.0, monitors.on_hold),
    Failsafe("operator silent", Response.HOLD, 0.0, monitors.operator_silent),
    Failsafe("link slow", Response.HOLD, 0.0, either(monitors.link_slow)),
    Failsafe("pose stale", Response.HOLD, 0.0, either(monitors.pose_stale), "Positions missing for a moment"),
    Failsafe("pose delayed", Response.HOLD, 0.0, either(monitors.pose_late), "Mocap is slow"),
    Failsafe("attitude doubtful", Response.HOLD, 0.02, either(monitors.attitude_lost)),
    Failsafe("hidden while docked", Response.WARN, 0.0, either(monitors.hidden_while_docked)),
    Failsafe("buzzing", Response.WARN, 1.0, either(monitors.buzzing)),
    Failsafe("heading unchecked", Response.WARN, 0.0, either(monitors.heading_unchecked)),
    Failsafe("streams thinned", Response.WARN, 0.0, either(monitors.streams_thinned)),
)
"""The table, with the worst response first. The delays are assumed, and docs/safety.md explains each row."""


def concerned(flight: Flight, alert: Alert) -> list[Pilot]:
    """The vehicles that this alert is about."""
    monitor = next(row.monitor for row in FAILSAFES if row.name == alert.name)
    return [pilot for pilot in flight.present if not isinstance(monitor, _Either) or monitor.of_one(flight, pilot)]


class Watch:
    """The failsafe monitor: it runs each row's monitor, and raises an alert once that has reported for long enough."""

    def __init__(self) -> None:
        self._since: dict[str, float] = {}

    def alerts(self, flight: Flight) -> tuple[Alert, ...]:
        active = []
        for name, response, after, monitor, title in FAILSAFES:
            text = monitor(flight)
            if text is None:
                self._since.pop(name, None)
            elif flight.now - self._since.setdefault(name, flight.now) >= after:
                active.append(Alert(name, response, f"{title}: {text}" if title else text))
        return tuple(active)
