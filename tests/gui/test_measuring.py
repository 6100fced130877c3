"""Flying one vehicle alone, tuning and the seat, from the window."""

import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QLabel

from cli.window_tools import TOOLS
from config.files import load_configs
from config.fragment import Setting, with_settings
from gui.main_window import MainWindow
from gui.measuring import Stage
from gui.source import Measurement
from host.errors import InputError
from missions.snapshot import Command, LinkState, Outcome, Phase
from tests.gui.lockstep_flight import LockstepFlight, Operator
from tests.gui.snapshots import PARKED, climbing, feed, ready
from tests.helpers import configure, slow

LAG = Setting("active.motor_lag", 0.0412, "s, ± 1.3 ms")
TUNED = Measurement((LAG,), Path("<b>tuned.yaml"))
SEATED = Measurement((Setting("mocap.seat", [0.001, -0.002, 0.1], "m; ± 0.1 mm"),), Path("seat.yaml"))
ABSENT = replace(PARKED, link=LinkState.UNUSED, arming=None)
URI = "radio://0/80/2M/E7E7E7E701"


@pytest.fixture
def open_lab(open_window, lab):
    def open_one(*settings):
        tools = replace(lab.tools, fit_tune=lab.tools.scan, measure_seat=lab.tools.scan)
        window = open_window(tools=tools, config=configure(*settings))
        feed(window, ready())
        return window

    return open_one


def let_it_end(window):
    window.flight.running = False
    window.refresh()
    window.show_state()


def reconnect_by(window, button):
    assert (button.isVisible(), button.isEnabled()) == (True, True)
    button.click()
    let_it_end(window)


def start_tuning(window):
    reconnect_by(window, window.ground.bar.measure["active"])
    feed(window, ready(passive=ABSENT))
    window.ground.card.start.click()


def land(qtbot, window):
    feed(window, ready(passive=ABSENT, phase=Phase.LAND, outcome=Outcome.COMPLETED, log="flight.mcap"))
    let_it_end(window)
    await_result(qtbot, window)


def await_result(qtbot, window):
    qtbot.waitUntil(lambda: window.ground.stage is Stage.DONE, timeout=60_000)
    window.show_state()


def plan(config):
    return config.mission.plan, config.mission.alone


