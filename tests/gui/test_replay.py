import os
import shutil
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import QPushButton

from flightlog.reader import read_log
from gui import history, theme
from gui.replay_window import SPEEDS, ReplayWindow
from missions.snapshot import Event, Phase
from tests.gui.snapshots import climbing
from tests.helpers import ROOT, cfdock, slow

Key = Qt.Key


@pytest.fixture(scope="module")
def path(tmp_path_factory, flown):
    return shutil.copy(flown[0], tmp_path_factory.mktemp("replay") / "<b>x.mcap")


@pytest.fixture(scope="module")
def log(path):
    return read_log(path)


@pytest.fixture
def replay(qtbot, clock):
    def open_one(log):
        window = ReplayWindow(log, clock=clock)
        qtbot.addWidget(window)
        with qtbot.waitActive(window):
            window.show()
            window.activateWindow()
        window.refresh()
        return window

    return open_one


def watch(window, clock, seconds):
    for _ in range(round(seconds / 0.2)):
        clock.now += 0.2
        window.refresh()
    window.show_state()


def shown(window):
    times, values, periods = window.plots.history.last(20)
    lists = window.dashboard.lists
    return (
        window.dashboard.snapshot,
        times.tolist(),
        np.nan_to_num(values).tolist(),
        periods,
        lists.events.toPlainText(),
    )


def test_it_plays_to_the_verdict_and_can_start_again(replay, log, clock):
    window = replay(log)
    window.speed.setCurrentIndex(SPEEDS.index(16))
    watch(window, clock, 1)
    assert window.playback.t == pytest.approx(16, abs=0.1)
    watch(window, clock, 3)
    assert (window.banner.title.text(), window.play.name.text()) == ("Flight completed", "Play")
    window.play.click()
    watch(window, clock, 0.2)
    assert (window.phases.current, window.playback.playing) == (Phase.PREFLIGHT, True)


def test_it_cannot_be_taken_for_a_flight(replay, log, qtbot):
    window = replay(log)
    assert (window.badge.text, window.origin.text()) == ("REPLAY", "A simulated flight")
    assert window.grab().toImage().pixelColor(window.width() // 2, 5).name() == theme.REPLAY.lower()
    assert [button for button in window.findChildren(QPushButton) if button.isVisible()] == [window.play]
    qtbot.keyClick(window, Key.Key_Space)
    assert (window.playback.playing, window.width() <= 1366, window.height() <= 700) == (True, True, True)


def test_seeking_either_way_shows_what_playing_did(replay, log, clock):
    window = replay(log)
    window.speed.setCurrentIndex(SPEEDS.index(16))
    watch(window, clock, 1.2)
    t, played = window.playback.t, shown(window)
    for elsewhere in (-5, 1e9):
        for place in (elsewhere, t):
            window.seek(place)
            window.refresh()
        assert shown(window) == played


def test_a_click_on_the_timeline_and_the_keys(replay, log, clock, qtbot):
    window = replay(log)
    drop = next(start.t for start in log.phases if start.name is Phase.DROP)
    qtbot.keyClick(window, Key.Key_P)
    qtbot.mouseClick(window.timeline, Qt.MouseButton.LeftButton, pos=QPoint(round(window.timeline.x_of(drop - 1)), 20))
    watch(window, clock, 1)
    assert (window.phases.current, window.playback.t) == (Phase.CLIMB, pytest.approx(drop - 1, abs=0.1))
    qtbot.keyClick(window, Key.Key_PageDown)
    window.refresh()
    assert window.phases.current is Phase.DROP
    qtbot.keyClick(window, Key.Key_Left, Qt.KeyboardModifier.ShiftModifier)
    window.refresh()
    assert window.phases.current is Phase.CLIMB
    assert window.plots.panels[0].curves[1].xData.max() == window.playback.t


def test_a_seek_in_half_an_hour_reads_only_what_shows_and_keeps_earlier_events(replay, log, monkeypatch):
    base = climbing()
    snapshots = [replace(base, t=step / 10) for step in range(18_000)]
    snapshots[5] = replace(snapshots[5], events=(Event(0.5, "alert", "early"),))
    window = replay(SimpleNamespace(**vars(log) | {"snapshots": snapshots}))
    read, row = [], history._row
    monkeypatch.setattr(history, "_row", lambda snapshot: read.append(snapshot) or row(snapshot))
    for t in (300, 900, 1700):
        window.seek(t)
    window.refresh()
    assert (len(read), window.dashboard.snapshot.t) == (300, 1700)
    assert "early" in window.dashboard.lists.events.toPlainText()
    window.plots.duration.setCurrentIndex(2)
    window.refresh()
    assert window.plots.history.last(1e9)[0][0] == pytest.approx(1580, abs=0.2)


def test_a_log_that_was_cut_off_says_so(replay, path, tmp_path):
    cut = tmp_path / "cut.mcap"
    cut.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    window = replay(read_log(cut))
    window.seek(1e9)
    window.refresh()
    assert (window.banner.title.text(), "cut off" in window.banner.detail.text()) == ("The log ends here", True)


@pytest.mark.slow
def test_the_command_opens_the_log_and_ends_well(path, tmp_path):
    program = (
        "import sys; from cli.app import main; from gui.replay_window import ReplayWindow as Window\n"
        "Window.show_state = lambda window: (print(window.windowTitle()), window.close())\n"
        "sys.exit(main(sys.argv[1:]))"
    )
    own = os.environ | {"XDG_CONFIG_HOME": str(tmp_path), "HOME": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", program, "replay", path], cwd=ROOT, env=own, text=True)
    assert output == "cfdock: replay (<b>x.mcap)\n"


@pytest.mark.parametrize("content", [slow(None), slow(b""), b"not a log"])
def test_a_file_that_is_no_log_is_refused(tmp_path, content):
    if content is not None:
        (tmp_path / "x.mcap").write_bytes(content)
    result = cfdock("replay", tmp_path / "x.mcap")
    assert (result.returncode, "x.mcap" in result.stderr, "Traceback" in result.stderr) == (2, True, False)
