"""SDL's own virtual gamepad. It exists only inside one process, so it is worked from inside the reader's."""

import os
import sys
import threading
import time
import warnings
from pathlib import Path


class VirtualPad:
    def __init__(self):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import sdl2
        self._sdl = sdl2

    def plug(self):
        sdl2 = self._sdl
        kind, axes, buttons = sdl2.SDL_JOYSTICK_TYPE_GAMECONTROLLER, 6, 15
        self._index = sdl2.SDL_JoystickAttachVirtual(kind, axes, buttons, 0)
        self._joystick = sdl2.SDL_JoystickOpen(self._index)

    def unplug(self):
        self._sdl.SDL_JoystickClose(self._joystick)
        self._sdl.SDL_JoystickDetachVirtual(self._index)

    def press(self, button, down=1):
        number = self._sdl.SDL_GameControllerGetButtonFromString(button.encode())
        assert self._sdl.SDL_JoystickSetVirtualButton(self._joystick, number, down) == 0

    def release(self, button):
        self.press(button, 0)


def remote_pad(folder, monkeypatch):
    """Gives a function that works the pad of the next reader to start, such as with "press a"."""
    orders = folder / "orders"
    orders.touch()
    (folder / "sitecustomize.py").write_text(
        "import runpy, sys\n"
        "if 'station.gamepad_reader' in sys.orig_argv:\n"
        f"    runpy.run_path({__file__!r})['obey']({str(orders)!r})\n"
    )
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")])))

    def order(*lines):
        with orders.open("a") as file:
            file.write("".join(f"{line}\n" for line in lines))

    return order


def obey(orders):
    def follow():
        while "sdl2" not in sys.modules:
            time.sleep(0.02)
        pad = VirtualPad()
        while not pad._sdl.SDL_WasInit(pad._sdl.SDL_INIT_GAMECONTROLLER):
            time.sleep(0.02)
        with Path(orders).open() as file:
            while True:
                time.sleep(0.02)
                if words := file.readline().split():
                    getattr(pad, words[0])(*words[1:])

    threading.Thread(target=follow, daemon=True).start()
