"""The real station and simulator behind the window, on a clock that only the test advances."""

from PyQt6.QtCore import Qt

from missions.status import take_snapshot
from sim.faults import parse_fault, usable_faults
from sim.lockstep import Lockstep
from tests.helpers import configure

_SNAPSHOTS_A_STEP = 10


class LockstepFlight:
    def __init__(self, *settings):
        self.config = configure(*settings)
        self.lockstep = Lockstep(self.config, seed=0)
        self.running, self.error, self.faults = True, None, usable_faults(self.config)
        self.send = self.lockstep.mission.command
        self._waiting, self._closed = [], False

    def step(self):
        for _ in range(_SNAPSHOTS_A_STEP):
            self.lockstep.run_for(0.02)
            self._waiting.append(take_snapshot(self.lockstep.mission))
        self.running = not (self._closed and self.lockstep.mission.outcome)

    def poll(self):
        snapshots, self._waiting = self._waiting, []
        return snapshots

    def inject(self, fault):
        self.lockstep.world.inject(parse_fault(fault, self.config, running=True))

    def close(self):
        self._closed = True
        self.lockstep.mission.abort("the station was closed")


class Operator:
    """Knows only what the window shows."""

    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window

    def wait(self, done, seconds=60):
        for _ in range(5 * seconds):
            self.window.flight.step()
            self.window.refresh()
            self.window.show_state()
            if done():
                return
        raise AssertionError(f"still {self.window.banner.title.text()}: {self.window.banner.detail.text()}")

    def hover(self, seconds):
        until = self.window.snapshot.t + seconds
        self.wait(lambda: self.window.snapshot.t >= until)

    def see(self, title):
        self.wait(lambda: self.window.banner.title.text() == title)

    def press(self, *commands):
        for command in commands:
            self.wait(self.window.buttons[command].isEnabled)
            self.qtbot.mouseClick(self.window.buttons[command], Qt.MouseButton.LeftButton)

    def type(self, *keys):
        for key in keys:
            self.qtbot.keyClick(self.window, key)
