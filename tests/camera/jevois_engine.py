"""A stand-in for the JeVois's engine, which boots from a card. It runs on Python 3.7, without the checkout.

Usage: jevois_engine.py CARD PICTURE SECONDS_OF_WORK [usb]. It prints what went down the UART, as JSON.
"""

import importlib
import json
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np

PERIOD, CALLS = 1 / 30, 12


class Engine:
    def __init__(self, card, picture, work):
        self.card, self.picture, self.work = card, picture, work
        self.now, self.taken, self.uart, self.ages = 100.0, 3000, b"", []
        self.parameters, self.module, self.streaming = {"serout": "None", "serlog": "None"}, None, False

    def sendSerial(self, message):
        if self.parameters["serout"] in ("Hard", "All"):
            self.uart += (message.encode() if isinstance(message, str) else message) + b"\r\n"
            self.ages.append(self.now - self.taken * PERIOD)

    def run_script(self, path):
        for line in path.read_text().splitlines():
            command, *words = line.split() or ["#"]
            if command == "setmapping2":
                self.load(*words)
            elif command == "streamon":
                self.streaming = True
            elif command in ("setpar", "setcam"):
                assert words[0] != "absexp" or self.parameters["autoexp"] == "1"
                self.parameters[words[0]] = words[1]
            else:
                assert command.startswith("#"), line

    def load(self, pixel_format, width, height, rate, vendor, name):
        assert (pixel_format, int(height), int(width), float(rate)) == ("YUYV", *self.picture.shape, 30)
        folder = self.card / "modules" / vendor / name
        # First, since this computer has cfdock installed and the camera has not.
        sys.path.insert(0, str(folder))
        self.module = getattr(importlib.reload(importlib.import_module(name)), name)()
        self.run_script(folder / "script.cfg")


class InputFrame:
    """The newest finished picture, however long it has waited; if that has been had, the next."""

    def __init__(self, engine):
        self._engine, self._got = engine, False

    def get(self, casync=False):
        engine = self._engine
        if not self._got:
            engine.taken, self._got = max(engine.taken + 1, int(engine.now / PERIOD)), True
            engine.now = max(engine.now, engine.taken * PERIOD)

    def getCvGRAY(self):
        self.get()
        engine = self._engine
        waited = engine.now - engine.taken * PERIOD < 1e-9
        engine.now += 0.003 + (engine.work if waited else 0)
        return cv2.add(engine.picture, np.random.RandomState(engine.taken).randint(0, 2, (480, 640), np.uint8))


def main(card, picture, work, usb=None):
    engine = Engine(Path(card), cv2.imread(picture, cv2.IMREAD_GRAYSCALE), float(work))
    time.monotonic = lambda: engine.now
    sys.modules["libjevois"] = SimpleNamespace(sendSerial=engine.sendSerial, LINFO=str)
    sys.modules.update(dict.fromkeys(["yaml", "serial", "scipy"]))
    engine.run_script(engine.card / "config/initscript.cfg")
    videos = []
    if usb:
        lines = (engine.card / "config/videomappings.cfg").read_text().splitlines()
        engine.load(*next(line for line in lines if line.startswith("YUYV 640 480 21")).split()[4:])
    for _ in range(CALLS):
        if usb:
            engine.module.process(InputFrame(engine), SimpleNamespace(sendCv=lambda image: videos.append(image.shape)))
        elif engine.streaming:
            engine.module.processNoUSB(InputFrame(engine))
    loaded = [module.__file__ for name, module in sys.modules.items() if name.startswith(("onboard", "host"))]
    assert all(file.startswith(card) for file in loaded), loaded
    print(json.dumps({"uart": engine.uart.hex(), "ages": engine.ages, "videos": videos, **engine.parameters}))


if __name__ == "__main__":
    main(*sys.argv[1:])
