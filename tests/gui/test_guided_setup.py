"""The guided set-up, from its first step to a dock."""

import json
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from PyQt6.QtWidgets import QFileDialog

from cli.window_tools import TOOLS
from config.editing import with_values
from config.files import load_config
from config.fragment import Setting
from config.listing import settings_in
from config.settings import Config
from gui.measuring import Stage
from gui.setup_progress import Progress, Standing, progress_path
from gui.setup_steps import GOALS, STEPS, Job
from gui.source import Measurement
from missions.snapshot import Check, Command, Dock, Outcome, Phase
from scripts.stepped_flight import SteppedFlight
from tests.gui.lockstep_flight import Operator
from tests.gui.snapshots import FLYING, climbing, feed, ready
from tests.helpers import slow

URIS = {"active.uri": "radio://0/80/2M/E7E7E7E701", "passive.uri": "radio://0/80/2M/E7E7E7E702"}
REAL_LAB = "".join(f"{key.partition('.')[0]}: {{uri: '{uri}'}}\n" for key, uri in URIS.items())


def standings(window):
    texts = (window.setup.guide.steps.item(row).text() for row in range(len(STEPS)))
    return {step.name: text.splitlines()[1].strip()[2:] for step, text in zip(STEPS, texts, strict=True)}


def press(window, job, role=None):
    window.show_state()
    window.setup.guide.turn_to(job)
    button = window.setup.guide.buttons[GOALS[job, role]]
    assert (button.isVisible(), button.isEnabled()) == (True, True), button.toolTip()
    button.click()


@pytest.mark.parametrize("system", ["mocap", slow("lighthouse"), slow("loco")])
def test_a_new_operator_is_led_from_the_first_step_to_a_dock(qtbot, open_window, tmp_path, system):
    (path := tmp_path / "lab.yaml").write_text("# Room 101\nmission:\n  height: 1.0  # under the lamp\n")
    start, config = partial(SteppedFlight, tmp_path), load_config(path)
    window = open_window(
        lambda: start(config), config=config, config_path=path, tools=replace(TOOLS, start_flight=start)
    )
    operator = Operator(qtbot, window)
    window.guide_button.click()
    dialog, guide, card = window.setup, window.setup.guide, window.ground.card
    typed = {Job.VEHICLES: ("passive.mass", "0.155"), Job.POSITIONING: ("positioning", system)}
    typed[Job.FENCE] = ("arena.max", "[2, 2, 2.4]")

    def click(button):
        operator.wait(lambda: button.isVisible() and button.isEnabled())
        button.click()

    def leading():
        """The operator only ever presses the button that the guide puts forward."""
        buttons = (*guide.buttons.values(), guide.go_on)
        return next((b for b in buttons if b.isVisible() and b.property("tone") == "busy"), None)

    visited = []
    while button := leading():
        job = guide.step.job
        if button is guide.go_on:
            button.click()
            continue
        visited.append(job)
        if job in typed:
            key, text = typed[job]
            assert dialog.form.editors[key].isVisible()
            dialog.form.editors[key].setCurrentText(text)
        click(button)
        if job in (Job.ALONE, Job.DOCK):
            assert not dialog.isVisible()
            window.refresh()
            operator.press(Command.RUN)
        elif job in (Job.TUNE, Job.SEAT):
            click(card.start if job is Job.TUNE else card.measure)
            operator.wait(lambda: window.ground.stage is Stage.WORKING and not window.flight.running)
            qtbot.waitUntil(lambda: window.show_state() or window.ground.stage is Stage.DONE, timeout=120_000)
            click(card.apply)
        elif job is Job.COMPUTER:
            qtbot.waitUntil(lambda: not dialog.searching, timeout=120_000)
        operator.wait(lambda pressed=button: dialog.isVisible() and leading() is not pressed, seconds=20)

    left_out = {"mocap": [], "lighthouse": [Job.SEAT], "loco": [Job.TUNE, Job.SEAT]}[system]
    assert visited == [job for job, _role in GOALS if job not in (Job.HAND_CHECK, *left_out)]
    assert (window.snapshot.docks[-1].captured, guide.what_next.text()[:18]) == (True, "Every step is done")
    saved, text = load_config(path), path.read_text()
    assert (saved, saved.passive.mass, saved.arena.max) == (window.config, 0.155, (2, 2, 2.4))
    assert text.startswith("# Room 101\nmission:\n  height: 1.0  # under the lamp\n")
    assert bool(re.search(r"motor_lag: [\d.]+  # measured \(simulated; s, ±", text)) == (Job.TUNE not in left_out)
    assert (saved.mocap.seat is None) == (Job.SEAT in left_out)
    assert not [status for status in Progress(path).of_goals(saved).values() if status.is_open]


@pytest.fixture
def open_guide(open_window, lab, tmp_path):
    def open_one(text="", done=(), *overrides):
        (path := tmp_path / "lab.yaml").write_text(text)
        config, progress = load_config(path, overrides), Progress()
        for goal in (goal for goal in GOALS.values() if goal.job in done):
            progress.record(goal, config, "Done")
        progress.save(path)
        answer = lab.tools.scan
        tools = replace(lab.tools, fit_tune=answer, measure_seat=answer, check_computer=answer)
        window = open_window(tools=tools, config=config, config_path=path)
        feed(window, ready())
        window.open_setup()
        return window

    return open_one


