import sys
from dataclasses import replace

import numpy as np
import pytest

from gui.cues import Cue, cue_between
from gui.speaker import Speaker, synthesise
from missions.snapshot import Alert, Dock, Phase, Response
from tests.gui.snapshots import climbing, feed

BLIND = {"vision": replace(climbing().vision, marker_age=1.0)}
LATE = {"alerts": (Alert("late", Response.HOLD, "late"),)}
DOCK = Dock(10, True, "vision", 0.1, 0.01, None)


class Listener:
    def __init__(self):
        self.heard = []
        self.play = self.heard.append

    def open(self):
        return True


@pytest.mark.parametrize(
    ("before", "now", "cue"),
    [
        ({}, {}, None),
        (BLIND, {}, Cue.MARKER_FOUND),
        ({}, BLIND, Cue.MARKER_LOST),
        ({"phase": Phase.DOCKED}, {"phase": Phase.DOCKED} | BLIND, None),
        ({}, {"phase": Phase.DROP}, Cue.DROP),
        ({}, {"docks": (DOCK,)}, Cue.DOCK),
        ({}, {"docks": (replace(DOCK, captured=False),)}, Cue.WARNING),
        ({}, LATE | BLIND, Cue.WARNING),
        (LATE, LATE, None),
        ({}, {"reason": "aborted"} | LATE, Cue.ALARM),
    ],
)
def test_cues(before, now, cue):
    assert cue_between(climbing(**before), climbing(**now)) is cue


def test_silence_of_the_flight_sounds_once_and_mute_mutes(open_window, clock):
    listener = Listener()
    window = open_window(speaker=listener)
    feed(window, climbing())
    clock.now += 1
    feed(window)
    feed(window)
    window.menus.mute.trigger()
    feed(window, climbing(**LATE))
    assert listener.heard == [Cue.ALARM]


def test_the_sounds_differ_and_do_not_click():
    sounds = [synthesise(cue) for cue in Cue]
    assert len(set(sounds)) == len(Cue)
    for samples in (np.frombuffer(sound, np.int16) for sound in sounds):
        assert max(abs(samples[0]), abs(samples[-1])) < 200 < 10_000 < samples.max() < 32_000


def test_without_the_multimedia_libraries_there_is_only_silence(qapp, monkeypatch, capfd):
    monkeypatch.setitem(sys.modules, "PyQt6.QtMultimedia", None)
    speaker = Speaker()
    assert not speaker.open()
    speaker.play(Cue.ALARM)
    assert capfd.readouterr().err == ""
