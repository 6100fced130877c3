import os
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest

from flightlog.reader import read_log
from flightlog.report import write_report
from flightlog.report.time_chart import MOST_POINTS, thinned
from flightlog.review import Review
from host.errors import InputError
from missions.snapshot import Command, Phase
from sim.trials import judge
from tests.flightlog.recording import record_flight, recording
from tests.flightlog.test_reading import VERSION_1
from tests.helpers import cfdock, reach

HOSTILE = "</pre><img src=x onerror=alert(1)>"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += "" if self.lasttag in ("script", "style") else data


def report(folder, *logs):
    write_report(logs, folder / "report.html")
    return Page((folder / "report.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def others(tmp_path_factory, flown):
    folder = tmp_path_factory.mktemp("others")
    with recording(folder / "killed.mcap", f"active.body='{HOSTILE}'") as flight:
        flight.command(Command.RUN)
        reach(flight, Phase.APPROACH).station.flight.note("console", HOSTILE, "active")
        flight.command(Command.KILL)
        flight.run_until(lambda: False, 10)
    record_flight(folder / "refused.mcap", "mocap:off@start", "mocap.connect_timeout=1")
    (folder / "cut.mcap").write_bytes(flown[0].read_bytes()[:1_000_000])
    (folder / "header.mcap").write_bytes(flown[0].read_bytes()[:5000])
    shutil.copy(VERSION_1, folder / "old.mcap")
    return folder


@pytest.fixture(scope="module")
def longer_flights(others):
    record_flight(others / "aborted.mcap", "radio.passive:off@airborne")
    record_flight(others / "stock.mcap", "sim.firmware=stock")


def test_its_figures_agree_with_the_simulators_truth(flown):
    path, flight = flown
    review, truth = Review(read_log(path)), judge(flight, 0)
    assert review.errors["error_max"] == pytest.approx(truth.estimate_error_max, abs=0.004)
    assert review.errors["error_at_drop"] == pytest.approx(truth.estimate_error_at_drop, abs=0.004)
    assert review.errors["yaw_error_max_deg"] == pytest.approx(truth.yaw_error_max_deg, abs=0.7)
    assert review.drops[0].miss == pytest.approx(truth.miss, abs=0.003)
    assert all(condition.met for condition in review.drops[0].gate)
    (_, left_mocap), (back_on_mocap, _) = review.on_mocap
    assert left_mocap < back_on_mocap == pytest.approx(review.drops[0].dock.t, abs=0.15)


def test_the_page_has_every_part_and_needs_nothing_else(flown, tmp_path):
    assert cfdock("report", flown[0], "--out", tmp_path / "report.html").returncode == 0
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    for part in ("SIMULATED", "Completed, with 1 captured dock", "Relative yaw", "under 2 cm", "Drop 1", "round trip"):
        assert part in page.text
    assert all(value.startswith(("#", "data:")) for name, value in page.attributes if name in ("src", "href"))
    assert not any("nan" in value for name, value in page.attributes if name in ("d", "viewbox", "style"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("killed", "Killed, without a dock"),
        ("refused", "Refused: it never took off"),
        ("cut", "The log is cut off"),
        ("header", "No outcome recorded"),
        ("old", "Completed, with 1 captured dock"),
    ],
)
def test_any_flight_gets_a_report(others, tmp_path, name, says):
    assert says in report(tmp_path, others / f"{name}.mcap").text


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("longer_flights")
@pytest.mark.parametrize(
    ("name", "says"), [("aborted", "Reason: the passive vehicle"), ("stock", "Nothing flew on the onboard estimate")]
)
def test_so_does_a_longer_one(others, tmp_path, name, says):
    assert says in report(tmp_path, others / f"{name}.mcap").text


@pytest.mark.slow
@pytest.mark.usefixtures("longer_flights")
def test_a_comparison_counts_honestly(flown, others, tmp_path):
    shutil.copy(flown[0], tmp_path / "copy.mcap")
    logs = [flown[0], tmp_path / "copy.mcap", *(others / f"{n}.mcap" for n in ("stock", "aborted", "refused", "cut"))]
    text = report(tmp_path, *logs).text
    assert "2 of 4 simulated flights succeeded" in text
    assert "6.8 to 93.2 %" in text
    for remark in ("1 that never took off", "1 whose log ends before", "repeats an earlier log: copy.mcap"):
        assert remark in text


def test_simulated_flights_are_not_pooled_with_a_labs(others, tmp_path):
    lab = ("active.uri=radio://0/80/2M/E7E7E7E701", "passive.uri=radio://1/90/2M/E7E7E7E702")
    with recording(tmp_path / "lab.mcap", *lab) as flight:
        flight.fly(3)
    assert "SIMULATED" not in report(tmp_path, tmp_path / "lab.mcap").text
    text = report(tmp_path, tmp_path / "lab.mcap", others / "old.mcap").text
    assert "0 of 1 flights succeeded" in text
    assert "1 of 1 simulated flights succeeded" in text


def test_users_text_stays_text(others, tmp_path):
    named = shutil.copy(others / "killed.mcap", tmp_path / os.fsdecode(b"<img src=y>\xff.mcap"))
    for page in (report(tmp_path, named), report(tmp_path, named, others / "refused.mcap")):
        assert "img" not in page.tags
        assert page.text.count(HOSTILE) >= 3
        assert "<img src=y>" in page.text


def test_a_failure_leaves_what_was_there(others, tmp_path):
    log, page = shutil.copy(VERSION_1, tmp_path / "log.mcap"), tmp_path / "page.html"
    page.write_text("earlier")
    for logs, out in (([log], log), ([log, page], page), ([log], tmp_path), ([log], tmp_path / "no" / "page.html")):
        with pytest.raises(InputError):
            write_report(logs, out)
    assert (log.read_bytes(), page.read_text()) == (VERSION_1.read_bytes(), "earlier")
    assert sorted(tmp_path.iterdir()) == [log, page]


def test_thinning_keeps_peaks_and_gaps():
    t = np.delete(np.arange(200_000) / 100, slice(90_000, 90_050))
    values = np.sin(t)
    values[12_345], values[150_001] = 7.0, -9.0
    kept_t, kept = thinned(t, values)
    assert len(kept) < 1.1 * MOST_POINTS
    assert (np.nanmax(kept), np.nanmin(kept)) == (7.0, -9.0)
    assert kept_t[np.isnan(kept)] == pytest.approx([900.5])


def test_its_script_runs_in_a_real_browser(others, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    write_report([others / "killed.mcap"], tmp_path / "report.html")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync dump-dom" + " no-sandbox" * (os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run(
        [*command, (tmp_path / "report.html").as_uri()], capture_output=True, check=True, timeout=200
    )
    page = Page(shown.stdout.decode())
    assert ("class", "live") in page.attributes
    assert "img" not in page.tags
