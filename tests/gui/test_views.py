import math
from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QLabel

from gui import theme
from gui.gate_list import reading
from gui.history import Column, History, thinned
from gui.lists import MOST_LINES
from gui.scope import next_reach
from missions.snapshot import (
    Alert,
    Check,
    Command,
    Condition,
    Event,
    LinkState,
    Mode,
    Phase,
    PhaseStart,
    Response,
    VisionStatus,
)
from tests.gui.snapshots import FLYING, climbing, feed, pose, ready
from tests.helpers import slow


def flown(seconds, **changes):
    return [climbing(t=step / 50, **changes) for step in range(50 * seconds)]


@pytest.mark.parametrize(
    ("changes", "detail", "tone"),
    [
        ({}, "Next, by itself: the drop", "quiet"),
        slow({"phase": Phase.DOCKED, "up_next": "Undock"}, "Next: Undock", "quiet"),
        slow({"phase": Phase.DOCKED, "up_next": "Undock", "automatic": True}, "Next, by itself: Undock", "quiet"),
        (
            {"alerts": (Alert("log", Response.WARN, "full"),), "checks": (Check("a", False, "b"),)},
            "A: b (and 1 more)",
            "warning",
        ),
        slow({"events": (Event(1, "command", "nudge refused: the fence"),)}, "Nudge refused: the fence", "warning"),
        slow({"alerts": (Alert("a", Response.HOLD, "late"),) * 2}, "Late (and 1 more)", "warning"),
        ({"alerts": (Alert("a", Response.ABORT, "lost"),)}, "Lost", "danger"),
        ({"reason": "flat battery"}, "Ending the flight: flat battery", "danger"),
        slow({"checks": (Check("mocap", False, "no frames"),)}, "Mocap: no frames", "warning"),
    ],
)
def test_the_banner(window, changes, detail, tone):
    feed(window, climbing(**changes))
    banner = window.banner
    assert (banner.title.text(), banner.detail.text(), banner.property("tone")) == ("Closing the gap", detail, tone)


def test_everything_looks_stale_when_snapshots_stop(window, clock):
    def staleness():
        views = window.dashboard
        cards = views.active_card.values["Battery"].property("tone") == "stale"
        return {cards, views.top_view.stale, views.gate.stale, views.arena.stale, views.plots.stale_label.isVisible()}

    feed(window, climbing())
    assert staleness() == {False}
    clock.now += 1
    feed(window)
    assert staleness() == {True}
    assert [command for command, button in window.buttons.items() if button.isEnabled()] == [
        Command.ABORT,
        Command.KILL,
    ]
    feed(window, climbing())
    assert staleness() == {False}


def test_a_silent_vehicles_readings_are_in_the_past(window):
    feed(window, climbing(active=replace(FLYING, link=LinkState.SILENT, telemetry_age=0.4, pose_age=0.3)))
    shown = {name: window.active_card.values[name].text() for name in ("Link", "Arming", "Mocap", "Vision")}
    assert shown == {"Link": "silent for 0.4 s", "Arming": "was flying", "Mocap": "lost for 0.3 s", "Vision": "unknown"}


@pytest.mark.parametrize("size", [(1366, 700), (1, 1)])
def test_abort_and_kill_stay_whole_and_in_place(qapp, window, size):
    window.resize(*size)
    feed(window, ready())
    qapp.processEvents()
    before = [window.buttons[command].geometry() for command in (Command.ABORT, Command.KILL)]
    long = "a long story " * 500
    feed(window, ready(doing=long, checks=(Check(long, False, long),), unavailable={Command.LAND: long}))
    qapp.processEvents()
    assert before == [window.buttons[command].geometry() for command in (Command.ABORT, Command.KILL)]
    assert all(window.rect().contains(box) and box.width() > 80 for box in before)
    assert not before[0].intersects(before[1])
    assert (window.width() <= 1366, window.height() <= 700) == (True, True)


def test_markup_stays_text(window):
    text = "<b>x</b>"
    events = (Event(1, "alert", text), Event(1, "console", text, "active"))
    feed(window, ready(checks=(Check(text, False, text),), events=events, unavailable={Command.LAND: text}))
    labels = [label for label in window.findChildren(QLabel) if text in label.text()]
    assert len(labels) >= 4
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}
    assert all("&lt;b&gt;" in widget.toolTip() for widget in (window.banner, window.buttons[Command.LAND]))
    assert all(text in log.toPlainText() for log in (window.dashboard.lists.events, window.dashboard.lists.consoles))


def test_a_long_instruction_is_shown_whole(qapp, window):
    instruction = "Hand check 2 of 6: tilt the passive vehicle about 30° to its left, and hold it there for a moment"
    qapp.processEvents()
    feed(window, ready(doing=instruction))
    title = window.banner.title
    assert (title.text(), title.fontMetrics().horizontalAdvance(instruction) <= title.width()) == (instruction, True)


