"""The process that reads gamepads through SDL, so that no driver or USB scan can hold up a flight.

SDL reads the devices themselves, so it needs no window and no focus.
It sends lines: `abort`, `kill`, and `pads` with a JSON list of names, which it repeats as a sign of life.
"""

import contextlib
import ctypes
import json
import select
import socket
import sys
import time
import warnings
from typing import Any

from host.processes import on_stop_signals

_POLL_PERIOD = 0.01  # s; the system queues presses, so this delays one and never loses it
_REPEAT_PERIOD = 0.25  # s between signs of life


class Pads:
    """Every gamepad that is plugged in, now or later."""

    def __init__(self) -> None:
        with warnings.catch_warnings():
            # It announces which copy of SDL it has loaded.
            warnings.simplefilter("ignore")
            import sdl2
        self._sdl = sdl2
        sdl2.SDL_SetHint(b"SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS", b"1")
        sdl2.SDL_SetHint(b"SDL_NO_SIGNAL_HANDLERS", b"1")
        if sdl2.SDL_Init(sdl2.SDL_INIT_GAMECONTROLLER):
            raise RuntimeError(sdl2.SDL_GetError().decode(errors="replace"))
        self._face = {getattr(sdl2, f"SDL_CONTROLLER_BUTTON_{name}") for name in "ABXY"}
        self._shoulders = {sdl2.SDL_CONTROLLER_BUTTON_LEFTSHOULDER, sdl2.SDL_CONTROLLER_BUTTON_RIGHTSHOULDER}
        self._open: dict[int, Any] = {}
        self._names: dict[int, str] = {}
        self._held: dict[int, set[int]] = {}

    @property
    def names(self) -> list[str]:
        return list(self._names.values())

    def take_words(self) -> list[str]:
        sdl2, event, words = self._sdl, self._sdl.SDL_Event(), []
        while sdl2.SDL_PollEvent(ctypes.byref(event)):
            if event.type == sdl2.SDL_CONTROLLERDEVICEADDED:
                self._add(event.cdevice.which)
            elif event.type == sdl2.SDL_CONTROLLERDEVICEREMOVED:
                self._remove(event.cdevice.which)
            elif event.type == sdl2.SDL_CONTROLLERBUTTONUP:
                self._held.get(event.cbutton.which, set()).discard(event.cbutton.button)
            elif event.type == sdl2.SDL_CONTROLLERBUTTONDOWN:
                words += self._press(event.cbutton.which, event.cbutton.button)
        return words

    def _press(self, pad: int, button: int) -> list[str]:
        held = self._held.setdefault(pad, set())
        held.add(button)
        # A kill drops the vehicles, so a pad that is put down on one button must not give one.
        if button in self._shoulders and self._shoulders <= held:
            return ["kill"]
        return ["abort"] if button in self._face else []

    def _add(self, index: int) -> None:
        sdl2 = self._sdl
        if controller := sdl2.SDL_GameControllerOpen(index):
            pad = sdl2.SDL_JoystickInstanceID(sdl2.SDL_GameControllerGetJoystick(controller))
            self._open[pad] = controller
            self._names[pad] = (sdl2.SDL_GameControllerName(controller) or b"unnamed").decode(errors="replace")

    def _remove(self, pad: int) -> None:
        self._names.pop(pad, None)
        self._held.pop(pad, None)
        if controller := self._open.pop(pad, None):
            self._sdl.SDL_GameControllerClose(controller)


def _serve(station: socket.socket, pads: Pads) -> None:
    names, repeat_due = None, 0.0
    # The station sends nothing, so its socket is readable only once it has gone.
    while not select.select([station], [], [], _POLL_PERIOD)[0]:
        lines = pads.take_words()
        if pads.names != names or time.monotonic() >= repeat_due:
            names, repeat_due = pads.names, time.monotonic() + _REPEAT_PERIOD
            lines.append(f"pads {json.dumps(names)}")
        station.sendall("".join(f"{line}\n" for line in lines).encode())


def main() -> None:
    station = socket.socket(fileno=int(sys.argv[1]))
    # The flight goes on after these, to land, and a kill must still work.
    on_stop_signals(lambda _name: None)
    with contextlib.suppress(OSError):
        try:
            pads = Pads()
        except (ImportError, RuntimeError) as error:
            station.sendall(f"error {' '.join(str(error).split())}\n".encode())
        else:
            _serve(station, pads)


if __name__ == "__main__":
    main()
