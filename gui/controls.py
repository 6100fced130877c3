"""The buttons. Whether each may be pressed is the flight's decision, not theirs."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QPushButton

from gui.theme import Tone, set_tone
from missions.snapshot import Command

STEPS = {
    Command.RUN: "▶ Whole sequence",
    Command.TAKE_OFF: "Take off",
    Command.APPROACH: "Approach",
    Command.ONBOARD: "Onboard",
    Command.MOCAP: "Mocap",
    Command.DOCK: "Dock",
    Command.UNDOCK: "Undock",
    Command.LAND: "Land",
}
STOPS = {
    Command.ABORT: ("Abort\nEsc", Tone.WARNING, "Part the vehicles and land them"),
    Command.KILL: (
        "Kill\nSpace",
        Tone.DANGER,
        "Stop all motors at once. Flying vehicles fall, and need a reboot",
    ),
}


def plain_button(text: str) -> QPushButton:
    button = QPushButton(text)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    button.setMinimumHeight(34)
    return button


def make_buttons(send: Callable[[Command], None]) -> dict[Command, QPushButton]:
    buttons = {command: plain_button(text) for command, text in STEPS.items()}
    for command, button in buttons.items():
        button.clicked.connect(lambda _checked, step=command: send(step))
    for command, (text, tone, tip) in STOPS.items():
        button = buttons[command] = plain_button(text)
        button.setFixedSize(130, 68)
        button.setToolTip(tip)
        font = button.font()
        font.setPointSizeF(font.pointSizeF() * 1.4)
        font.setBold(True)
        button.setFont(font)
        set_tone(button, tone)
        # On the way down: a hurried hand may slide off before it lets go.
        button.pressed.connect(lambda stop=command: send(stop))
    return buttons


def show_availability(buttons: dict[Command, QPushButton], unavailable: dict[Command, str]) -> None:
    for command in STEPS:
        why_not = unavailable.get(command)
        buttons[command].setEnabled(why_not is None)
        buttons[command].setToolTip(f"Unavailable: {why_not}" if why_not else "")