def test_the_picture_follows_the_mission_but_a_choice_holds_within_a_stage(window):
    dashboard = window.dashboard
    feed(window, ready())
    assert dashboard.arena.isVisible()
    feed(window, climbing())
    assert dashboard.top_view.isVisible()
    dashboard.pictures.turn_to(dashboard.arena)
    feed(window, climbing(phase=Phase.DOCKED))
    assert dashboard.arena.isVisible()


def test_the_whole_window_follows_a_change_of_scheme(window):
    for scheme, colours in (("dark", theme.DARK), ("light", theme.LIGHT)):
        window.menus.schemes[scheme].trigger()
        assert window.grab().toImage().pixelColor(2, window.height() - 2).name() == colours.window.lower()


def test_failed_checks_come_first(window):
    feed(window, ready(checks=(Check("a", True, ""), Check("b", None, ""), Check("c", False, ""))))
    assert [name.text() for _, name, _ in window.dashboard.lists.preflight.rows] == ["C", "B", "A"]


def test_a_second_cycle_has_its_phases_ahead_again(window):
    order = [*list(Phase)[:-1], Phase.APPROACH]
    feed(window, climbing(phase=Phase.APPROACH, phases=tuple(PhaseStart(phase, 0) for phase in order)))
    assert window.phases.visited == {Phase.PREFLIGHT, Phase.TAKEOFF, Phase.APPROACH}


def test_the_scope_shows_the_passive_vehicle_from_the_platform(window):
    # The active vehicle is at −x, −y of the passive one, which is therefore up and to the left.
    feed(window, climbing(estimate=pose(-0.04, -0.02), mocap=None))
    view = window.dashboard.top_view
    image, centre, dot = view.grab().toImage(), view.to_screen(0, 0), view.to_screen(0.04, 0.02)
    assert (dot.x() < centre.x(), dot.y() < centre.y()) == (True, True)
    assert image.pixelColor(dot.toPoint()).name() == theme.colours.onboard.lower()


def test_the_scopes_scale_does_not_flicker():
    assert [next_reach(0.075, 0.08), next_reach(0.15, 0.07), next_reach(0.15, 0.05)] == [0.15, 0.15, 0.075]


@pytest.mark.parametrize("value", [math.nan, slow(math.inf), 1e30, slow(0.0)])
@pytest.mark.parametrize("page", [0, 1])
def test_wild_values_are_drawn_without_error(window, value, page):
    window.plots.tabs.setCurrentIndex(page)
    window.dashboard.pictures.tabs.setCurrentIndex(page)
    wild, vehicle = pose(value, value, value, (value,) * 3), replace(FLYING, position=(value,) * 3)
    feed(window, *flown(1, estimate=wild, mocap=wild, active=vehicle, gate=(Condition("new", value, 1, "N"),)))
    assert not window.grab().isNull()


def test_gate_conditions_read_in_everyday_units():
    conditions = [Condition("", 0.21, 0.15, "m"), Condition("", 0.01, 0.05, "s"), Condition("", None, math.pi, "rad")]
    assert list(map(reading, conditions)) == ["21.0 > 15.0 cm", "10 ≤ 50 ms", "unknown, limit 180.0°"]


def test_plots_have_gaps_where_a_value_or_a_snapshot_is_absent(window):
    snapshots = flown(4)
    feed(window, *snapshots[:50], *(replace(s, estimate=None) for s in snapshots[50:100]), *snapshots[150:])
    _, mocap, onboard = window.plots.panels[0].curves
    for curve, first, last in ((onboard, 1.0, 3.0), (mocap, 2.0, 3.0)):
        missing = curve.xData[np.isnan(curve.yData)]
        assert first <= missing.min() <= missing.max() < last


def test_only_time_on_mocap_is_shaded(window):
    feed(window, *(replace(s, mode=Mode.MOCAP) if 1 <= s.t < 2 else s for s in flown(3)))
    for panel in window.plots.panels:
        assert [(shade.rect().left(), shade.rect().right()) for shade in panel.shades] == [(1, 2)]


def test_the_error_and_its_band_are_in_centimetres():
    history, snapshot = History(), climbing()
    history.add(replace(snapshot, vision=replace(snapshot.vision, sigma=(0.002, 0.002, 0.01))))
    assert history.last(1)[1][0, Column.ERROR : Column.ERROR + 6] == pytest.approx([1, 0, 0, 0.6, 0.6, 3])


def test_thinning_keeps_a_spike():
    values = np.zeros((6000, 1))
    values[1234], values[4321] = 5, -7
    times, kept = thinned(np.arange(6000) / 50, values, 0.5)
    assert (len(times), kept.max(), kept.min()) == (480, 5, -7)


