"""Times how long two vehicles take to connect through simulated Crazyradios, beside bare cflib."""

import argparse
import os
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import cflib.crtp
import pytest
from cflib.crazyflie import Crazyflie
from cflib.crtp.radiodriver import RadioManager

from config.files import load_config
from config.settings import Config
from radio.budget import BURSTS
from radio.cflib_link import CflibLink
from radio.compatibility import is_used
from tests import dongle, helpers

# The tests' stand-ins have no annotations.
_usb: Any = dongle
_simulator: Any = helpers.simulator
_SET_UPS = {"two dongles": (0x0500, 2, 100), "one, in bursts": (0x0500, 1, 80), "one, inline": (0x0501, 1, 100)}
"""The dongles' version and number, and the passive vehicle's channel."""
_LONGEST = 200.0  # s


def _ours(uris: Sequence[str], cache: str) -> float:
    os.environ["XDG_CACHE_HOME"] = cache
    began = time.monotonic()
    links = [
        CflibLink(uri, 30, time.monotonic, wanted=partial(is_used, getattr(Config(), role)), burst=burst)
        for uri, (role, burst) in zip(uris, BURSTS.items(), strict=True)
    ]
    for link in links:
        link.open(lambda _packet, _t: None)
    while not all(link.tables for link in links) and time.monotonic() - began < _LONGEST:
        time.sleep(0.01)
    took = time.monotonic() - began
    for link in links:
        link.close()
        link.join(5)
    return took


def _bare(uris: Sequence[str], cache: str) -> float:
    began, ready = time.monotonic(), threading.Semaphore(0)
    vehicles = [Crazyflie(rw_cache=cache) for _ in uris]
    for vehicle, uri in zip(vehicles, uris, strict=True):
        vehicle.fully_connected.add_callback(lambda _uri: ready.release())
        vehicle.open_link(uri)
    for _ in vehicles:
        ready.acquire(timeout=_LONGEST)
    took = time.monotonic() - began
    for vehicle in vehicles:
        vehicle.close_link()
    return took


def _first_and_second(connect: Callable[[Sequence[str], str], float], version: int, count: int, channel: int) -> str:
    with (
        tempfile.TemporaryDirectory() as folder,
        _simulator(Path(folder)) as (path, _truth),
        pytest.MonkeyPatch.context() as patch,
    ):
        served = load_config(path)
        chips = [_usb.VehicleRadioChip(80, 1, served.active.uri), _usb.VehicleRadioChip(channel, 2, served.passive.uri)]
        _usb.plug_in(patch, *(_usb.Dongle(f"ABCDEF012{number}", chips, version=version) for number in range(count)))
        patch.setattr(RadioManager, "_radios", [])
        uris = ["radio://0/80/2M/01", f"radio://{count - 1}/{channel}/2M/02"]
        return " | ".join(f"{connect(uris, folder):.1f}" for _ in range(2))


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    cflib.crtp.init_drivers()
    print("| Simulated, s | cfdock, first | second | cflib with its cache, first | second |\n|---|---|---|---|---|")
    for name, set_up in _SET_UPS.items():
        print(
            f"| {name} | {' | '.join(_first_and_second(connect, *set_up) for connect in (_ours, _bare))} |", flush=True
        )


if __name__ == "__main__":
    main()
