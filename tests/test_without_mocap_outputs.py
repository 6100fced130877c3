"""What the log, the report, the window and the commands show of a flight on Lighthouse or Loco, or on the move."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from cli.app import main
from config.commented import commented_text, left_to_check
from config.files import load_config
from flightlog.export import export_log
from flightlog.reader import read_log
from flightlog.report import write_report
from flightlog.review import Review
from gui.main_window import MainWindow
from gui.replay_window import ReplayWindow
from gui.source import Tools
from missions.snapshot import Command
from tests.flightlog.recording import record_flight
from tests.gui.snapshots import ScriptedFlight, feed, pose, ready
from tests.helpers import configure


@pytest.fixture(scope="module")
def lighthouse(tmp_path_factory):
    return read_log(record_flight(tmp_path_factory.mktemp("logs") / "deck.mcap", "positioning=lighthouse"))


def page_of(log, folder):
    write_report([log.path], folder / "page.html")
    return (folder / "page.html").read_text()


def test_the_log_has_the_decks_health_and_no_mocap(lighthouse):
    for vehicle in (lighthouse.active, lighthouse.passive):
        assert not vehicle.poses
        assert vehicle.deck[len(vehicle.deck) // 10].active.bit_count() >= 2
    assert {state.active.pose_delay for state in lighthouse.snapshots} == {None}


def test_what_only_mocap_can_tell_is_absent_and_the_difference_is_not(lighthouse):
    review = Review(lighthouse)
    (drop,) = review.drops
    assert drop.dock.captured
    assert (drop.miss, drop.height_change, drop.dock.estimate_error) == (None, None, None)
    assert set(review.errors.values()) == {None}
    assert 0 < np.nanmedian(np.linalg.norm(review.difference[review.onboard], axis=1)) < 0.08


def test_the_report_names_lighthouse_and_speaks_of_mocap_only_as_missing(lighthouse, tmp_path):
    shown = page_of(lighthouse, tmp_path).partition("<body>")[2].partition('id="flight-setup"')[0]
    assert "estimate − Lighthouse" in shown
    assert "From above, by Lighthouse" in shown
    words = re.sub(r"<[^>]*>", " ", shown)
    assert {found.lower() for found in re.findall(r"(?i)\w*\W*mocap", words)} == {
        "by mocap",  # the worst miss, which is a dash
        "only mocap",
        "without mocap",
    }


def test_the_export_has_no_ground_truth(lighthouse, tmp_path):
    names = {path.name for path in export_log(lighthouse, tmp_path)}
    assert not [name for name in names if "mocap" in name]
    assert {"active_telemetry.tum", "relative_estimate.tum", "passive_deck.csv"} <= names


@pytest.fixture
def kept(qtbot):
    """Keeps a window alive until Qt has delivered its last events. One that is collected before then crashes Qt."""
    windows = []

    def keep(window):
        windows.append(window)
        qtbot.addWidget(window)
        return window

    return keep


def test_a_replay_names_the_system(kept, lighthouse):
    window = kept(ReplayWindow(lighthouse))
    window.show()
    window.seek(lighthouse.phases[1].t + 1)
    window.refresh()
    assert window.active_card.values["Flies on"].text() == "Lighthouse"
    assert "Lighthouse" in window.plots.legend.text()
    assert "mocap" not in window.plots.legend.text()


def test_on_loco_the_window_says_what_cannot_be_measured_and_keeps_the_platform_large(kept):
    tools = Tools(*[print] * 7)
    window = kept(MainWindow(ScriptedFlight, simulated=True, config=configure("positioning=loco"), tools=tools))
    feed(window, replace(ready(), mocap=pose(x=0.3), estimate=pose(x=0.01)))
    assert window.buttons[Command.MOCAP].name.text() == "Loco"
    captions = {subject: button.caption.text() for subject, button in window.ground.bar.measure.items()}
    assert (captions["seat"], captions["active"]) == ("needs mocap", "needs mocap or Lighthouse")
    window.dashboard.top_view.show_snapshot(window.snapshot, stale=False)
    window.dashboard.top_view.grab()
    assert window.dashboard.top_view.reach < 0.1
    window.flight.running = False
    window.close()


@pytest.mark.parametrize(
    "command",
    [
        "calibrate seat --set positioning=lighthouse",
        "calibrate mount LOG",
        "calibrate downwash LOG",
        "tune --vehicle active --set positioning=loco",
    ],
)
def test_a_measurement_that_needs_mocap_is_refused_with_the_reason(command, lighthouse, tmp_path, capsys):
    words = [str(lighthouse.path) if word == "LOG" else word for word in command.split()]
    assert main([*words, "--out", str(tmp_path / "out.yaml")]) == 2
    assert "needs mocap" in capsys.readouterr().err
    assert not (tmp_path / "out.yaml").exists()


def test_a_tune_on_lighthouse_measures_the_vehicle_and_says_nothing_of_mocap(tmp_path, capsys):
    log = record_flight(tmp_path / "t.mcap", "positioning=lighthouse", "mission.plan=tune", "mission.alone=passive")
    assert main(["tune", "--from-log", str(log), "--out", str(tmp_path / "t.yaml"), "--json"]) == 0
    fit, true = json.loads(capsys.readouterr().out)["fit"], configure().passive
    assert fit["max_thrust"]["value"] == pytest.approx(true.max_thrust, rel=0.1)
    assert (fit["mocap_delay"], fit["body_tilt"]) == (None, None)
    assert not re.search(r"(?m)^(mocap|  body_tilt):", (tmp_path / "t.yaml").read_text())


def test_a_new_config_asks_about_positioning_and_then_only_about_what_that_uses():
    assert {"positioning", "mocap.host"} <= set(left_to_check(load_config(None, [])))
    loco = load_config(None, ["positioning=loco"])
    assert not [key for key in left_to_check(loco) if "mocap" in key or key.endswith(".body")]
    assert "\npositioning: loco\n" in commented_text(loco)


def test_on_the_move_the_report_has_the_speed_and_a_miss_that_does_not_include_it(tmp_path):
    log = read_log(record_flight(tmp_path / "move.mcap", "mission.dock_speed=0.5"))
    drop = Review(log).drops[-1]
    assert drop.speed == pytest.approx(0.5, abs=0.06)
    assert drop.miss < 0.03
    assert f"{drop.speed:.2f} m/s" in page_of(log, tmp_path)