def test_paused_plots_hold_still_and_zoom_together(window):
    snapshots = flown(8)
    feed(window, *snapshots[:200])
    window.plots.paused.click()
    feed(window, *snapshots[200:])
    first, *others = window.plots.panels
    assert first.curves[0].xData.max() < 4
    first.plot.setXRange(1, 2, padding=0)
    first.plot.vb.sigRangeChangedManually.emit([True, True])
    window.refresh()
    assert all(panel.plot.vb.viewRange()[0] == [1, 2] for panel in others)
    window.plots.paused.click()
    window.refresh()
    assert (first.curves[0].xData.max() > 7.9, first.plot.vb.viewRange()[0]) == (True, [0, 30])


def test_the_hidden_page_is_not_drawn_until_it_shows(window):
    pose_curve = window.plots.panels[0].curves[0]
    window.plots.tabs.setCurrentIndex(1)
    feed(window, *flown(1))
    assert pose_curve.xData is None or not len(pose_curve.xData)
    window.plots.tabs.setCurrentIndex(0)
    window.refresh()
    assert len(pose_curve.xData)


def test_the_event_list_is_bounded_and_follows_the_newest(qtbot, window):
    feed(window, climbing(events=tuple(Event(1, "alert", f"number {n}") for n in range(2 * MOST_LINES))))
    log = window.dashboard.lists.events
    lines, bar = log.toPlainText().splitlines(), log.verticalScrollBar()
    assert (len(lines), lines[-1].split()[-1]) == (MOST_LINES, str(2 * MOST_LINES - 1))
    qtbot.waitUntil(lambda: bar.value() == bar.maximum() > 0)


def test_simulation_and_real_flight_look_different(open_window):
    windows = [open_window(simulated=simulated) for simulated in (True, False)]
    assert [window.badge.text for window in windows] == ["SIMULATION", "REAL\nVEHICLES"]
    violet = [w.grab().toImage().pixelColor(w.width() // 2, 5).name() == theme.SIMULATION.lower() for w in windows]
    assert violet == [True, False]


def shown_pixels(qapp, window, panel, colour):
    """Those of that colour in the panel's newest tenth, as they are on the screen and not painted afresh."""
    for _ in range(3):
        qapp.processEvents()
    view, canvas = panel.plot.vb.sceneBoundingRect(), panel.plot.getViewWidget()
    corner, wanted = canvas.mapTo(window, canvas.mapFromScene(view.topRight())), QColor(colour)
    image = window.screen().grabWindow(window.winId()).toImage()
    return sum(
        abs((pixel := image.pixelColor(corner.x() - x, corner.y() + y)).hue() - wanted.hue()) < 8
        and pixel.saturation() > 80
        for x in range(round(view.width() / 10))
        for y in range(round(view.height()))
    )


def test_traces_reach_the_screen_as_they_grow_and_after_the_axis_has_scrolled(qapp, window):
    height = window.plots.panels[2]
    feed(window, *flown(20))
    assert shown_pixels(qapp, window, height, theme.colours.onboard) == 0
    for first, last in ((20, 29), (29, 65)):
        feed(window, *flown(last)[50 * first :])
        assert shown_pixels(qapp, window, height, theme.colours.onboard) > 5


def test_nothing_is_cut_off_in_the_smallest_window(qapp, window):
    window.resize(1, 1)
    window.plots.tabs.setCurrentIndex(1)
    feed(window, climbing())
    qapp.processEvents()
    assert window.width() <= 1024
    for part in (window.plots.tabs, *(button.name for button in window.buttons.values() if button.isVisible())):
        assert part.width() >= part.sizeHint().width()
    for panel in window.plots.panels:
        assert panel.plot.vb.sceneBoundingRect().right() <= panel.plot.getViewWidget().width()


def test_once_stacked_the_plots_show_a_centimetre(window):
    approach = [climbing(t=t / 10, phase=Phase.APPROACH, mocap=pose(x=0.6 - t / 50), estimate=None) for t in range(30)]
    feed(window, *approach)
    position, difference = window.plots.panels[0], window.plots.panels[3]
    assert np.ptp(position.plot.vb.viewRange()[1]) > 0.5
    wide = VisionStatus(True, 0.03, 30.0, 0, sigma=(0.1, 0.1, 0.1))
    feed(window, *(climbing(t=t / 10, vision=wide) for t in range(30, 60)))
    assert np.ptp(position.plot.vb.viewRange()[1]) < 0.1
    assert np.ptp(difference.plot.vb.viewRange()[1]) < 4
    assert difference.curves[-1].yData[-1] == pytest.approx(1.0)