def test_a_tune_asks_flies_shows_and_is_applied(qtbot, open_lab, lab):
    window, lab.found = open_lab(), TUNED
    bar, card = window.ground.bar, window.ground.card
    reconnect_by(window, bar.measure["active"])
    feed(window, ready(passive=ABSENT, unavailable={Command.TAKE_OFF: "preflight has not passed: battery"}))
    assert (plan(lab.started[-1]), "motors will turn" in card.caution.text()) == (("tune", "active"), True)
    assert (card.start.isEnabled(), card.start.caption.text()) == (False, "preflight has not passed")
    feed(window, ready(passive=ABSENT))
    assert not any(window.buttons[command].isEnabled() for command in (Command.RUN, Command.TAKE_OFF))
    assert window.flight.sent == []

    card.start.click()
    card.start.click()
    grounded = (*bar.who.values(), *bar.measure.values())
    assert {(button.isEnabled(), button.caption.text()) for button in grounded} == {(False, "after landing")}
    feed(window, climbing(passive=ABSENT, doing="Tuning: 40 %"))
    assert (card.progress.value(), card.leave.isVisible(), QApplication.activeModalWidget()) == (40, False, None)
    for key in (Qt.Key.Key_Escape, Qt.Key.Key_Space):
        qtbot.keyClick(card.title, key)
    assert window.flight.sent == [Command.RUN, Command.ABORT, Command.KILL]

    land(qtbot, window)
    assert lab.asked == [Path("flight.mcap")]
    assert [[label.text() for label in row] for row in card.rows] == [["Active: motor lag", "0.0412", "s, ± 1.3 ms"]]
    assert "<b>tuned.yaml" in card.text.text()
    assert {label.textFormat() for label in card.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    assert (window.width() <= 1366, window.height() <= 700) == (True, True)
    reconnect_by(window, card.apply)
    assert lab.started[-1] == with_settings(configure(), [LAG])
    assert (card.isVisible(), window.plots.isVisible()) == (False, True)
    assert bar.measure["active"].caption.text() == "✓ applied"


def test_an_aborted_tune_writes_nothing_and_stays_in_reach_of_kill(open_lab, lab):
    window = open_lab()
    start_tuning(window)
    feed(window, ready(passive=ABSENT, outcome=Outcome.ABORTED, reason="it swings", log="flight.mcap"))
    card = window.ground.card
    assert (card.text.text(), card.apply.isVisible()) == ("The flight was aborted: it swings.", False)
    assert (lab.asked, window.flight.sent) == ([], [Command.RUN])
    reconnect_by(window, window.new_flight)
    assert lab.started[-1] == configure()


@pytest.mark.parametrize("found", [Measurement(problems=("too few samples",)), slow(InputError("too few samples"))])
def test_a_poor_fit_says_why(qtbot, open_lab, lab, found):
    window, lab.found = open_lab(), found
    start_tuning(window)
    land(qtbot, window)
    card = window.ground.card
    assert (card.title.text(), card.text.text()) == ("Nothing was written for the active vehicle", "Too few samples.")
    reconnect_by(window, card.leave)
    assert lab.started[-1] == configure()


def test_the_seat_is_measured_disconnected_and_set_up_keeps_it(qtbot, open_lab, lab):
    window, lab.found, lab.may_answer = open_lab(), SEATED, threading.Event()
    card = window.ground.card
    window.ground.bar.measure["seat"].click()
    assert (window.flight.sent, card.measure.isEnabled(), "motors off" in card.text.text()) == (["close"], False, True)
    let_it_end(window)
    card.measure.click()
    window.show_state()
    assert (window.new_flight.caption.text(), lab.started) == ("measuring", [])
    lab.may_answer.set()
    await_result(qtbot, window)
    reconnect_by(window, card.apply)
    assert lab.started[-1].mocap.seat == (0.001, -0.002, 0.1)
    window.open_setup()
    form = window.setup.form
    assert form.read() == lab.started[-1]
    pages = [form.sections.item(row).text() for row in range(form.sections.count())]
    assert pages[-3:] == ["Measured", "Sim", "Sim errors"]
    assert [form.editors["mission.alone"].itemText(row) for row in range(3)] == ["", "active", "passive"]


@pytest.mark.slow
def test_set_up_keeps_its_edits_and_follows_the_window(open_lab, lab):
    window = open_lab()
    window.open_setup()
    window.setup.form.editors["mission.cycles"].setCurrentText("3")
    for role in ("passive", None):
        reconnect_by(window, window.ground.bar.who[role])
        mission = window.setup.form.read().mission
        assert (mission.alone, mission.cycles, lab.started[-1].mission.alone) == (role, 3, role)


def test_a_lab_with_one_address_and_a_tune_in_its_config(open_lab, lab):
    window = open_lab(f"active.uri={URI}", "mission.alone=active", "mission.plan=tune")
    bar = window.ground.bar
    for button in (bar.who[None], bar.who["passive"], bar.measure["passive"]):
        assert (button.isEnabled(), "passive.uri" in button.toolTip()) == (False, True)
    assert window.ground.stage is Stage.ASKING
    reconnect_by(window, window.ground.card.leave)
    assert plan(lab.started[-1]) == ("dock", "active")


def test_a_flight_alone(qtbot, open_window):
    flight = LockstepFlight("mission.alone=passive")
    window = open_window(lambda: flight, config=flight.config)
    operator, dashboard = Operator(qtbot, window), window.dashboard
    operator.wait(lambda: window.snapshot)
    dock = window.buttons[Command.DOCK]
    assert (dock.isEnabled(), dock.caption.text()) == (False, "one vehicle flies alone")
    assert (dashboard.active_card.absent.isVisible(), dashboard.passive_card.absent.isVisible()) == (True, False)
    operator.press(Command.TAKE_OFF)
    operator.see("Hovering")
    operator.press(Command.LAND)
    operator.see("Flight completed")
    assert window.banner.detail.text() == "The passive vehicle flew alone, and is down"
    assert (window.phases.shown, dashboard.arena.isVisible()) == ((Phase.PREFLIGHT, Phase.TAKEOFF, Phase.LAND), True)
    height = window.plots.panels[2]
    assert (height.chart.title, np.nanmax(height.curves[0].yData)) == ("z (m)", pytest.approx(1, abs=0.2))


@pytest.mark.slow
def test_the_real_tools_overwrite_nothing_and_say_why_they_fail(tmp_path, monkeypatch):
    monkeypatch.setattr("cli.window_measuring.new_log_path", lambda _config: tmp_path / "logs" / "same.mcap")
    first, second = (TOOLS.measure_seat(configure("mission.alone=active")) for _ in range(2))
    assert (first.fragment.name, second.fragment.name) == ("same_seat.yaml", "same_seat-2.yaml")
    assert with_settings(configure(), first.settings).mocap.seat == load_configs([first.fragment]).mocap.seat
    assert "±" in first.settings[0].comment
    with pytest.raises(InputError, match=r"missing\.mcap"):
        TOOLS.fit_tune(tmp_path / "missing.mcap")


@pytest.mark.slow
@pytest.mark.realtime
def test_a_real_tune_by_the_buttons(qtbot):
    config = configure()
    window = MainWindow(lambda: TOOLS.start_flight(config), simulated=True, config=config, tools=TOOLS)
    window.show()
    ground = window.ground

    def press(button):
        qtbot.waitUntil(lambda: button.isVisible() and button.isEnabled(), timeout=60_000)
        button.click()

    try:
        press(ground.bar.measure["passive"])
        press(ground.card.start)
        qtbot.waitUntil(lambda: ground.stage is Stage.DONE, timeout=150_000)
        result = ground.measuring.result
        assert result.problems == ()
        press(ground.card.apply)
        qtbot.waitUntil(lambda: ground.stage is None and window.buttons[Command.TAKE_OFF].isEnabled(), timeout=60_000)
        flown = window.flight.config
        assert (plan(flown), flown.passive) == (("dock", None), load_configs([result.fragment]).passive)
    finally:
        window.close()
        qtbot.waitUntil(lambda: not window.isVisible(), timeout=60_000)
