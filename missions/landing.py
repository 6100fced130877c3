"""Every flight ends here. Each vehicle is moved down the ladder in `descent`, and the failsafes go on acting."""

import math

from estimation.records import Load, Motors
from estimation.rotations import ZERO, Vec3, add_scaled, at_height, scale, sideways, sub
from missions import spots
from missions.descent import RULES, Descent, Rule, Rung
from missions.flight import Flight, Script
from missions.pilot import Pilot
from missions.room import LOWEST_HOVER
from missions.snapshot import Phase, Response
from missions.touchdown import Touchdown

_LONGEST_ENDING = 14.0  # s from a failsafe until the motors are stopped, whatever else; 15 is promised
_HIGHEST_ORDINARY = 4.0  # m; each metre above this adds a second to that time, at the fastest sinking speed
_SETTLING_TIME = 2.5  # s; the firmware locks if the setpoints end within 2 s of its motors
_SPOT_PERIOD = 0.2  # s between choices of the landing spots; assumed
_AT_THE_SPOT = 0.1  # m sideways from its spot, from which a vehicle may descend; assumed
_ARRIVAL_RATE = 2.0  # m/s for each metre to go, which stops it without overshoot
_BRAKING_TIME = 0.3  # s; a vehicle that stops now ends as far on as it flies in this time
_LEASH = 0.35  # m from a setpoint to a vehicle that is not following it, so that it is not thrown if it comes back

_SAFE_GAP = 0.2  # m; with less, the platform could strike the legs as the lower vehicle leans away
_OPENING_SPEED = 0.35  # m/s of each vehicle, while they part in height; assumed
_BLIND_ROOM = 0.1  # m beyond the clearance; the upper one goes on parting while it sinks

_FLARE_HEIGHT = 0.25  # m above the floor, under which it slows for the touch; assumed
_TOUCHDOWN_SPEED = 0.25  # m/s; a touch that neither bounces nor rings
_FASTEST_SINKING = 1.0  # m/s in an emergency; under the 1.5 that is assumed to break a vehicle
_SINKING_TIME = 3.0  # s; from high up, an emergency descent is at its height over this time; assumed
_PRESSING_SPEED = 1.05
"""m/s at which a blind setpoint sinks once it is under the floor. By then the vehicle is either down, or takes itself
to sink faster than it does."""
_FLOOR_SIGMAS = 3  # σ of the positioning system's error by which the floor may seem to have moved
_DEADLINE_DOUBTS = 4  # times that doubt, added to the height for which a deadline allows; assumed
_LEVELLING_HEIGHT = 0.5  # m; from here down it sheds its sideways speed, which would trip it

_DOING = {
    Rung.STOPPED: "Motors stopped",
    Rung.PARTING_BLIND: "Parting without {label}",
    Rung.DESCENDING_BLIND: "Landing without {label}",
    Rung.PARTING: "Parting",
}
"""What the operator is shown: the words of the first of these rungs that either vehicle is on."""


def land(flight: Flight) -> Script:
    """Lands the vehicles from any state, and returns when the motors of both are off."""
    flight.fly_on(onboard=False)
    flight.stop_cruising()
    flight.enter(Phase.LAND, "Landing")
    for pilot in flight.pilots:
        pilot.rocking, pilot.sink_by = ZERO, 0.0
        if not pilot.flying and pilot.demand.motors is not Motors.KILL:
            pilot.demand.motors = Motors.OFF
    ladders = [_Ladder(flight, pilot) for pilot in flight.pilots if pilot.flying]
    spots_due = flight.now
    while ladders := [ladder for ladder in ladders if ladder.descent.airborne]:
        if flight.now >= spots_due:
            spots_due = flight.now + _SPOT_PERIOD
            _choose_spots(flight, ladders)
        for ladder in ladders:
            ladder.step()
        rungs = [ladder.descent.rung for ladder in ladders]
        usual = "Landing as a pair" if flight.docked else "Landing"
        flight.doing = next((words for rung, words in _DOING.items() if rung in rungs), usual).format(
            label=flight.config.system.label
        )
        yield
    flight.active.demand.load = Load.OWN
    yield from flight.until(lambda: all(pilot.heard and not pilot.driven for pilot in flight.present), _SETTLING_TIME)


