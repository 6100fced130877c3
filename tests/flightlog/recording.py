"""Real logs, quickly: a lock-step flight through the station's own tap and writer."""

from contextlib import contextmanager

from flightlog.writer import LogWriter
from missions.status import take_snapshot
from sim.lockstep import Lockstep
from station.tap import Tap
from tests.helpers import configure

BEGAN_NS = 1_800_000_000 * 10**9


class RecordedLockstep(Lockstep):
    """`snapshots` are those that a window would have got."""

    def __init__(self, config, seed, file):
        super().__init__(config, seed)
        self.snapshots = []
        self._writer = LogWriter(file, config, BEGAN_NS)
        self._tap = tap = Tap(self.station.flight)
        self._ticks = 0
        for pilot in self.station.flight.pilots:
            link = self.links[pilot.role]
            link.open(_then(link._receiver, lambda _packet, t, pilot=pilot: tap.after_packet(pilot, t)))
        self.station.see = _then(self.station.see, lambda _frame, t: tap.after_frame(t))
        self.station.tick = _then(self.station.tick, self._after_tick)
        self.mission.command = _then(self.mission.command, lambda command: tap.on_command(command, self.world.t))

    def finish_log(self):
        if not (self.snapshots and self.snapshots[-1].t == self.station.flight.now):
            self._record_snapshot()
        self._writer.write(self._tap.take())
        self._writer.finish()

    def _after_tick(self, _now):
        self._tap.after_tick()
        self._ticks += 1
        if self._ticks % 2 == 0:
            self._record_snapshot()

    def _record_snapshot(self):
        self.snapshots.append(take_snapshot(self.mission))
        self._tap.on_snapshot(self.snapshots[-1])
        self._writer.write(self._tap.take())


def _then(first, second):
    def both(*arguments):
        first(*arguments)
        second(*arguments)

    return both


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
