from contextlib import contextmanager

from benchmarks.recording import RecordedLockstep
from tests.helpers import configure


@contextmanager
def recording(path, *settings, seed=0):
    """A flight that has been given no command yet. Each setting is `key=value` or a fault."""
    with path.open("xb") as file:
        flight = RecordedLockstep(configure(*settings), seed, file)
        yield flight
        flight.finish_log()


def record_flight(path, *settings, seed=0):
    """The whole sequence. Gives the path."""
    with recording(path, *settings, seed=seed) as flight:
        flight.fly(300)
    return path
