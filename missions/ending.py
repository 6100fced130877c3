"""The end of a flight: motors off, and the vehicles left as they were found."""

from collections.abc import Generator

from estimation.records import Motors, Supervisor
from missions.flight import Flight, Script
from missions.landing import land

_KILL_CONFIRMATION_TIME = 2.0  # s; a kill is repeated fifty times in that
_RESTORE_TIME = 3.0  # s in which the params are put back; some 40 are written, one at a time
_RESTORE_TIME_IF_CHOKED = 15.0  # s; a narrow link first has a backlog to deliver


def come_to_rest(flight: Flight) -> Script:
    if any(pilot.flying for pilot in flight.present):
        yield from land(flight)
    for pilot in flight.present:
        if pilot.demand.motors is Motors.IDLE:
            pilot.demand.motors = Motors.OFF


def await_locks(flight: Flight) -> Generator[None, None, list[str]]:
    """Waits after a kill for each vehicle to report that it is locked. Returns the roles of those that did not."""
    flight.doing = "Stopping all motors"
    flight.fly_on(onboard=False)

    def unconfirmed() -> list[str]:
        return [pilot.role for pilot in flight.present if not pilot.shows(Supervisor.LOCKED)]

    yield from flight.until(lambda: not unconfirmed(), _KILL_CONFIRMATION_TIME)
    return unconfirmed()


def restore_params(flight: Flight, *, killed: bool) -> Script:
    """Puts back the params that were changed for the flight, on each vehicle whose motors are seen to be off."""
    choked = any(pilot.report.choked for pilot in flight.present)
    deadline = flight.now + (_RESTORE_TIME_IF_CHOKED if choked else _RESTORE_TIME)
    while flight.now < deadline:
        heard = [pilot for pilot in flight.present if pilot.reachable and pilot.demand.plan]
        for pilot in heard:
            disarmed = pilot.shows(Supervisor.AUTO_ARM) or not pilot.shows(Supervisor.ARMED)
            pilot.demand.restore |= disarmed and not pilot.driven
        yield
        # For 2 s after its motors stop a vehicle counts as flying, and locks if the setpoints end first.
        at_rest = killed or not any(pilot.shows(Supervisor.FLYING) for pilot in heard)
        if at_rest and all(pilot.demand.restore and pilot.report.restored for pilot in heard):
            return
