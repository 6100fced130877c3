"""Keeps a live camera giving pictures: one that stalls is opened again, and one that never starts is given up."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Generator

from host.errors import InputError
from onboard.camera.capture import Frame, FrozenGuard

Frames = Generator[Frame | None, None, None]
"""None stands for a picture that could not be used, so that the reader is never kept waiting for a good one."""
Opening = Generator[Frame | str, None, None]
"""A camera from its opening to its loss. A word says why there was no picture: `stale` or `unreadable`."""

STALLED_AFTER = 1.0
"""s without a usable picture. OpenCV counts its wait in whole seconds, so this is the least."""
_LONGEST_START = 4.0
"""s. Some cameras take several seconds over their first picture."""
_GIVE_UP_AFTER = 8.0
"""s without ever a picture: time for two starts."""
_FAILURES_TO_REOPEN = 5
"""A camera that has gone fails at once. One that is still starting fails once a second, and so fewer times."""
_MOST_FRUITLESS_OPENINGS = 6


def keep_open(
    open_camera: Callable[[], Opening], dropped: Counter[str], advice: str, pause: float, clock: Callable[[], float]
) -> Frames:
    """Counts what it skips in `dropped`. It waits `pause` after an opening that gave nothing."""
    guard, started, has_worked, fruitless = FrozenGuard(), clock(), False, 0
    while True:
        worked = False
        try:
            for frame in _until_lost(open_camera(), guard, dropped, clock):
                worked = worked or frame is not None
                yield frame
        except InputError:
            if not (has_worked or fruitless):
                raise
            dropped["unreadable"] += 1
            yield None
        has_worked = has_worked or worked
        if not worked:
            fruitless += 1
            if not has_worked and (clock() - started >= _GIVE_UP_AFTER or fruitless == _MOST_FRUITLESS_OPENINGS):
                raise InputError(advice)
            time.sleep(pause)


def _until_lost(opening: Opening, guard: FrozenGuard, dropped: Counter[str], clock: Callable[[], float]) -> Frames:
    with contextlib.closing(opening):
        deadline, failures = clock() + _LONGEST_START, 0
        for result in opening:
            if isinstance(result, Frame) and not guard.is_repeat(result.picture):
                yield result
                deadline, failures = clock() + STALLED_AFTER, 0
                continue
            dropped[result if isinstance(result, str) else "frozen"] += 1
            failures += result == "unreadable"
            is_lost = clock() >= deadline or failures >= _FAILURES_TO_REOPEN
            yield None
            if is_lost:
                return
