import os
import threading

import pytest

from station import control


@pytest.fixture
def places(tmp_path, monkeypatch):
    """Stand for the user's runtime folder and for /tmp."""
    usual = (tmp_path / "run", tmp_path / "tmp")
    monkeypatch.setattr(control, "_USUAL_PLACES", usual)
    usual[1].mkdir()
    return usual


def words_heard_after(word, server):
    teller, words = threading.Thread(target=control.tell_stations, args=(word,)), []
    teller.start()
    while teller.is_alive():
        words += server.take_words()
    server.close()
    return words


def test_a_shell_without_a_runtime_folder_reaches_a_desktops_station(places, monkeypatch):
    places[0].mkdir()
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(places[0]))
    server = control.ControlServer()
    monkeypatch.delenv("XDG_RUNTIME_DIR")
    (places[1] / f"cfdock-{os.getuid()}").touch()
    assert words_heard_after("kill", server) == ["kill"]


def test_a_later_login_reaches_a_station_that_began_without_one(places, monkeypatch):
    monkeypatch.delenv("XDG_RUNTIME_DIR")
    server = control.ControlServer()
    places[0].mkdir()
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(places[0]))
    assert words_heard_after("abort", server) == ["abort"]


def test_a_runtime_folder_of_ones_own_keeps_apart(places, tmp_path, monkeypatch):
    monkeypatch.delenv("XDG_RUNTIME_DIR")
    server = control.ControlServer()
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    assert words_heard_after("kill", server) == []
