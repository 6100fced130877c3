"""Tracks the vehicles by their own estimates, where Lighthouse or Loco takes the place of mocap. It does no I/O."""

import math

from config.settings import Config
from estimation.rates import RateMeter
from estimation.records import BodyReport, DeckHealth, MocapReport, PoseTrouble, Telemetry, Track, VehicleReport
from estimation.rotations import ZERO, Vec3, add_scaled, sideways, sub

_VELOCITY_LAG = 0.035  # s over which the velocity is averaged, to smooth the millimetre steps of a logged position
_GROWING = 1.03
"""The factor by which the estimator's variance grows from one health report to the next, at the least, while it gets no
measurement."""
_MOST_VARIANCE = 0.3**2  # m²; an estimator that has long had no measurement grows more slowly, but is past this
_SURE_SHARE = 0.7
"""Share of the system's wander. After a reset the variance grows for some seconds although it is fed, and its σ stays
under this meanwhile."""
_FED_FOR = 0.17
"""s for which an estimate counts after its last known measurement: three health reports, and the link's delay."""
_COASTS_FOR = 1.5
"""s for which the active vehicle's estimate counts while its deck is in the passive vehicle's shade. A drop and an
undock each take under half of this. The app allows a little more."""
_LENT_TO_SHOW = 15  # positions that must have been lent to it, before its health reports surely show them
_SHADE_DOUBT = 0.12
"""m of gap beyond the system's own figure, within which a silent deck is put down to the shade."""
_SEAT_TOLERANCE = 0.07
"""m from the platform's centre, and in height, at which a vehicle with its motors off can only be standing on it."""
_SEATED_SPEED = 0.35
"""m/s between the two. One that falls past the platform is four times as fast."""


class _Vehicle:
    """Follows one vehicle's own estimate, for as long as its variance shows that the deck feeds it."""

    def __init__(self, report: VehicleReport, body: BodyReport, wander: float) -> None:
        self.report, self.body = report, body
        self._fed_at = -math.inf
        """When its estimator last had a measurement, as far as its variance shows."""
        self._sure = (_SURE_SHARE * wander) ** 2
        self._health: DeckHealth | None = None
        self._telemetry: Telemetry | None = None
        self.rate = RateMeter()

    def follow(self, coasts_for: float) -> None:
        """Takes in the newest reports.

        The estimate counts for `coasts_for` seconds after the deck has fallen silent.
        """
        health, telemetry, body = self.report.deck, self.report.telemetry, self.body
        if health and health is not self._health:
            if self._health:
                most_if_fed = min(max(_GROWING * self._health.variance, self._sure), _MOST_VARIANCE)
                if health.variance < most_if_fed:
                    self._fed_at = health.t
            self._health = health
        if telemetry is None or telemetry is self._telemetry:
            return
        self._telemetry, unfed = telemetry, telemetry.t - self._fed_at
        body.coasting = _FED_FOR < unfed <= coasts_for
        body.trouble = PoseTrouble.NO_SIGNAL if unfed > max(_FED_FOR, coasts_for) else None
        if body.trouble:
            return
        velocity, track = ZERO, body.track
        if track and (step := telemetry.t - track.t) > 0:
            surprise = add_scaled(sub(telemetry.position, track.position), track.velocity, -step)
            velocity = add_scaled(track.velocity, surprise, 1 / (step + _VELOCITY_LAG))
        body.track = Track(telemetry.t, telemetry.position, velocity, telemetry.attitude, telemetry.t)
        self.rate.mark(telemetry.t)


class OwnEstimates:
    def __init__(self, config: Config, active: VehicleReport, passive: VehicleReport) -> None:
        self.report = MocapReport()
        self.in_flight = False
        self._config, wander = config, config.system.wander
        self._active = _Vehicle(active, self.report.active, wander)
        self._passive = _Vehicle(passive, self.report.passive, wander)
        self._seat: Vec3 | None = None
        self._lent: Track | None = None
        self._lent_count = 0

    def update(self, frame: object, t: float) -> None:
        """Mocap's frames are not used."""

    def follow(self, *, passive_flies: bool) -> Track | None:
        """Takes in the newest reports. Gives a position for the active vehicle, while its own deck is covered."""
        shaded = self._may_be_shaded()
        self._passive.follow(0.0)
        # Once it is lent a position, it has no more need to coast.
        self._active.follow(_COASTS_FOR if shaded and self._lent_count < _LENT_TO_SHOW else 0.0)
        if passive_flies or not shaded:
            self._seat, self._lent_count = None, 0
            return None
        return self._lend_position()

    def count(self, now: float) -> None:
        for vehicle in (self._active, self._passive):
            vehicle.body.rate = vehicle.rate.rate(now)

    def _may_be_shaded(self) -> bool:
        config, active, passive = self._config, self.report.active.track, self.report.passive.track
        if config.system.shade_gap is None or active is None or passive is None:
            return False
        above = sub(passive.position, active.position)
        is_low = 0 < above[2] < config.docked_spacing + config.system.shade_gap + _SHADE_DOUBT
        return is_low and sideways(above) < config.passive.radius + _SHADE_DOUBT

    def _lend_position(self) -> Track | None:
        """The active vehicle's position, from the passive one that stands on it and still sees the base stations."""
        active, passive = self.report.active.track, self.report.passive.track
        if active is None or passive is None or passive is self._lent:
            return None
        self._lent = passive
        if self._seat is None:
            above = add_scaled(sub(passive.position, active.position), active.velocity, active.t - passive.t)
            on_it = max(sideways(above), abs(above[2] - self._config.docked_spacing)) < _SEAT_TOLERANCE
            if not on_it or math.dist(active.velocity, passive.velocity) > _SEATED_SPEED:
                return None
            self._seat = (above[0], above[1], self._config.docked_spacing)
        self._lent_count += 1
        return Track(passive.t, sub(passive.position, self._seat), passive.velocity, None, -math.inf)
