"""One flight, as a script flies it."""

import atexit
import contextlib
import math
import threading
import time
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from types import TracebackType
from typing import Any, Literal, Self, overload

from cfdock._errors import Aborted, InputError, Refused
from cfdock._link import Link
from cfdock._records import Dock, Event, Outcome, State, state_from
from cfdock._session import POLL_PERIOD, Session

Mover = Literal["active", "passive", "pair"]
_MOST_POINTS = 1000  # as the flight process allows; a path without end must not be read to its end


class Flight:
    """From `connect` or `simulate`. Use it in a `with` block: leaving the block lands.

    A step returns when it is done. It raises `Refused` if it cannot begin, and `Aborted` if the flight ends first.
    With `wait=False` it returns once it has begun; see `busy` and `wait`. Any thread may call any method.
    """

    def __init__(self, link: Link) -> None:
        self._session = session = Session(link)
        self._step: tuple[str, int | None] | None = None
        self._events_taken = 0
        self._listeners: list[threading.Thread] = []
        with contextlib.suppress(Aborted):
            session.wait("preflight", session.begin("preflight"))
        if session.news()["state"] is None:
            raise InputError(session.reason or "the flight process did not start. Run `cfdock doctor`.")
        atexit.register(self._close, "the script ended without landing")

    def take_off(self, *, wait: bool = True) -> None:
        """Arms the vehicles, without asking, and climbs to `mission.height`."""
        self._command("take_off", wait)

    def approach(self, *, wait: bool = True) -> None:
        """Stacks the passive vehicle over the active one, above the spot from which that took off."""
        self._command("approach", wait)

    @overload
    def dock(self, *, wait: Literal[True] = True) -> Dock: ...

    @overload
    def dock(self, *, wait: Literal[False]) -> None: ...

    def dock(self, *, wait: bool = True) -> Dock | None:
        """Switches to vision where the mission would, closes the gap and drops. It retries as the mission does."""
        self._command("dock", wait)
        return self.docks[-1] if wait else None

    def undock(self, *, wait: bool = True) -> None:
        """The pair returns to where it docked, and there the passive vehicle lifts off."""
        self._command("undock", wait)

    def land(self) -> None:
        """Ends the flight as planned, from any step. The log is then whole."""
        session = self._session
        try:
            session.wait("land", session.begin("command", name="land"))
        except Aborted:
            if self.outcome != "completed":
                raise
        session.finish()

    def move(
        self,
        x: float,
        y: float,
        z: float,
        *,
        vehicle: Mover | None = None,
        speed: float | None = None,
        wait: bool = True,
    ) -> None:
        """Moves by this much, in m along the world's axes. The rest is as for `follow`."""
        self.follow([(x, y, z)], relative=True, vehicle=vehicle, speed=speed, wait=wait)

    def move_to(
        self,
        x: float,
        y: float,
        z: float,
        *,
        vehicle: Mover | None = None,
        speed: float | None = None,
        wait: bool = True,
    ) -> None:
        """Moves straight to this place. The rest is as for `follow`."""
        self.follow([(x, y, z)], vehicle=vehicle, speed=speed, wait=wait)

    def follow(
        self,
        path: Iterable[Iterable[float]],
        *,
        relative: bool = False,
        vehicle: Mover | None = None,
        speed: float | None = None,
        wait: bool = True,
    ) -> None:
        """Flies through up to 1000 points (x, y, z), and hovers at the last.

        If `relative`, each is measured from where the path begins. `vehicle` is by default the docked pair, the
        vehicle that flies alone, or else the active one; the pair's position is the active vehicle's. `speed` is the
        top speed in m/s, by default `mission.speed`. The whole way is checked first, against the fence, the floor
        and the other vehicle.
        """
        if vehicle not in (None, "active", "passive", "pair"):
            raise InputError(f"vehicle is {vehicle!r:.40}. Give 'active', 'passive' or 'pair'.")
        speed = None if speed is None else _number(speed, "the speed")
        self._begin("move", wait, "move", points=_points(path), relative=bool(relative), vehicle=vehicle, speed=speed)

    def set(self, **settings: Any) -> None:
        """Changes settings of the `mission` section between cycles, all or none: `flight.set(drop_gap=0.1)`."""
        self._session.wait("set", self._session.begin("set", settings=settings))

    def hold(self) -> None:
        """The vehicles hover, and a step under way waits for `resume`."""
        self._session.wait("hold", self._session.begin("command", name="hold"))

    def resume(self) -> None:
        """Goes on from a hold."""
        self._session.wait("resume", self._session.begin("command", name="resume"))

    def abort(self) -> None:
        """Parts the vehicles and lands them, and returns when they are down."""
        self._session.begin("command", name="abort")
        self._session.finish()

    def kill(self) -> None:
        """Stops all motors at once. Flying vehicles fall, and need a reboot."""
        self._session.begin("command", name="kill")
        self._session.finish()

    @property
    def busy(self) -> bool:
        """Whether the last step is still under way."""
        return self._step is not None and self._session.verdict(self._step[1])[0] in (None, "begun")

    def wait(self) -> None:
        """For the step that was begun with `wait=False`. Raises `Aborted` if the flight ends first."""
        if step := self._step:
            self._session.wait(*step)

    @property
    def state(self) -> State:
        """The newest."""
        return state_from(self._session.news()["state"])

    @property
    def docks(self) -> tuple[Dock, ...]:
        """Every drop so far."""
        return self.state.docks

    @property
    def mission(self) -> dict[str, Any]:
        """A copy of the `mission` settings in force."""
        return dict(self._session.news()["mission"])

    @property
    def outcome(self) -> Outcome | None:
        """`completed`, `aborted`, `killed` or `refused`, once the flight is over."""
        news = self._session.news()
        outcome: Outcome | None = news["state"]["outcome"]
        return outcome or ("aborted" if news["error"] else None)

    @property
    def reason(self) -> str | None:
        """Why the flight ended, or is ending, other than as planned."""
        return self._session.reason

    @property
    def log(self) -> Path | None:
        """The file in which the flight is recorded, for `read_log`. None if it could not be created."""
        name = self._session.news()["state"]["log"]
        return Path(name) if name else None

    def events(self) -> list[Event]:
        """Those since the last call. It does not wait."""
        events = self._session.events(self._events_taken)
        self._events_taken += len(events)
        return events

    def on_event(self, listener: Callable[[Event], object]) -> None:
        """Calls `listener` on a thread of its own: with each event so far, and then with each as it comes.

        An exception in it aborts the flight.
        """
        self._listeners.append(threading.Thread(target=self._listen, args=(listener,), daemon=True))
        self._listeners[-1].start()

    def close(self) -> None:
        """Finishes a step under way, lands, and ends the flight's processes. It is what leaving the block does."""
        with contextlib.suppress(Aborted, Refused):
            if not self.state.holding:
                self.wait()
            self.land()
        self._close("the script ended before take-off")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        if not self._session.link.is_ours:
            return
        if error is None or (isinstance(error, SystemExit) and not error.code):
            self.close()
        else:
            self._close(_blame(error))

    def _command(self, name: str, wait: bool) -> None:
        self._begin(name, wait, "command", name=name)

    def _begin(self, step: str, wait: bool, call: str, **arguments: Any) -> None:
        number = self._session.begin(call, **arguments)
        self._session.wait(step, number, to_the_end=False)
        self._step = (step, number)
        if wait:
            self._session.wait(step, number)

    def _close(self, reason: str) -> None:
        if self._session.link.is_ours:
            self._session.leave(reason)
            self._session.finish()
            atexit.unregister(self._close)
            if threading.current_thread() not in self._listeners:
                for listener in self._listeners:
                    listener.join()

    def _listen(self, listener: Callable[[Event], object]) -> None:
        session, taken, over = self._session, 0, False
        try:
            while not over:
                over = session.over
                for event in session.events(taken):
                    taken += 1
                    listener(event)
                time.sleep(POLL_PERIOD)
        except Aborted:
            pass
        except BaseException as error:
            session.leave(_blame(error))
            traceback.print_exception(error)


def _blame(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "the script was stopped by Ctrl-C"
    return f"the script raised {traceback.format_exception_only(error)[-1].strip():.300}"


def _number(value: Any, what: str) -> float:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, str | bytes) and math.isfinite(number := float(value)):
            return number
    raise InputError(f"{what} is {value!r:.40}. Give a finite number.")


def _points(path: Iterable[Iterable[float]]) -> list[list[float]]:
    points: list[list[float]] = []
    for point in path:
        values = list(point) if isinstance(point, Iterable) else []
        if len(values) != 3:
            raise InputError(f"{point!r:.60} is not a point. Give a path as [(x, y, z), ...].")
        if len(points) == _MOST_POINTS:
            raise InputError(f"the path has more than {_MOST_POINTS} points. Thin it, or fly it in parts.")
        points.append([_number(value, "a coordinate") for value in values])
    return points
