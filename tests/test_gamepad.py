"""A gamepad's buttons, on SDL's own virtual device."""

import os
import signal
from contextlib import closing, contextmanager

import pytest

from cli.app import main
from cli.launch import LaunchedFlight
from missions.snapshot import Command, Outcome, Phase, Response
from station import gamepad
from station.gamepad import Gamepad
from station.gamepad_reader import Pads
from tests.helpers import configure, slow, wait_for
from tests.virtual_gamepad import VirtualPad, remote_pad

needs_sdl = pytest.mark.skipif(not gamepad.is_installed(), reason="the gamepad extra is not installed")


@pytest.fixture
def plugged():
    pads, pad = Pads(), VirtualPad()
    pad.plug()
    assert pads.take_words() == []
    yield pads, pad
    pad._sdl.SDL_Quit()


@needs_sdl
@pytest.mark.parametrize(
    ("buttons", "words"),
    [
        *((button, ["abort"]) for button in "abxy"),
        ("leftshoulder rightshoulder", ["kill"]),
        ("rightshoulder a leftshoulder", ["abort", "kill"]),
        ("leftshoulder start back dpup leftstick", []),
    ],
)
def test_each_press_counts_once_however_long_it_is_held(plugged, buttons, words):
    (pads, pad), heard = plugged, []
    for button in buttons.split():
        pad.press(button)
        heard += pads.take_words() + pads.take_words()
    assert heard == words


@needs_sdl
@pytest.mark.parametrize("between", ["release", "replug"])
def test_one_shoulder_button_after_the_other_is_no_kill(plugged, between):
    pads, pad = plugged
    pad.press("leftshoulder")
    pads.take_words()
    for step in [lambda: pad.release("leftshoulder")] if between == "release" else [pad.unplug, pad.plug]:
        step()
        pads.take_words()
    pad.press("rightshoulder")
    assert pads.take_words() == []


@contextmanager
def flying():
    flight, snapshots = LaunchedFlight(configure(), record=False), []

    def until(done):
        wait_for(lambda: snapshots.extend(flight.poll()) or (snapshots and done(snapshots[-1])))
        return snapshots[-1]

    try:
        yield flight, until
    finally:
        flight.close()
        wait_for(lambda: flight.poll() is None or not flight.running)


def lost(snapshot):
    return [alert.response for alert in snapshot.alerts if alert.name == "gamepad"]


@needs_sdl
@pytest.mark.realtime
@pytest.mark.parametrize(
    ("presses", "outcome"),
    [(("press leftshoulder", "press rightshoulder"), Outcome.KILLED), slow(("press b",), Outcome.ABORTED)],
)
def test_a_pad_that_is_lost_warns_and_once_back_it_stops_the_flight(tmp_path, monkeypatch, presses, outcome):
    order = remote_pad(tmp_path, monkeypatch)
    with flying() as (flight, until):
        assert not lost(until(lambda snapshot: Command.TAKE_OFF not in snapshot.unavailable))
        order("plug")
        until(lambda snapshot: any(check.name == "gamepad" and check.passed for check in snapshot.checks))
        order("unplug")
        assert lost(until(lost)) == [Response.WARN]
        flight.send(Command.TAKE_OFF)
        until(lambda snapshot: snapshot.phase is Phase.TAKEOFF)
        order("plug")
        until(lambda snapshot: not lost(snapshot))
        order(*presses)
        last = until(lambda snapshot: snapshot.outcome)
        assert (last.outcome, "by the operator" in last.reason) == (outcome, True)


@needs_sdl
@pytest.mark.realtime
@pytest.mark.parametrize("fate", [signal.SIGSTOP, signal.SIGKILL])
def test_a_reader_that_hangs_or_dies_is_a_warning(tmp_path, monkeypatch, fate):
    remote_pad(tmp_path, monkeypatch)("plug")
    with closing(Gamepad()) as pad:
        wait_for(lambda: pad.take_words() or pad.names)
        assert pad.warning is None
        os.kill(pad._process.pid, fate)
        wait_for(lambda: pad.take_words() or pad.warning)
        assert (pad.names, "keyboard" in pad.warning) == ([], True)


def test_without_the_library_nothing_starts_and_the_command_says_how_to_get_it(monkeypatch, capsys):
    monkeypatch.setattr(gamepad, "find_spec", lambda _name: None)
    pad = Gamepad()
    assert (pad.socket, pad.take_words(), pad.warning) == (None, [], None)
    assert main(["gamepad"]) == 2
    assert "pipx inject" in capsys.readouterr().err
