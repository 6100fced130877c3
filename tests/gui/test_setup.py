import threading
from dataclasses import replace

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QFileDialog, QLabel

from cli.window_tools import TOOLS
from config.files import load_config
from gui.main_window import MainWindow
from gui.settings_form import BODIES, URIS, SettingsForm
from host.errors import InputError
from missions.snapshot import Command, Outcome
from tests.gui.snapshots import climbing, feed, ready
from tests.helpers import configure, simulator, slow

FOUND = ["radio://0/80/2M/E7E7E7E701", "radio://0/90/2M/E7E7E7E702"]


@pytest.fixture
def window(open_window, lab):
    window = open_window(tools=lab.tools)
    feed(window, ready())
    window.menus.setup.trigger()
    return window


def edit(window, **changes):
    for key, text in changes.items():
        window.setup.form.editors[key.replace("__", ".")].setCurrentText(text)


def let_the_flight_end(window):
    window.flight.running = False
    window.refresh()
    window.show_state()


def test_every_setting_survives_being_retyped(window):
    config = load_config(None, ["camera.noise={position: [0.1, 0.1, 0.2]}", "active.stock.params.a.b=1e-7"])
    window.setup.form.load(config)
    for editor in window.setup.form.editors.values():
        editor.loaded = None
    assert window.setup.form.read() == config


@pytest.mark.parametrize(
    "name", [slow("<b>x</b>"), slow("=1+1"), slow("no"), slow("007"), slow("a: b # c"), 'é "🛸" \\']
)
def test_a_name_is_saved_as_typed(window, tmp_path, name):
    edit(window, active__body=name, mission__cycles="3", mission__veto="false", arena__max="[1, 2, 3]")
    window.setup.save(tmp_path / "lab.yaml")
    saved = load_config(tmp_path / "lab.yaml")
    assert (saved.active.body, saved.mission.cycles, saved.mission.veto) == (name, 3, False)
    assert (saved.arena.max, window.setup.windowTitle()) == ((1, 2, 3), "Set-up: lab.yaml")


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"active__mass": "heavy"}, "active.mass"),
        slow({"active__mass": ""}, "active.mass"),
        slow({"arena__max": "[1, 2"}, "arena.max"),
        ({"active__uri": FOUND[0]}, "passive.uri"),
        slow({"passive__body": "active"}, "passive.body"),
    ],
)
def test_a_bad_value_is_named_and_can_be_neither_saved_nor_flown(window, changes, named):
    edit(window, **changes)
    dialog = window.setup
    assert (named in dialog.message.text(), dialog.use.isEnabled(), dialog.save_file.isEnabled()) == (
        True,
        False,
        False,
    )


def test_a_bad_file_or_place_loses_no_edit(window, tmp_path):
    (tmp_path / "bad.yaml").write_text("mision: {cycles: 2}")
    edit(window, mission__cycles="3")
    window.setup.load(tmp_path / "bad.yaml")
    assert "Did you mean mission?" in window.setup.message.text()
    window.setup.save(tmp_path / "nowhere" / "lab.yaml")
    assert ("cannot write" in window.setup.message.text(), window.setup.form.read().mission.cycles) == (True, 3)


@pytest.mark.slow
def test_a_file_is_opened_through_a_chooser_that_leaves_kill_in_reach(qtbot, window, tmp_path):
    (tmp_path / "lab.yaml").write_text("mission: {cycles: 4}")
    feed(window, climbing())
    window.open_setup()
    window.setup.open_file.click()
    chooser = window.setup.findChild(QFileDialog)
    qtbot.keyClick(chooser, Qt.Key.Key_Space)
    assert (QApplication.activeModalWidget(), window.flight.sent) == (None, [Command.KILL])
    assert not window.setup.geometry().contains(window.buttons[Command.ABORT].mapToGlobal(window.rect().topLeft()))
    chooser.selectFile(str(tmp_path / "lab.yaml"))
    chooser.accept()
    assert window.setup.form.read().mission.cycles == 4


