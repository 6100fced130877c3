"""Asks Linux to run the flight as soon as it wakes, ahead of a window that is drawing."""

import contextlib
import ctypes
import os
import platform
import struct
import sys

_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}
_ATTRIBUTES = struct.Struct("IIQiIQQQ")
_SHORTEST_SLICE_NS = 100_000


def run_promptly() -> None:
    """For this thread and those it starts: the lowest real-time priority, where the user may have that."""
    if sys.platform == "linux":
        try:
            os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))
        except OSError:
            shorten_time_slice()


def shorten_time_slice() -> None:
    """From Linux 6.12 such a task gets a core sooner, though no more of it in all. It needs no privilege."""
    if sys.platform == "linux" and (number := _SCHED_SETATTR.get(platform.machine())):
        attributes = _ATTRIBUTES.pack(_ATTRIBUTES.size, os.SCHED_OTHER, 0, os.nice(0), 0, _SHORTEST_SLICE_NS, 0, 0)
        ctypes.CDLL(None).syscall(number, 0, attributes, 0)


def run_in_background() -> None:
    """Waking up then never takes the processor from the flight's threads."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def run_as_usual(pid: int) -> None:
    """A child must not inherit real-time priority: some mocap backends spin."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            if os.sched_getscheduler(pid) == os.SCHED_RR:
                os.sched_setscheduler(pid, os.SCHED_OTHER, os.sched_param(0))