def stop_motors(flight: Flight, pilot: Pilot) -> None:
    """Stops one vehicle by the emergency stop, since the app's own descent ignores any other."""
    if pilot.demand.motors is not Motors.KILL:
        pilot.demand.motors = Motors.KILL
        flight.note("alert", "its motors were stopped, and it needs a reboot", pilot.role)
    if pilot.descent:
        pilot.descent.rung = Rung.STOPPED


def _choose_spots(flight: Flight, ladders: list["_Ladder"]) -> None:
    homeward = flight.urgency < Response.DESCEND and spots.may_go_home(flight, in_emergency=flight.in_emergency)
    # The passive vehicle is the lighter and the upper, so it is the one that makes way.
    for ladder in reversed(ladders):
        pilot, descent = ladder.pilot, ladder.descent
        if pilot.blind or (pilot.has_app and pilot.beyond_control):
            descent.spot = spots.escape(pilot)
        elif homeward and descent.rung is Rung.PARTING:
            descent.spot = pilot.home
        elif not homeward:
            descent.spot = spots.nearest_free_spot(flight, pilot, descent.spot)


class _Ladder:
    """The state machine of one vehicle's landing."""

    def __init__(self, flight: Flight, pilot: Pilot) -> None:
        self.pilot = pilot
        self.descent = pilot.descent = Descent(
            spot=add_scaled(pilot.guide.position, pilot.guide.velocity, _BRAKING_TIME)
        )
        self._flight = flight
        self._floor_doubt = _FLOOR_SIGMAS * flight.config.system.error
        """How much higher or lower the floor may seem than it did at lift-off, m."""
        load = 1 + flight.config.passive.mass / pilot.vehicle.mass if flight.docked else 1.0
        self._touchdown = Touchdown(pilot, load)

    def step(self) -> None:
        flight, pilot, descent = self._flight, self.pilot, self.descent
        if flight.in_emergency and math.isinf(descent.last_moment):
            descent.last_moment = flight.urgent_since + _LONGEST_ENDING + max(pilot.height - _HIGHEST_ORDINARY, 0.0)
            # The deadlines of a planned landing were set for its slower speed.
            descent.deadlines.clear()
        descent.rung = self._next_rung()
        if descent.rung is Rung.DOWN:
            pilot.demand.motors, pilot.demand.grounded = Motors.OFF, True
        elif descent.rung is Rung.STOPPED:
            stop_motors(flight, pilot)
        else:
            self._fly(self._rule())

    def _next_rung(self) -> Rung:
        """Makes every transition: to the rung that suits what is known now, or to a lower one if that is overdue."""
        flight, pilot = self._flight, self.pilot
        if pilot.disabled or self._touchdown.has_happened():
            return Rung.DOWN
        if pilot.has_app and (pilot.blind or pilot.beyond_control):
            rung = Rung.LANDING_ALONE
        elif pilot.blind:
            rung = Rung.PARTING_BLIND if self._is_over_the_other() else Rung.DESCENDING_BLIND
        else:
            rung = Rung.DESCENDING if self._may_descend() else Rung.PARTING
        while self.descent.is_overdue(rung, flight.now):
            rung = RULES[rung].if_overdue
        return rung

    def _is_over_the_other(self) -> bool:
        flight, pilot = self._flight, self.pilot
        other = spots.obstacle_to(flight, pilot)
        if other is None or Rung.DESCENDING_BLIND in self.descent.deadlines:
            return False
        offset = sub(pilot.position, other.position)
        return offset[2] > 0 and sideways(offset) < flight.clearance + _BLIND_ROOM

    def _may_descend(self) -> bool:
        flight, pilot = self._flight, self.pilot
        other, has_begun = spots.obstacle_to(flight, pilot), self.descent.rung is not Rung.PARTING
        is_clear = spots.way_down_is_clear(flight, pilot)
        if pilot.height < _FLARE_HEIGHT and (has_begun or is_clear):
            return True
        # Beside a vehicle that may drift anywhere, even a hurried one flies all the way to its spot before it sinks.
        beside_a_drifter = other is not None and other.flying and not spots.is_steered(other)
        hurries = flight.urgency >= Response.DESCEND and not beside_a_drifter
        arrived = sideways(sub(self.descent.spot, pilot.guide.position)) < _AT_THE_SPOT
        is_ready = has_begun or hurries or arrived
        return is_ready and is_clear

    def _rule(self) -> Rule:
        """The limits for the present rung. Only a planned landing is flown at `mission.speed`."""
        rule, speed = RULES[self.descent.rung], self._flight.config.mission.speed
        if self._flight.in_emergency or self.descent.rung not in (Rung.PARTING, Rung.DESCENDING):
            return rule
        return rule._replace(sideways_speed=speed, sinking_speed=min(rule.sinking_speed, speed))

    def _fly(self, rule: Rule) -> None:
        pilot, descent = self.pilot, self.descent
        if pilot.seen and (pilot.beyond_control or pilot.demand.dead_reckoning):
            pilot.guide.keep_near(pilot.position, _LEASH)
        to_spot = at_height(sub(descent.spot, pilot.guide.position), 0.0)
        distance, height = sideways(to_spot), max(pilot.guide.position[2] - pilot.home[2], 0.0)
        if descent.rung not in descent.deadlines:
            way = (
                (height + _DEADLINE_DOUBTS * self._floor_doubt) / rule.sinking_speed
                if rule.sinking_speed
                else distance / rule.sideways_speed
            )
            descent.deadlines[descent.rung] = self._flight.now + way + rule.spare_time
        across = scale(to_spot, min(_ARRIVAL_RATE, rule.sideways_speed / max(distance, 1e-6)))
        # An app that is not heard may still be following its setpoints.
        sinks = rule.sinking_speed and not (descent.rung is Rung.LANDING_ALONE and self._is_over_the_other())
        velocity = self._sinking(across, rule, height) if sinks else self._parting(across)
        pilot.guide.drive(velocity, rule.acceleration)

    def _sinking(self, across: Vec3, rule: Rule, height: float) -> Vec3:
        speed = rule.sinking_speed
        if self._flight.in_emergency:
            speed = max(speed, min(height / _SINKING_TIME, _FASTEST_SINKING))
        if self.descent.rung is Rung.DESCENDING and height < _FLARE_HEIGHT + self._floor_doubt:
            speed = min(speed, _TOUCHDOWN_SPEED)
        if (
            self.descent.rung is not Rung.DESCENDING
            and self.pilot.guide.position[2] <= self.pilot.home[2] - self._floor_doubt
        ):
            speed = max(speed, _PRESSING_SPEED)
        return at_height(scale(across, min(height / _LEVELLING_HEIGHT, 1.0)), -speed)

    def _parting(self, across: Vec3) -> Vec3:
        """Stacked vehicles part in height first, as far as the floor and the ceiling allow."""
        flight, pilot = self._flight, self.pilot
        other = spots.obstacle_to(flight, pilot)
        if other is None or sideways(offset := sub(pilot.position, other.position)) > flight.clearance:
            return across
        z, arena, gap = pilot.guide.position[2], flight.config.arena, abs(offset[2]) - flight.config.docked_spacing
        has_room = z < arena.max[2] - 2 * flight.fence_margin if offset[2] > 0 else z > arena.floor + LOWEST_HOVER
        if gap > 2 * _SAFE_GAP or not has_room:
            return across
        waits = 0 < gap < _SAFE_GAP and self.descent.rung is Rung.PARTING
        return at_height(ZERO if waits else across, math.copysign(_OPENING_SPEED, offset[2]))