def let_it_end(window):
    window.flight.running = False
    window.refresh()
    window.show_state()


def test_it_opens_at_the_first_open_step_and_a_changed_setting_opens_a_step_again(open_guide):
    window = open_guide(REAL_LAB, list(Job)[:6])
    assert window.setup.guide.step.job is Job.TUNE
    window.setup.form.editors["passive.body"].setCurrentText("small")
    assert [name for name, standing in standings(window).items() if standing == "do again"] == [
        "Positioning",
        "Hand check",
    ]
    window.setup.guide.turn_to(Job.HAND_CHECK)
    assert "passive.body has changed" in window.setup.guide.result.text()


def test_steps_that_do_not_apply_say_why(open_guide):
    window = open_guide("positioning: loco")
    guide = window.setup.guide
    for job, cause in ((Job.HAND_CHECK, "picked up"), (Job.TUNE, "on Loco"), (Job.SEAT, "needs mocap")):
        guide.turn_to(job)
        assert (guide.standing.text(), cause in guide.instructions.text()) == ("Not needed", True)
        assert not any(button.isVisible() for button in guide.buttons.values())


def test_no_flight_is_offered_before_the_hand_check_and_the_guide_never_arms(open_guide, lab):
    window = open_guide(REAL_LAB, list(Job)[:4])
    guide = window.setup.guide
    guide.turn_to(Job.ALONE)
    assert not guide.buttons[GOALS[Job.ALONE, "passive"]].isEnabled()
    assert "Hand check" in guide.what_next.text()
    for passed, standing in ((True, "done"), (False, "to do"), (True, "done")):
        press(window, Job.HAND_CHECK)
        let_it_end(window)
        feed(window, ready(unavailable={Command.HAND_CHECK: "not yet heard"}))
        assert window.flight.sent == []
        feed(window, ready(), ready())
        feed(window, ready(checks=(Check("hand check", None, "Tip the active vehicle"),)))
        assert (window.flight.sent, guide.findings.rows[0][2].text()) == (
            [Command.HAND_CHECK],
            "Tip the active vehicle",
        )
        feed(window, ready(checks=(Check("hand check", passed, "the verdict"),)))
        assert standings(window)["Hand check"] == standing
    press(window, Job.ALONE, "passive")
    let_it_end(window)
    feed(window, ready())
    assert (lab.started[-1].mission.alone, window.flight.sent, window.setup.isVisible()) == ("passive", [], False)


def test_in_flight_no_step_can_be_begun(open_guide):
    window = open_guide("", list(Job))
    feed(window, climbing())
    window.open_setup()
    assert not any(button.isEnabled() for button in window.setup.guide.buttons.values())


@pytest.mark.parametrize(
    ("role", "height", "ending", "why"),
    [
        ("passive", 1.0, {"outcome": Outcome.ABORTED, "reason": "it swings"}, "it swings"),
        ("passive", 0.05, {"outcome": Outcome.COMPLETED}, "before it had climbed"),
        (
            None,
            1.0,
            {"outcome": Outcome.COMPLETED, "docks": (Dock(1, False, "vision", 0, 0, 0),)},
            "without a captured",
        ),
    ],
)
def test_a_flight_that_falls_short_does_not_count(open_guide, role, height, ending, why):
    job = Job.ALONE if role else Job.DOCK
    window = open_guide("", list(Job)[: list(Job).index(job)])
    press(window, job, role)
    let_it_end(window)
    feed(window, climbing(passive=replace(FLYING, position=(0, 0, height))))
    feed(window, ready(phase=Phase.LAND, passive=replace(FLYING, position=(0, 0, 0)), **ending))
    assert window.setup.progress.of_goals(window.config)[GOALS[job, role]].standing is Standing.TO_DO
    assert why in window.setup.guide.findings.rows[0][2].text()


def test_the_fence_is_judged_only_by_a_connection_that_has_it(open_guide):
    window = open_guide()
    press(window, Job.FENCE)
    feed(window, ready(checks=(Check("arena", True, "of the old fence"),)))
    let_it_end(window)
    feed(window, ready(checks=(Check("arena", False, "too near the fence"),)))
    assert (standings(window)["Fence"], window.setup.guide.findings.rows[0][2].text()) == (
        "to do",
        "too near the fence",
    )
    feed(window, ready(checks=(Check("arena", True, "room"),)))
    assert standings(window)["Fence"] == "done"
    window.setup.form.editors["arena.max"].setCurrentText("[1, 1, 2]")
    assert (standings(window)["Fence"], window.setup.guide.findings.isVisible()) == ("do again", False)


