"""The commands that read a log, when they are given no log or no --out."""

import os
import shutil

import pytest

from cli import replay
from cli.app import main
from gui import app as gui_app


@pytest.fixture
def logs(flown, tmp_path, monkeypatch):
    """The newest by time is not the last by name, and newer still are an empty file and a folder."""
    folder = tmp_path / "data" / "cfdock" / "logs"
    folder.mkdir(parents=True)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.chdir(tmp_path)
    (folder / "z.mcap").write_text("older")
    shutil.copy(flown[0], folder / "a.1.mcap")
    (folder / "empty.mcap").touch()
    (folder / "folder.mcap").mkdir()
    for age, name in enumerate(("z", "a.1", "empty", "folder")):
        os.utime(folder / f"{name}.mcap", (age, age))
    return folder


def test_a_report_is_of_the_newest_log_and_overwrites_nothing(logs, tmp_path, capsys):
    (tmp_path / "a.1.html").write_text("mine")
    (tmp_path / "a.1-2.html").symlink_to("nowhere")
    assert main(["report"]) == 0
    assert (tmp_path / "a.1.html").read_text() == "mine"
    assert "<html" in (tmp_path / "a.1-3.html").read_text()
    assert capsys.readouterr().err == f"Using the newest log, {logs / 'a.1.mcap'}\nWrote a.1-3.html\n"


def test_an_export_makes_a_new_folder_and_follows_the_folder_of_logs(logs, tmp_path):
    (tmp_path / "a.1").mkdir()
    assert main(["export", "--set", f"logs.folder={logs.rename(tmp_path / 'elsewhere')}"]) == 0
    assert not list((tmp_path / "a.1").iterdir())
    assert (tmp_path / "a.1-2" / "state.csv").exists()


def test_a_replay_is_of_the_newest_log(logs, monkeypatch):
    shown = []
    monkeypatch.setattr(replay, "require_qt", lambda instead: None)
    monkeypatch.setattr(gui_app, "run_replay", lambda log, _report: shown.append(log.path))
    assert (main(["replay"]), shown) == (0, [logs / "a.1.mcap"])


@pytest.mark.parametrize("command", ["report", "replay", "export"])
def test_with_no_log_at_all_it_says_where_it_looked(command, tmp_path, capsys):
    assert main([command, "--set", f"logs.folder={tmp_path / 'none'}"]) == 2
    assert f"there is no flight log in {tmp_path / 'none'}. Fly first" in capsys.readouterr().err
