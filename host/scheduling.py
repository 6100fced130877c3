"""Asks Linux to run the flight as soon as it wakes, ahead of a window that is drawing.

Each request is for the calling thread and those that it starts, and does nothing on another system.
"""

import contextlib
import ctypes
import os
import platform
import struct
import sys

_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}
_ATTRIBUTES = struct.Struct("IIQiIQQQ")
_SHORTEST_SLICE_NS = 100_000
_CORES = sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else []
_OTHER_CORES, _FLIGHT_CORES = _CORES[: len(_CORES) // 2], _CORES[len(_CORES) // 2 :]


def run_promptly() -> None:
    """The lowest real-time priority, where the user may have that. Otherwise, cores on which nothing of ours draws."""
    if sys.platform == "linux":
        try:
            os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))
        except OSError:
            shorten_time_slice()
            _keep_to(_FLIGHT_CORES)


def shorten_time_slice() -> None:
    """From Linux 6.12 such a task gets a core sooner, though no more of it in all. It needs no privilege."""
    if sys.platform == "linux" and (number := _SCHED_SETATTR.get(platform.machine())):
        attributes = _ATTRIBUTES.pack(_ATTRIBUTES.size, os.SCHED_OTHER, 0, os.nice(0), 0, _SHORTEST_SLICE_NS, 0, 0)
        ctypes.CDLL(None).syscall(number, 0, attributes, 0)


def make_way_for_the_flight() -> None:
    _keep_to(_OTHER_CORES)


def run_in_background() -> None:
    """Waking up then never takes the processor from the window either."""
    make_way_for_the_flight()
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def run_as_usual(pid: int) -> None:
    """For a child, which must inherit neither priority nor cores: some mocap backends spin."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setaffinity(pid, _CORES)
            if os.sched_getscheduler(pid) == os.SCHED_RR:
                os.sched_setscheduler(pid, os.SCHED_OTHER, os.sched_param(0))


def _keep_to(cores: list[int]) -> None:
    if sys.platform == "linux":
        # With one core there is none to spare, and the system refuses an empty set.
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, cores)