@pytest.mark.parametrize(("dongle", "standing"), [(True, "done"), (None, "do again")])
def test_the_computer_stays_checked_for_real_vehicles_only_if_it_had_a_radio(qtbot, open_guide, lab, dongle, standing):
    window, lab.found = open_guide(), [Check("Crazyradio 0", dongle, "")]
    press(window, Job.COMPUTER)
    let_it_end(window)
    qtbot.waitUntil(lambda: standings(window)["Computer"] == "done")
    for key, uri in URIS.items():
        window.setup.form.editors[key].setCurrentText(uri)
    assert (standings(window)["Computer"], standings(window)["Hand check"]) == (standing, "to do")


def test_a_computer_that_lacks_something_is_not_done(qtbot, open_guide, lab):
    window, lab.found = open_guide(REAL_LAB), [Check("Qt", True, "starts"), Check("Crazyradio", False, "plug one in")]
    press(window, Job.COMPUTER)
    let_it_end(window)
    qtbot.waitUntil(lambda: not window.setup.searching)
    assert (standings(window)["Computer"], window.setup.guide.findings.rows[0][2].text()) == ("to do", "plug one in")


def test_saving_writes_only_the_edits(open_guide, tmp_path):
    window = open_guide("# ours\n", (), "mission.cycles=3")
    window.ground.bar.who["active"].click()
    let_it_end(window)
    (tmp_path / "lab.yaml").write_text("# ours\nmission: {retries: 1}  # typed meanwhile\n")
    window.setup.form.editors["active.mass"].setCurrentText("0.8")
    press(window, Job.VEHICLES)
    expected = "# ours\nmission: {retries: 1}  # typed meanwhile\nactive:\n  mass: 0.8\n"
    assert ((tmp_path / "lab.yaml").read_text(), standings(window)["Vehicles"]) == (expected, "done")


def test_a_lab_with_no_config_is_asked_for_a_name(open_window, lab, tmp_path):
    window = open_window(tools=lab.tools)
    feed(window, ready())
    window.open_setup()
    press(window, Job.VEHICLES)
    assert standings(window)["Vehicles"] == "to do"
    chooser = window.setup.findChild(QFileDialog)
    assert Path(chooser.selectedFiles()[0]).name == "lab.yaml"
    chooser.fileSelected.emit(str(tmp_path / "new.yaml"))
    assert load_config(tmp_path / "new.yaml") == Config()
    assert "vehicles" in json.loads(progress_path(tmp_path / "new.yaml").read_text())


def test_what_the_simulator_measured_does_not_reach_real_vehicles(qtbot, open_guide, lab, tmp_path):
    window = open_guide("active: {motor_lag: 0.05}\n", list(Job)[:6])
    measured = {"active.motor_lag": 0.04, "active.max_thrust": 6.5, "active.thrust_curve": 0.5}
    lab.found = Measurement(tuple(Setting(*pair) for pair in measured.items()), Path("t.yaml"), simulated=True)
    press(window, Job.TUNE, "active")
    let_it_end(window)
    feed(window, ready(phase=Phase.LAND, outcome=Outcome.COMPLETED, log="flight.mcap"))
    let_it_end(window)
    qtbot.waitUntil(lambda: window.ground.stage is Stage.DONE)
    window.show_state()
    window.ground.card.apply.click()
    assert load_config(tmp_path / "lab.yaml") == with_values(Config(), measured)

    window.setup.load(tmp_path / "lab.yaml")
    for key, text in {"active.preset": "bolt-250", "active.thrust_curve": "0.7", **URIS}.items():
        window.setup.form.editors[key].setCurrentText(text)
    active, preset = window.setup.config.active, window.setup.config.defaults().active
    assert (active.motor_lag, active.max_thrust, active.thrust_curve) == (0.05, preset.max_thrust, 0.7)
    assert "simulator has been taken out" in window.setup.message.text()
    assert "done" not in standings(window).values()


@pytest.mark.parametrize("content", [b"", b"[1]", b'{"fence": 3}', b"\xff\x00{", b"[" * 100_000])
def test_damaged_progress_counts_as_none(tmp_path, content):
    progress_path(tmp_path / "lab.yaml").write_bytes(content)
    statuses = Progress(tmp_path / "lab.yaml").of_goals(Config()).values()
    assert Standing.DONE not in {status.standing for status in statuses}


def test_every_setting_stays_reachable_with_a_name_and_its_unit(open_guide):
    dialog = open_guide(REAL_LAB).setup
    form = dialog.form
    for step in STEPS:
        dialog.guide.turn_to(step.job)
    dialog.guide.turn_to(Job.VEHICLES)
    dialog.pages.turn_to(form)
    reached = []
    for page in range(form.sections.count()):
        form.sections.setCurrentRow(page)
        names = {key: row.name.text() for key, row in form.rows.items() if row.editor.isVisible()}
        assert len(set(names.values())) == len(names)
        assert not [name for name in names.values() if re.search(r"[_.]", name)]
        reached += names
    assert sorted(reached) == sorted(setting.key for setting in settings_in(Config()) if setting.key != "version")
    units = [form.rows[key].unit.text() for key in ("active.mass", "arena.max", "mission.dock_speed", "mission.cycles")]
    assert units == ["kg", "m", "m/s", ""]
