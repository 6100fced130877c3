"""Shows a flight log in the views of a live flight. Nothing here can reach a vehicle."""

import time
from collections.abc import Callable

from PyQt6.QtCore import QSettings, Qt
from PyQt6.QtWidgets import QSizePolicy, QVBoxLayout

from flightlog.reader import FlightLog
from gui.chores import Doer, at_once
from gui.controls import CaptionedButton
from gui.flight_view import FRAME_MS, TEXT_FRAMES, FlightView
from gui.headline import snapshot_headline
from gui.history import LONGEST
from gui.menus import Menus, add_action
from gui.playback import Playback
from gui.report_button import ReportButton
from gui.source import WriteReport
from gui.theme import Kind, Tone
from gui.timeline import Timeline
from gui.widgets import SMALL, Card, choice_bar, set_tip, set_tone, text_label

SPEEDS = (0.1, 0.25, 1.0, 2.0, 4.0, 16.0)
_LONGEST_FRAME = 0.25


class ReplayWindow(FlightView):
    def __init__(
        self,
        log: FlightLog,
        *,
        store: QSettings | None = None,
        write_report: WriteReport | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        super().__init__(log.config, Menus(), store)
        self.playback = Playback(log.snapshots)
        self._truncated, self._clock = log.truncated, clock
        self._ticked, self._frames = clock(), 0
        self._loaded = 0.0
        """How many seconds of the past the plots hold; none just after a seek."""

        self.play = CaptionedButton("Pause", "P", size=1.3, caption_lines=1)
        self.timeline, self.report = Timeline(self.playback, self.seek), ReportButton(write_report)
        self.speed = choice_bar([f"{speed:g}×" for speed in SPEEDS], SPEEDS.index(1), "Speed (− and +)")
        self.position = text_label(size=1.15)
        self.position.setAlignment(Qt.AlignmentFlag.AlignCenter)
        longest = f"{self.playback.end:.2f} of {self.playback.end:.0f} s  "
        self.position.setFixedWidth(self.position.fontMetrics().horizontalAdvance(longest))
        self.top_row.addWidget(self._describe(log))
        for part in (self.play, self.position, self.timeline, self.speed, self.report):
            self.bottom_row.addWidget(part, int(part is self.timeline))
        self.bottom_row.setAlignment(self.speed, Qt.AlignmentFlag.AlignVCenter)
        for button in (self.play, self.report):
            button.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
            button.setFixedWidth(9 * self.fontMetrics().height())
        self.report.offer(log.path)
        self.report.setVisible(write_report is not None)
        self.plots.paused.hide()
        self.menus.mute.setVisible(False)
        self.menus.pause.setVisible(False)
        self.menus.show_status("A recording: no vehicle is connected")
        self.show_kind(Kind.REPLAY, log.path.name)

        self.play.clicked.connect(self.toggle)
        self._add_keys()
        self._timer.start(FRAME_MS)

    def toggle(self) -> None:
        playback = self.playback
        if not playback.playing and playback.t >= playback.end:
            self.seek(playback.start)
        playback.playing = not playback.playing

    def seek(self, t: float) -> None:
        """The views follow in the next frame, so that a drag costs one seek a frame."""
        self.playback.seek(t)
        self._loaded = 0.0

    def refresh(self, do: Doer = at_once) -> None:
        playback, now, sought = self.playback, self._clock(), not self._loaded
        elapsed, self._ticked = min(now - self._ticked, _LONGEST_FRAME), now
        playback.speed = SPEEDS[self.speed.currentIndex()]
        # A seek loads only what shows. The rest is wanted when the plots widen, or are dragged back.
        wanted = LONGEST if self.plots.moved else self.plots.seconds_shown
        if self._loaded < wanted:
            self._loaded = wanted
            self.dashboard.jump(*playback.past(wanted))
        else:
            for snapshot in playback.advance(elapsed):
                self.dashboard.add(snapshot)
        self.plots.paused.setChecked(not playback.playing)
        self._frames += 1
        if sought or self._frames % TEXT_FRAMES == 1:
            self.show_state()
        self.dashboard.redraw_pictures(do, stale=False)

    def show_state(self) -> None:
        playback, snapshot = self.playback, self.playback.snapshot
        headline = snapshot_headline(snapshot, self.report.news)
        if playback.t >= playback.end and snapshot.outcome is None:
            detail = f"It {'was cut off' if self._truncated else 'ends'} before the flight did. {self.report.news}"
            headline = headline._replace(title="The log ends here", detail=detail, tone=Tone.WARNING, aside="")
        self.banner.show_headline(headline)
        self.phases.show_snapshot(snapshot)
        self.dashboard.redraw_text(at_once, stale=False)
        self.play.name.setText("Pause" if playback.playing else "Play")
        self.position.setText(f"{playback.t:.2f} of {playback.end:.0f} s")
        self.timeline.update()

    def _describe(self, log: FlightLog) -> Card:
        card = Card()
        name, width = text_label(size=SMALL, role="muted"), 19 * self.fontMetrics().height()
        name.setText(name.fontMetrics().elidedText(log.path.name, Qt.TextElideMode.ElideMiddle, width - 20))
        self.origin = text_label("A simulated flight" if log.simulated else "A real flight", bold=True)
        when = text_label(f"{log.began.astimezone():%Y-%m-%d %H:%M}{', cut off' * log.truncated}", role="value")
        set_tone(when, Tone.WARNING if log.truncated else Tone.QUIET)
        set_tip(card, str(log.path))
        column = QVBoxLayout(card)
        column.setContentsMargins(8, 3, 8, 3)
        column.setSpacing(0)
        for label in (self.origin, when, name):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            column.addWidget(label)
        card.setFixedWidth(width)
        return card

    def _add_keys(self) -> None:
        """Space and Esc do nothing here, so that nobody learns to press Kill for a pause."""
        menu, playback, speed = self.menus.add_menu("&Playback"), self.playback, self.speed
        add_action(menu, "Play or pause", self.toggle, "P")
        add_action(menu, "Slower", lambda: speed.setCurrentIndex(speed.currentIndex() - 1), "-")
        add_action(menu, "Faster", lambda: speed.setCurrentIndex(speed.currentIndex() + 1), "+")
        menu.addSeparator()
        places: tuple[tuple[str, str, Callable[[], float]], ...] = (
            ("Back 1 s", "Left", lambda: playback.t - 1),
            ("Forward 1 s", "Right", lambda: playback.t + 1),
            ("Back one frame", "Shift+Left", lambda: playback.neighbour(-1)),
            ("Forward one frame", "Shift+Right", lambda: playback.neighbour(1)),
            ("Previous event", "PgUp", playback.previous_mark),
            ("Next event", "PgDown", playback.next_mark),
            ("Start", "Home", lambda: playback.start),
            ("End", "End", lambda: playback.end),
        )
        for name, key, place in places:
            action = add_action(menu, name, key=key)
            action.triggered.connect(lambda _checked, place=place: self.seek(place()))
            action.setAutoRepeat(True)
