"""Synthesised sounds. Without Qt's multimedia libraries or an audio device there is silence, and nothing else."""

import time
from typing import Any

import numpy as np
from PyQt6.QtCore import QBuffer, QIODevice, QLoggingCategory

from gui.cues import Cue

RATE = 44_100
# Pitch in Hz (0 is a rest) and length in seconds. High, to carry over propellers; rising is good news.
_TUNES = {
    Cue.MARKER_FOUND: ((880, 0.07), (1320, 0.1)),
    Cue.MARKER_LOST: ((1320, 0.07), (880, 0.14)),
    Cue.DROP: ((1760, 0.18),),
    Cue.DOCK: ((1047, 0.09), (1319, 0.09), (1568, 0.09), (2093, 0.22)),
    Cue.WARNING: ((990, 0.14), (0, 0.07), (990, 0.14)),
    Cue.ALARM: ((1480, 0.13), (1047, 0.13)) * 3,
}
_FADE = 0.008


def synthesise(cue: Cue) -> bytes:
    """One channel of 16-bit samples."""
    notes = []
    for pitch, length in _TUNES[cue]:
        t = np.arange(round(length * RATE)) / RATE
        envelope = np.clip(np.minimum(t, length - t) / _FADE, 0, 1)
        notes.append(envelope * (0.5 * np.sin(2 * np.pi * pitch * t) + 0.12 * np.sin(4 * np.pi * pitch * t)))
    return (np.concatenate(notes) * 32767).astype(np.int16).tobytes()


class Speaker:
    """Silent until opened."""

    def __init__(self) -> None:
        self._sink: Any = None
        self._buffer = QBuffer()
        self._playing, self._playing_until = Cue.MARKER_FOUND, 0.0

    def open(self) -> bool:
        """Slow, so it is done before flight. False if there will be no sound."""
        # Qt lists each audio and video library that it tried. The window says whether there is sound.
        QLoggingCategory.setFilterRules("qt.multimedia*=false")
        try:
            from PyQt6.QtMultimedia import QAudioFormat, QAudioSink, QMediaDevices
        except ImportError:
            return False
        device, form = QMediaDevices.defaultAudioOutput(), QAudioFormat()
        form.setSampleRate(RATE)
        form.setChannelCount(1)
        form.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        if not device.isNull():
            self._sink = QAudioSink(device, form)
        return self._sink is not None

    def play(self, cue: Cue) -> None:
        """Only a more urgent cue cuts another short."""
        now = time.monotonic()
        if self._sink is None or (now < self._playing_until and cue <= self._playing):
            return
        self._playing, self._playing_until = cue, now + sum(length for _, length in _TUNES[cue])
        self._sink.reset()
        self._buffer.close()
        self._buffer.setData(synthesise(cue))
        self._buffer.open(QIODevice.OpenModeFlag.ReadOnly)
        self._sink.start(self._buffer)
