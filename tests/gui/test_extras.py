"""The report that is offered after landing, and the camera's picture."""

import threading
from pathlib import Path

import pytest
from PyQt6.QtCore import QBuffer
from PyQt6.QtGui import QColor, QDesktopServices, QImage

from cli.window_tools import TOOLS
from host.errors import InputError
from missions.snapshot import Outcome
from tests.flightlog.recording import record_flight
from tests.gui.snapshots import ScriptedFlight, climbing, feed, ready

LANDED = ready(outcome=Outcome.COMPLETED, log="/flights/one.mcap")


@pytest.fixture
def opened(monkeypatch):
    pages = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: pages.append(url.toLocalFile()))
    return pages


def test_the_report_is_offered_after_landing_and_the_window_lives_meanwhile(qtbot, open_window, lab, opened):
    window = open_window(tools=lab.tools)
    lab.found, lab.may_answer = Path("/flights/one.html"), threading.Event()
    feed(window, climbing(log=LANDED.log))
    assert (window.report.isEnabled(), window.report.caption.text()) == (False, "after landing")
    feed(window, LANDED)
    window.report.click()
    feed(window, LANDED)
    assert (window.report.isEnabled(), window.report.caption.text()) == (False, "writing…")
    lab.may_answer.set()
    qtbot.waitUntil(lambda: "one.html" in window.banner.detail.text())
    assert (lab.asked, opened) == ([Path(LANDED.log)], ["/flights/one.html"])


def test_no_browser_opens_over_the_next_flight(qtbot, open_window, lab, opened):
    window = open_window(tools=lab.tools)
    lab.found, lab.may_answer = Path("/flights/one.html"), threading.Event()
    feed(window, LANDED)
    window.report.click()
    window.new_flight.click()
    window.flight.running = False
    window.refresh()
    lab.may_answer.set()
    qtbot.waitUntil(lambda: window.report.caption.text() == "after landing")
    assert opened == []


def test_a_report_that_fails_says_why(qtbot, open_window, lab, opened):
    window = open_window(tools=lab.tools)
    lab.found = InputError("the disk is full")
    feed(window, LANDED)
    window.report.click()
    qtbot.waitUntil(lambda: "the disk is full" in window.banner.detail.text())
    assert (window.report.isEnabled(), opened) == (True, [])


@pytest.mark.slow
def test_the_reports_process_passes_on_its_complaint(tmp_path):
    with pytest.raises(InputError, match=r"missing\.mcap"):
        TOOLS.write_report(tmp_path / "missing.mcap")


def test_the_report_lies_beside_the_log_and_overwrites_nothing(tmp_path):
    (tmp_path / "one.html").write_text("mine")
    page = TOOLS.write_report(record_flight(tmp_path / "one.mcap", "battery.active:low@start"))
    assert (page, (tmp_path / "one.html").read_text()) == (tmp_path / "one-2.html", "mine")
    assert "refused" in page.read_text().lower()


def test_the_camera_has_a_tab_only_once_there_is_a_picture(qtbot, open_window):
    image, jpeg, flight = QImage(64, 48, QImage.Format.Format_RGB32), QBuffer(), ScriptedFlight()
    image.fill(QColor("black"))
    image.save(jpeg, "JPEG")
    picture = None
    flight.camera_picture = lambda: picture
    window = open_window(lambda: flight)
    pictures, camera = window.dashboard.pictures, window.dashboard.camera
    feed(window, climbing())
    assert not pictures.tabs.isTabVisible(2)
    picture = jpeg.data().data()
    qtbot.waitUntil(lambda: pictures.tabs.isTabVisible(2))
    qtbot.waitUntil(lambda: 0 < pictures.tabs.tabRect(2).right() <= pictures.tabs.width())
    pictures.turn_to(camera)
    feed(window, climbing())
    assert camera.grab().toImage().pixelColor(camera.rect().center()).name() == "#000000"
    picture = b"not a picture"
    feed(window, climbing())
    assert camera.image.isNull()
