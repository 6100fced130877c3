import errno
import json
import os

import pytest

from cli.app import main
from station.control import ControlServer
from tests.dongle import Dongle, VehicleRadioChip, plug_in
from tests.helpers import simulator


@pytest.fixture
def doctor(capsys):
    def run(*arguments):
        status = main(["doctor", "--json", *map(str, arguments)])
        return status, {check["name"]: check for check in json.loads(capsys.readouterr().out)["checks"]}

    return run


def quick(serial, *vehicles, **options):
    return Dongle(serial, vehicles, switching_time=0, transfer_time=0, **options)


def test_absent_busy_and_denied_are_three_messages_each_with_its_fix(monkeypatch, doctor):
    plug_in(monkeypatch)
    status, checks = doctor()
    assert (status, checks["Crazyradio"]["detail"][:28]) == (1, "none is plugged in. Plug one")
    plug_in(monkeypatch, quick("A000000000", refusal=errno.EBUSY), quick("B000000000", refusal=errno.EACCES))
    status, checks = doctor()
    assert status == 1
    assert "busy. Close cfclient" in checks["Crazyradio 0"]["detail"]
    assert "denied. Join the group plugdev" in checks["Crazyradio 1"]["detail"]
    assert not any(word in check["detail"] for check in checks.values() for word in ("sudo", "root"))


def test_it_finds_vehicles_and_frees_the_dongles(monkeypatch, doctor):
    vehicles = VehicleRadioChip(80, 0xE7E7E7E7E7), VehicleRadioChip(100, 0xE7E7E7E702)
    dongles = plug_in(monkeypatch, quick("A000000000", *vehicles), quick("B000000000", *vehicles))
    status, checks = doctor()
    assert checks["vehicles"]["detail"] == "radio://0/80/2M/E7E7E7E7E7, radio://0/100/2M/E7E7E7E702"
    assert (status, checks["Qt"]["passed"], checks["motioncapture"]["passed"]) == (0, True, True)
    assert not any(dongle.opened for dongle in dongles)


@pytest.mark.realtime
def test_with_a_config_it_names_what_does_not_match(monkeypatch, doctor, tmp_path):
    plug_in(monkeypatch, quick("A000000000", VehicleRadioChip(80, 0x1234567890)))
    overrides = ["active.uri=radio://0/80/2M/1234567890", "passive.uri=radio://0/90/2M", "passive.body=Passive"]
    with simulator(tmp_path) as (config, _truth):
        status, checks = doctor("--config", config, *(word for each in overrides for word in ("--set", each)))
    assert (status, checks["active.uri"]["passed"], checks["passive.uri"]["passed"]) == (1, True, False)
    assert checks["mocap server"]["detail"] == "has 'active', 'passive'. Uncover the vehicles, or correct passive.body"


def test_it_leaves_the_radios_of_a_running_station_alone(monkeypatch, doctor):
    (dongle,) = plug_in(monkeypatch, quick("A000000000"))
    monkeypatch.setattr("station.control._ANSWER_TIME", 0.01)
    station = ControlServer()
    status, checks = doctor()
    station.close()
    assert (status, dongle.resets, checks["Crazyradio"]["detail"][:4]) == (1, 0, "busy")


def test_a_broken_mocap_module_or_qt_is_named_with_what_to_install(monkeypatch, doctor, tmp_path):
    plug_in(monkeypatch)
    (tmp_path / "motioncapture.py").write_text("raise ImportError('built for another Python')")
    desktop_opencv = tmp_path / "opencv_python-4.0.dist-info"
    desktop_opencv.mkdir()
    (desktop_opencv / "METADATA").write_text("Name: opencv-python\nVersion: 4.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-platform")
    _, checks = doctor()
    assert "built for another Python). Install motioncapture 1.1" in checks["motioncapture"]["detail"]
    assert "install libxcb-cursor0" in checks["Qt"]["detail"]
    assert "opencv-python-headless" in checks["OpenCV"]["detail"]


def test_without_mocap_it_looks_for_no_server(monkeypatch, doctor):
    plug_in(monkeypatch)
    monkeypatch.setattr("cli.doctor.bodies_seen", lambda _mocap: pytest.fail("it looked for a mocap server"))
    uris = ("--set", "active.uri=udp://127.0.0.1:19850", "--set", "passive.uri=udp://127.0.0.1:19851")
    _, checks = doctor("--set", "positioning=lighthouse", *uris)
    assert not {"mocap server", "motioncapture"} & checks.keys()
    assert "Lighthouse" in checks["positioning"]["detail"]
