"""The buttons. Whether each may be pressed is the flight's decision, not theirs."""

from collections.abc import Callable

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtWidgets import QPushButton, QSizePolicy, QVBoxLayout

from gui.theme import Tone
from gui.widgets import SMALL, sentence, set_tip, set_tone, text_label
from missions.snapshot import Command

STEPS = {
    Command.RUN: ("Whole sequence", "fly the rest by itself"),
    Command.TAKE_OFF: ("Take off", "arm both and climb"),
    Command.APPROACH: ("Approach", "stack the vehicles"),
    Command.ONBOARD: ("Onboard", "fly on the camera"),
    Command.MOCAP: ("Mocap", "fly on mocap"),
    Command.DOCK: ("Dock", "close the gap and drop"),
    Command.UNDOCK: ("Undock", "lift off the platform"),
    Command.LAND: ("Land", "land both vehicles"),
}
DOCKING_STEPS = (Command.APPROACH, Command.ONBOARD, Command.MOCAP, Command.DOCK, Command.UNDOCK)
_ALONE = {Command.RUN: "take off, hover and land", Command.TAKE_OFF: "arm it and climb", Command.LAND: "land it"}
PAUSES = {Command.HOLD: ("H", "Hover, and go no further"), Command.RESUME: ("R", "Go on from the hold")}
STOPS = {
    Command.ABORT: ("Esc", Tone.WARNING, "Part the vehicles and land them"),
    Command.KILL: ("Space", Tone.DANGER, "Stop all motors at once. Flying vehicles fall, and need a reboot"),
}


class CaptionedButton(QPushButton):
    """Under its name it says what it does or, when disabled, why it cannot. It never takes the keyboard."""

    def __init__(self, name: str, purpose: str, *, size: float = 1.0, caption_lines: int = 2) -> None:
        super().__init__()
        self.purpose = purpose
        self.name = text_label(name, size=size, bold=True, yielding=True)
        self.caption = text_label(purpose, size=SMALL, role="muted", yielding=True)
        self.caption.setWordWrap(True)
        self.caption.setFixedHeight(caption_lines * self.caption.fontMetrics().lineSpacing())
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setMinimumSize(self.name.sizeHint() + QSize(10, self.caption.height() + 10))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 5, 4, 3)
        layout.setSpacing(0)
        layout.addStretch()
        for label in (self.name, self.caption):
            label.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
            label.setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
            layout.addWidget(label)
        layout.addStretch()

    def show_chosen(self, chosen: bool) -> None:
        if self.property("chosen") != chosen and (style := self.style()):
            self.setProperty("chosen", chosen)
            style.unpolish(self)
            style.polish(self)

    def show_obstacle(self, why_not: str | None) -> None:
        self.setEnabled(why_not is None)
        # What follows a colon is detail, for which only the tooltip has room.
        self.caption.setText(self.purpose if why_not is None else why_not.partition(": ")[0])
        set_tip(self, "" if why_not is None else f"Unavailable: {why_not}")


def make_buttons(send: Callable[[Command], None]) -> dict[Command, CaptionedButton]:
    buttons = {command: CaptionedButton(*words) for command, words in STEPS.items()}
    hand_check = CaptionedButton("Hand check", "again to stop it", caption_lines=1)
    buttons[Command.HAND_CHECK] = hand_check
    for command, button in buttons.items():
        button.clicked.connect(lambda _checked, step=command: send(step))
        button.show_obstacle("starting")
    set_tone(buttons[Command.RUN], Tone.BUSY)
    for command, (key, tip) in PAUSES.items():
        button = buttons[command] = CaptionedButton(command.value.capitalize(), key, size=1.2, caption_lines=1)
        button.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        button.setFixedWidth(button.fontMetrics().height() * 6)
        button.setToolTip(tip)
        button.setEnabled(False)
        button.pressed.connect(lambda pause=command: send(pause))
    for command, (key, tone, tip) in STOPS.items():
        button = buttons[command] = CaptionedButton(command.value.capitalize(), key, size=1.8, caption_lines=1)
        button.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        button.setFixedWidth(button.fontMetrics().height() * 9)
        button.caption.setFont(button.font())
        button.caption.setFixedHeight(button.fontMetrics().height())
        button.setToolTip(tip)
        set_tone(button, tone)
        # On the way down: a hurried hand may slide off before it lets go.
        button.pressed.connect(lambda stop=command: send(stop))
    return buttons


def show_pauses(buttons: dict[Command, CaptionedButton], obstacle: Callable[[Command], str | None]) -> None:
    """They are too narrow for a reason, so the caption stays the key."""
    for command, (_, tip) in PAUSES.items():
        why_not = obstacle(command)
        buttons[command].setEnabled(why_not is None)
        set_tip(buttons[command], tip if why_not is None else f"Unavailable: {why_not}")


def show_purposes(buttons: dict[Command, CaptionedButton], *, alone: bool) -> None:
    for command, purpose in _ALONE.items():
        buttons[command].purpose = purpose if alone else STEPS[command][1]


def show_system(buttons: dict[Command, CaptionedButton], label: str) -> None:
    """The way back from the camera is named after the positioning system."""
    button = buttons[Command.MOCAP]
    button.name.setText(sentence(label))
    button.setAccessibleName(sentence(label))
    button.purpose = f"fly on {label}"


def show_stop_keys(buttons: dict[Command, CaptionedButton], *, keyboard_is_ours: bool) -> None:
    for command, (key, _, _) in STOPS.items():
        buttons[command].caption.setText(key if keyboard_is_ours else "keys need focus")