def test_scan_pick_and_connect(qtbot, window, lab):
    lab.found = FOUND
    dialog, first = window.setup, window.flight
    dialog.scan.click()
    feed(window, ready(outcome=Outcome.ABORTED, reason="the station was closed"))
    assert (first.sent, lab.asked) == (["close"], [])
    let_the_flight_end(window)
    qtbot.waitUntil(lambda: not dialog.searching)
    assert window.banner.title.text() == "Disconnected"
    lab.found = ["<b>x</b>", "small"]
    edit(window, mocap__host="motive")
    dialog.find_bodies.click()
    qtbot.waitUntil(lambda: not dialog.searching)
    assert lab.asked[-1].host == "motive"
    assert {label.textFormat() for label in dialog.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    for keys in (URIS, BODIES):
        for index, key in enumerate(keys):
            dialog.form.editors[key].setCurrentIndex(index)
    dialog.use.click()
    window.refresh()
    (config,) = lab.started
    assert [config.active.uri, config.passive.uri, config.active.body] == [*FOUND, "<b>x</b>"]
    assert (window.badge.text, window.dashboard.arena.config, dialog.isVisible()) == ("REAL\nVEHICLES", config, False)
    assert window.flight is not first


def test_nothing_connects_or_flies_during_a_search(qtbot, window, lab):
    lab.may_answer = threading.Event()
    window.setup.find_bodies.click()
    feed(window, ready())
    assert not any(button.isEnabled() for button in (window.buttons[Command.TAKE_OFF], window.setup.use))
    let_the_flight_end(window)
    assert not window.new_flight.isEnabled()
    lab.may_answer.set()
    qtbot.waitUntil(window.new_flight.isEnabled)
    assert window.setup.message.text().startswith("No bodies were found")


@pytest.mark.parametrize("error", [slow(InputError("no dongle")), RuntimeError("no dongle")])
def test_a_failed_scan_says_why(qtbot, window, lab, error):
    lab.found = error
    window.setup.scan.click()
    let_the_flight_end(window)
    qtbot.waitUntil(lambda: window.setup.message.text().endswith("no dongle"))
    assert window.setup.scan.isEnabled()


def test_from_take_off_to_the_end_there_is_no_scan_and_no_connecting(window):
    def offered():
        return {button.isEnabled() for button in (window.setup.scan, window.setup.find_bodies, window.setup.use)}

    assert offered() == {True}
    window.buttons[Command.TAKE_OFF].click()
    assert (offered(), window.setup.isVisible()) == ({False}, False)
    window.open_setup()
    feed(window, climbing())
    assert (offered(), "Space kills" in window.setup.caution.text()) == ({False}, True)
    feed(window, replace(ready(), outcome=Outcome.COMPLETED))
    assert (offered(), window.setup.caution.isVisible()) == ({True}, False)


def test_keys_in_a_field_move_no_vehicle_and_press_no_button(qtbot, window):
    editor = window.setup.form.editors["mocap.host"]
    qtbot.waitUntil(window.setup.isActiveWindow)
    for key in (Qt.Key.Key_Up, Qt.Key.Key_PageDown, Qt.Key.Key_M, Qt.Key.Key_Return):
        qtbot.keyClick(editor, key)
    assert (window.flight.sent, window.menus.mute.isChecked(), window.setup.isVisible()) == ([], False, True)


@pytest.mark.slow
@pytest.mark.realtime
def test_from_the_built_in_simulator_to_one_that_is_named_in_a_file(qtbot, tmp_path):
    window = MainWindow(lambda: TOOLS.start_flight(load_config()), simulated=True, tools=replace(TOOLS, scan=None))
    window.show()
    with simulator(tmp_path, "--set", "passive.body=small one") as (path, _):
        try:
            window.open_setup()
            window.setup.load(path)
            window.setup.find_bodies.click()
            qtbot.waitUntil(lambda: "small one" in window.setup.message.text(), timeout=60_000)
            first = window.flight
            window.setup.use.click()
            qtbot.waitUntil(lambda: window.flight is not first and window.snapshot is not None, timeout=60_000)
            qtbot.waitUntil(lambda: window.snapshot.passive.position is not None, timeout=60_000)
            assert (window.flight.config, window.windowTitle()) == (load_config(path), "cfdock: simulation (lab.yaml)")
        finally:
            window.close()
            qtbot.waitUntil(lambda: not window.isVisible(), timeout=60_000)


def test_the_scan_is_given_only_whole_uris(monkeypatch):
    monkeypatch.setattr("radio.scan.scan_for_vehicles", lambda *arguments: arguments)
    whole = "radio://1/80/2M/ABCD"
    assert TOOLS.scan(["radio://0/8", f"{whole}?rate_limit=9"]) == ("1", ["radio://1/80/2M/000000ABCD"])
    assert TOOLS.scan(["radio://0/80/2M/0xE7E7E7E701"]) == ("0", ["radio://0/80/2M/E7E7E7E701"])
    assert TOOLS.scan(["nonsense", ""]) == ("0", [])


def test_choosing_a_preset_shows_its_numbers_and_keeps_those_that_were_typed(qtbot):
    form = SettingsForm(configure(), lambda: None)
    qtbot.addWidget(form)
    form.editors["passive.mass"].setCurrentText("0.035")
    form.editors["passive.preset"].setCurrentText("crazyflie-2.1")
    assert form.editors["passive.arm"].currentText() == "0.046"
    assert form.read() == configure("passive.preset=crazyflie-2.1", "passive.mass=0.035")
    form.editors["passive.preset"].setCurrentText("paper")
    assert form.read() == configure("passive.mass=0.035")


def test_it_is_not_built_in_flight_since_that_would_hold_up_the_keys(open_window, lab):
    window = open_window(tools=lab.tools)
    feed(window, climbing())
    window.open_setup()
    assert window.setup is None
    feed(window, replace(ready(), outcome=Outcome.COMPLETED))
    window.open_setup()
    assert window.setup.isVisible()
