"""Poses through the `motioncapture` package, which can hang, spin or crash and cannot be closed."""

import math
import socket
import time
from collections.abc import Iterator, Mapping
from typing import Any

from mocap.messages import CannotRead, Poses

INSTALL_ADVICE = "Install motioncapture 1.1; it has working builds for Linux x86-64 with Python up to 3.13"
_MOST_ERRORS_IN_A_ROW = 20  # from the package, before the reader gives up; assumed
_STALL = 0.25  # s without a frame; a shorter backlog fits the system's buffer, and its newest frame is then fresh
_LEAST_WAIT = 0.001  # s; a frame that is already there takes less, and no system streams faster
_REPORT_SPREAD = 0.015  # s; VRPN's reports of one frame can straddle two of the package's 10 ms polls
_REPORT_MEMORY = 0.03  # s; a body that has been quiet for longer is hidden, and is not waited for


def load() -> Any:
    try:
        import motioncapture
    except ImportError as error:
        raise CannotRead(f"the motioncapture package cannot be loaded ({error}). {INSTALL_ADVICE}") from None
    return motioncapture


def messages(backend: str, host: str, options: Mapping[str, str]) -> Iterator[Poses]:
    try:
        frames = _frames(_connect(backend, host, dict(options)))
        yield from _gathered(frames) if backend == "vrpn" else frames
    except UnicodeDecodeError:
        raise CannotRead("a rigid body's name is not UTF-8. Give every body in the room a plain name") from None
    except (RuntimeError, ValueError, OSError) as error:
        if "unknown motion capture type" not in str(error).lower():
            raise CannotRead(f"{str(error).rstrip('. ')}. Check the server, mocap.host and mocap.options") from None
        other = "use optitrack" if backend.startswith("optitrack") else "stream VRPN and use vrpn"
        raise CannotRead(f"the motioncapture package was built without it. Build it in, or {other}") from None


def _connect(backend: str, host: str, options: dict[str, str]) -> Any:
    if backend == "optitrack_motioncapture":
        # It takes only a numeric address.
        backend, host = "optitrack", socket.gethostbyname(host)
    if backend == "vicon" and "enable_pointcloud" in options:
        # As the package spells it.
        options.setdefault("enable_pointclout", options["enable_pointcloud"])
    return load().connect(backend, {"hostname": host} | options)


def _copy_frame(capture: Any) -> dict[str, tuple[float, ...]]:
    # `rigidBodies` is read once and copied at once: the next access frees what this one returned.
    frame = {}
    for name, body in capture.rigidBodies.items():
        rotation = body.rotation
        frame[name] = (*body.position.tolist(), rotation.x, rotation.y, rotation.z, rotation.w)
    return frame


class _Backlog:
    """A detector of stale frames, for a package whose frames carry no time.

    After a stall, a frame that is handed over without a wait has been lying in a buffer.
    """

    def __init__(self) -> None:
        self._last: float | None = None
        self._draining = False

    def is_old(self, asked_at: float, now: float) -> bool:
        stalled = self._last is not None and now - self._last > _STALL
        self._last, self._draining = now, stalled or (self._draining and now - asked_at < _LEAST_WAIT)
        return self._draining


def _frames(capture: Any) -> Iterator[Poses]:
    errors, backlog = 0, _Backlog()
    while True:
        try:
            asked_at = time.monotonic()
            capture.waitForNextFrame()
            now = time.monotonic()
            frame = _copy_frame(capture)
        except (RuntimeError, UnicodeDecodeError):
            errors += 1
            if errors > _MOST_ERRORS_IN_A_ROW:
                raise
        else:
            errors = 0
            if not backlog.is_old(asked_at, now):
                yield Poses(now, frame)


def _gathered(polls: Iterator[Poses]) -> Iterator[Poses]:
    """Gathers VRPN's reports into frames, since it has none of its own.

    A poll holds the bodies that reported during it, and none at all if the server is dead.
    """
    reported_at: dict[str, float] = {}
    bodies: dict[str, tuple[float, ...]] = {}
    began = math.inf
    for poll in polls:
        bodies |= poll.bodies
        reported_at |= dict.fromkeys(poll.bodies, poll.t)
        if bodies:
            began = min(began, poll.t)
            whole = all(name in bodies or poll.t - then > _REPORT_MEMORY for name, then in reported_at.items())
            if whole or poll.t - began > _REPORT_SPREAD:
                yield Poses(poll.t, bodies)
                bodies, began = {}, math.inf
