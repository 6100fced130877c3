import os
import signal
import subprocess
import sys

import pytest
from PyQt6.QtCore import QSettings, Qt

from gui import theme
from gui.main_window import MainWindow
from host.errors import InputError
from missions.snapshot import Command, Event, Outcome
from tests.gui.snapshots import ScriptedFlight, climbing, feed, ready
from tests.helpers import ROOT, slow

# A flight that lands in ten polls after it is closed or told to run.
PROGRAM = """
import sys
from config.settings import Config
from gui.app import run_window
from gui.dashboard import Dashboard
from missions.snapshot import Outcome
from tests.gui.snapshots import ScriptedFlight, climbing

class Flight(ScriptedFlight):
    polls = landing = 0
    def poll(self):
        self.polls += 1
        self.landing += bool(self.sent)
        if self.polls == 3:
            print("flying", flush=True)
        down = self.landing > 10
        self.running = not (down and "close" in self.sent)
        return [climbing(outcome=Outcome.COMPLETED if down else None)]

if sys.argv[1] == "broken":
    Dashboard.add = lambda *_: 1 / 0
flight = Flight()
last = run_window(lambda: flight, Config(), run_and_close=sys.argv[1] == "run")
print(last.outcome, *flight.sent)
"""


def start_program(tmp_path, how):
    own = {"XDG_CONFIG_HOME": str(tmp_path), "HOME": str(tmp_path), "PYTHONPATH": str(ROOT)}
    silent = "import sys; sys.modules['PyQt6.QtMultimedia'] = None\n"
    command = [sys.executable, "-c", silent + PROGRAM, how]
    return subprocess.Popen(command, env=os.environ | own, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("number", [signal.SIGINT, slow(signal.SIGTERM), slow(signal.SIGHUP)])
def test_a_signal_lands_and_then_exits(tmp_path, number):
    program = start_program(tmp_path, "manual")
    assert program.stdout.readline() == "flying\n"
    program.send_signal(number)
    assert (program.communicate(timeout=60)[0], program.returncode) == ("completed close\n", 0)


def test_run_and_close_runs_once_and_leaves(tmp_path):
    assert start_program(tmp_path, "run").communicate(timeout=60)[0] == "flying\ncompleted run close\n"


def test_a_broken_view_lands_and_is_reported_once(tmp_path):
    output, errors = start_program(tmp_path, "broken").communicate(timeout=60)
    assert (output, errors.count("ZeroDivisionError")) == ("flying\ncompleted close\n", 1)


def test_the_window_is_painted_before_the_flight_starts(qtbot):
    order = []

    class Watched(MainWindow):
        def paintEvent(self, event):
            order.append("paint")
            super().paintEvent(event)

    window = Watched(lambda: order.append("start") or ScriptedFlight(), simulated=True)
    window.show()
    qtbot.waitUntil(lambda: "start" in order)
    window.flight.running = False
    window.close()
    assert order[0] == "paint"


def test_closing_in_flight_says_so_and_keeps_kill(qtbot, window):
    feed(window, climbing())
    window.close()
    window.close()
    feed(window, climbing())
    qtbot.keyClick(window, Qt.Key.Key_Space)
    assert (window.isVisible(), window.banner.title.text()) == (True, "Landing before closing")
    assert window.flight.sent == ["close", Command.KILL]
    window.flight.running = False
    window.refresh()
    assert not window.isVisible()


def test_only_a_hung_flight_can_be_left(window, clock):
    window.close()
    clock.now += 60
    feed(window, climbing())
    assert not window.close()
    clock.now += 60
    window.show_state()
    assert window.banner.title.text() == "The flight process does not end"
    assert window.close()


@pytest.mark.parametrize("error", ["it died", None])
def test_a_flight_process_that_vanishes_is_loud(window, error):
    feed(window, climbing())
    window.flight.running, window.flight.error = False, error
    window.show_state()
    assert (window.banner.title.text(), window.banner.property("tone")) == ("The flight process has stopped", "danger")
    assert window.new_flight.isEnabled()


@pytest.mark.parametrize("kind", [InputError, RuntimeError])
def test_a_flight_that_cannot_start_says_why(open_window, kind):
    def refuse():
        raise kind("no dongle")

    window = open_window(refuse)
    window.show_state()
    assert (window.banner.title.text(), window.banner.detail.text()) == ("The flight could not start", "No dongle")


def test_a_new_flight_waits_for_the_old_one_and_starts_clean(window):
    feed(window, climbing(events=(Event(1, "info", "old"),)))
    assert not window.new_flight.isEnabled()
    feed(window, ready(outcome=Outcome.COMPLETED))
    old = window.flight
    window.new_flight.click()
    window.refresh()
    assert (window.flight, old.sent) == (old, ["close"])
    old.running = False
    window.refresh()
    assert window.flight is not old
    assert (window.snapshot, window.plots.history.newest, window.dashboard.lists.events.toPlainText()) == (None, 0, "")


def test_it_can_connect_again_until_take_off(window):
    feed(window, ready())
    assert window.new_flight.isEnabled()
    window.buttons[Command.TAKE_OFF].click()
    assert not window.new_flight.isEnabled()


def store_at(path):
    return QSettings(str(path), QSettings.Format.IniFormat)


def test_the_layout_is_remembered(open_window, tmp_path):
    first = open_window(store=store_at(tmp_path / "window.ini"))
    first.menus.schemes["dark"].trigger()
    first.menus.mute.trigger()
    first.plots.tabs.setCurrentIndex(1)
    first.flight.running = False
    first.close()
    second = open_window(store=store_at(tmp_path / "window.ini"))
    assert (theme.colours, second.menus.mute.isChecked(), second.plots.tabs.currentIndex()) == (theme.DARK, True, 1)


def test_damaged_preferences_give_the_defaults(open_window, tmp_path):
    path = tmp_path / "window.ini"
    path.write_text("[General]\ngeometry=x\ncolumns=@ByteArray(abc)\nscheme=a,b\nduration=99\nplots=²\n")
    window = open_window(store=store_at(path))
    assert (window.menus.scheme, window.plots.duration.currentIndex(), window.width()) == ("system", 1, 1340)
