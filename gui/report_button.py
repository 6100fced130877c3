"""Offers a flight's report, and opens it in the browser."""

from pathlib import Path

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices

from gui.controls import CaptionedButton
from gui.source import WriteReport
from gui.task import Task
from gui.theme import Tone
from gui.widgets import set_tone


class ReportButton(CaptionedButton):
    def __init__(self, write_report: WriteReport | None) -> None:
        super().__init__("Report", "open in the browser")
        self.news = ""
        """Where the page is, or why there is none."""
        self._write_report = write_report
        self._log: Path | None = None
        self._why_not = "after landing"
        self._pages: dict[Path, Path] = {}
        self._task = Task(self._failed)
        set_tone(self, Tone.BUSY)
        self.clicked.connect(self._write)
        self._show()

    def offer(self, log: Path | None, why_not: str = "") -> None:
        if log != self._log:
            self.news = ""
        self._log, self._why_not = log, why_not
        self._show()

    def _show(self) -> None:
        offered = self._log and self._write_report
        self.show_obstacle("writing…" if self._task.busy else None if offered else self._why_not or "unavailable")

    def _write(self) -> None:
        log, write = self._log, self._write_report
        if log in self._pages and self._pages[log].exists():
            self._open(log, self._pages[log])
        elif log and write:
            self._task.start(lambda: write(log), lambda page: self._open(log, page))
            self._show()

    def _open(self, log: Path, page: Path) -> None:
        self._pages[log] = page
        # By now another flight may have begun, and a browser would take the keyboard from Abort and Kill.
        if log == self._log:
            self.news = f"The report is {page}"
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(page.absolute())))
        self._show()

    def _failed(self, reason: str) -> None:
        self.news = f"No report: {reason}"
        self._show()
