"""`radio://` through cflib's own driver and safelink, on simulated dongles."""

import threading
from multiprocessing import Pipe

import pytest
import usb.util
from cflib.crtp.radiodriver import RadioManager
from cflib.drivers import crazyradio

from config.files import load_config
from missions.snapshot import Command, Outcome
from station.process import FlightProcess
from tests.dongle import Dongle, VehicleRadioChip
from tests.helpers import simulator

pytestmark = pytest.mark.realtime


def fly(monkeypatch, config_path, dongle_count, passive_dongle):
    served = load_config(config_path)
    vehicles = {80: VehicleRadioChip(served.active.uri), 100: VehicleRadioChip(served.passive.uri)}
    dongles = [Dongle(f"ABCDEF012{index}", vehicles) for index in range(dongle_count)]
    monkeypatch.setattr(crazyradio, "_find_devices", lambda serial=None: dongles)
    monkeypatch.setattr(usb.util, "dispose_resources", lambda device: None)
    monkeypatch.setattr(RadioManager, "_radios", [])
    uris = ["active.uri=radio://0/80/2M/E7E7E7E701", f"passive.uri=radio://{passive_dongle}/100/2M/E7E7E7E702"]
    ours, theirs = Pipe()
    process = FlightProcess(load_config(config_path, uris), theirs)
    thread = threading.Thread(target=process.run, daemon=True)
    thread.start()
    try:
        ours.send(Command.RUN)
        while not (snapshot := ours.recv()).outcome:
            pass
    finally:
        ours.send(None)
        thread.join(60)
        process.close()
        for vehicle in vehicles.values():
            vehicle.socket.close()
    return snapshot


def test_the_whole_mission_on_two_dongles(tmp_path, monkeypatch):
    with simulator(tmp_path) as (config, truth):
        snapshot = fly(monkeypatch, config, 2, "ABCDEF0121")
    assert (snapshot.outcome, snapshot.reason) == (Outcome.COMPLETED, None)
    assert [(dock.captured, dock.sensing) for dock in snapshot.docks] == [(True, "vision")]
    assert not any(row["active_crashed"] or row["passive_crashed"] for row in truth())


@pytest.mark.parametrize(("dongles", "cause"), [(1, "its own Crazyradio"), (0, "no Crazyradio")])
def test_a_shared_or_missing_dongle_is_refused_with_the_cause(tmp_path, monkeypatch, dongles, cause):
    with simulator(tmp_path) as (config, truth):
        snapshot = fly(monkeypatch, config, dongles, 0)
    assert snapshot.outcome is Outcome.REFUSED
    assert cause in snapshot.reason
    assert not any(row["active_thrust"] for row in truth())
