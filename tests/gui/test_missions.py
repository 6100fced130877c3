"""The real window, by its buttons and keys, in front of the real station and simulator."""

import pytest
from PyQt6.QtCore import Qt

from missions.snapshot import Command, Phase
from sim.trials import judge
from tests.gui.lockstep_flight import LockstepFlight, Operator

Key = Qt.Key


@pytest.fixture
def operate(qtbot, open_window):
    def start(*settings):
        flight = LockstepFlight(*settings)
        window = open_window(lambda: flight, config=flight.config)
        return Operator(qtbot, window), window

    return start


def flies_on(window):
    return window.active_card.values["Flies on"].text()


def truth(window):
    return judge(window.flight.lockstep, 0)


def test_a_manual_mission(operate):
    operator, window = operate()
    operator.press(Command.TAKE_OFF, Command.APPROACH)
    for command in (Command.ONBOARD, Command.MOCAP, Command.ONBOARD):
        operator.press(command)
        operator.wait(lambda wanted=command.value: flies_on(window) == wanted)
    operator.hover(1)
    assert window.snapshot.vision.sigma
    operator.type(Key.Key_Left)
    operator.hover(2)
    assert window.snapshot.mocap.position[1] == pytest.approx(0.05, abs=0.025)

    operator.press(Command.DOCK)
    operator.wait(window.buttons[Command.UNDOCK].isEnabled)
    before = window.snapshot
    operator.type(*[Key.Key_Up] * 6)
    operator.hover(3)
    for was, now in ((before.active, window.snapshot.active), (before.passive, window.snapshot.passive)):
        assert now.position[0] - was.position[0] == pytest.approx(0.3, abs=0.04)

    operator.press(Command.UNDOCK)
    operator.see("Undocked")
    operator.press(Command.LAND)
    operator.see("Flight completed")
    assert [start.name for start in window.snapshot.phases] == list(Phase)
    assert [(dock.captured, dock.sensing) for dock in window.snapshot.docks] == [(True, "vision")]
    assert (truth(window).docked, truth(window).crashed, window.new_flight.isEnabled()) == (True, [], True)


@pytest.mark.slow
def test_the_fence_stops_the_keys_and_the_banner_says_so(operate):
    operator, window = operate("arena.max=[2.5, 2.5, 2.2]")
    operator.press(Command.TAKE_OFF)
    operator.wait(window.buttons[Command.APPROACH].isEnabled)
    operator.type(*[Key.Key_PageDown] * 30)
    operator.hover(1)
    assert window.banner.detail.text() == "Nudge refused: that is too near the fence or the floor"
    operator.hover(2)
    assert window.snapshot.active.position[2] == pytest.approx(0.33, abs=0.06)


@pytest.mark.slow
def test_an_abort_while_climbing(operate):
    operator, window = operate()
    operator.press(Command.RUN)
    operator.wait(lambda: window.phases.current is Phase.CLIMB)
    operator.type(Key.Key_Escape)
    operator.hover(0.2)
    assert window.banner.detail.text() == "Ending the flight: aborted by the operator"
    operator.see("Flight aborted")
    assert (truth(window).landed, truth(window).crashed, window.snapshot.docks) == (True, [], ())


def test_a_kill(operate):
    operator, window = operate()
    operator.press(Command.TAKE_OFF)
    operator.wait(lambda: window.active_card.values["Arming"].text() == "flying")
    operator.type(Key.Key_Space)
    operator.see("Flight killed")
    assert window.active_card.values["Arming"].text() == "locked: reboot"


def test_a_refused_preflight(operate):
    operator, window = operate("battery.passive:low@start")
    operator.see("Preflight has failed")
    take_off, (mark, name, _) = window.buttons[Command.TAKE_OFF], window.dashboard.lists.preflight.rows[0]
    assert (take_off.isEnabled(), take_off.caption.text()) == (False, "preflight has not passed")
    assert (mark.text(), "battery" in name.text().lower(), "battery" in window.banner.detail.text().lower()) == (
        "✕",
        True,
        True,
    )
    assert not window.buttons[Command.RUN].isEnabled()
    operator.press(Command.ABORT)
    operator.see("Flight refused")
    assert [start.name for start in window.snapshot.phases] == [Phase.PREFLIGHT]


@pytest.mark.slow
def test_a_fault_from_the_menu_shows_and_passes(operate):
    operator, window = operate()
    operator.press(Command.TAKE_OFF, Command.APPROACH)
    operator.wait(window.buttons[Command.ONBOARD].isEnabled)
    camera = next(action.menu() for action in window.menus.faults.actions() if action.text() == "camera")
    next(action for action in camera.actions() if action.text() == "off").trigger()
    vision = window.active_card.values["Vision"]
    operator.wait(lambda: vision.text() == "no marker", seconds=2)
    operator.wait(lambda: vision.text().startswith("settled"), seconds=10)
