"""Waits for a flight's steps and for its end, and keeps what was last heard of it."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cfdock._errors import Aborted, Refused
from cfdock._link import Link, LinkLost, Message
from cfdock._records import Event, record

POLL_PERIOD = 0.01  # s; half that of the flight's states
_LOST = "cfdock's own process died. The flight process lands the vehicles by itself"


class Session:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.over = False
        """Its processes have ended, and all that they had to say is kept here."""
        self._news: Message = {"state": None, "mission": {}, "error": None}
        self._heard_at = time.monotonic()
        self._events: list[Event] = []
        self._next_event = 0
        self._lock = threading.RLock()

    def news(self) -> Message:
        """The state, the mission's settings, and any error of the processes."""
        with self._lock, self._unless_lost():
            if not self.over:
                news = self.link.call("state")
                # A signal's handler may have ended the flight meanwhile, and so have newer news.
                if not self.over:
                    self._news, self._heard_at = news, time.monotonic()
                    return news
        return self._news | {"state": _older(self._news["state"], time.monotonic() - self._heard_at)}

    def events(self, first: int) -> list[Event]:
        with self._lock, self._unless_lost():
            if not self.over:
                reply = self.link.call("events", first=(asked := self._next_event))
                if asked == self._next_event:
                    self._events += [record(Event, event) for event in reply["events"]]
                    self._next_event = reply["next"]
        return self._events[first:]

    @property
    def reason(self) -> str | None:
        news = self.news()
        state = news["state"] or {}
        return state.get("reason") if state.get("outcome") else news["error"] or state.get("reason")

    def begin(self, call: str, **arguments: Any) -> int | None:
        """Gives the request's number, or None if the flight is over."""
        with self._lock, self._unless_lost():
            return None if self.over else int(self.link.call(call, **arguments)["number"])
        return None

    def verdict(self, number: int | None) -> tuple[str | None, str | None]:
        """With its reason. A request that the flight can no longer answer has been aborted."""
        with self._lock, self._unless_lost():
            if not self.over:
                progress = self.link.call("progress", number=number)
                verdict, reason = progress["answer"] or (None, None)
                if progress["running"] or verdict not in (None, "begun"):
                    return verdict, reason
        return "aborted", None

    def wait(self, name: str, number: int | None, *, to_the_end: bool = True) -> None:
        with self._landing_on_ctrl_c():
            while (answer := self.verdict(number))[0] is None or (answer[0] == "begun" and to_the_end):
                time.sleep(POLL_PERIOD)
        verdict, reason = answer
        if verdict == "refused":
            raise Refused(f"{name} was refused: {reason}")
        if verdict == "aborted":
            self.finish()
            raise Aborted(f"{name} was not completed: {self.reason or reason or 'the vehicles have landed'}")

    def leave(self, reason: str) -> None:
        """The flight aborts, unless it is ending already."""
        with self._lock, self._unless_lost():
            if not self.over:
                self.link.call("leave", reason=reason)

    def finish(self) -> None:
        """For a flight that is ending: waits until the vehicles are down, the log is whole and no process is left."""
        with self._landing_on_ctrl_c():
            while self.verdict(None)[0] is None:
                time.sleep(POLL_PERIOD)
        with self._lock:
            self.news()
            self.events(0)
            self.over = True
        self.link.close()

    @contextmanager
    def _landing_on_ctrl_c(self) -> Iterator[None]:
        """Also if the script catches it, as a notebook does."""
        try:
            yield
        except KeyboardInterrupt:
            self.leave("the script was stopped by Ctrl-C")
            raise

    @contextmanager
    def _unless_lost(self) -> Iterator[None]:
        try:
            yield
        except LinkLost:
            # A signal's handler may have ended the flight in the middle of this call.
            if not self.over:
                self.over, self._news = True, self._news | {"error": _LOST}


def _older(state: Any, by: float) -> Any:
    if not isinstance(state, dict):
        return state
    ages = {name: age + by for name, age in state.items() if name.split("_")[-1] == "age" and age is not None}
    return {name: _older(value, by) for name, value in state.items()} | ages
