"""Asks a motion-capture server which bodies it has."""

import time

from config.lab import Mocap
from host.errors import InputError
from mocap.source import MocapSource

_WATCH_TIME = 0.5  # s for which names are gathered, since some backends leave a tracked body out of single frames
_POLL_PERIOD = 0.01  # s; one frame of a 100 Hz stream


def bodies_seen(settings: Mocap) -> list[str]:
    """The names of the bodies in the stream. It blocks for up to `settings.connect_timeout`."""
    source = MocapSource(settings)
    names: set[str] = set()
    done_at = None
    try:
        while done_at is None or time.monotonic() < done_at:
            time.sleep(_POLL_PERIOD)
            if frame := source.newest_frame():
                names.update(frame[1])
                done_at = done_at or time.monotonic() + _WATCH_TIME
            if source.error:
                raise InputError(source.error)
    finally:
        source.close()
    return sorted(names - {""})
