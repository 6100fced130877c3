"""The converted configs are only read: nothing here connects to the hosts that they name."""

from pathlib import Path

import pytest

from cli.app import main
from config.files import load_config
from config.settings import Config

LABS = Path(__file__).resolve().parents[3] / "shared" / "data" / "crazyswarm2"
ROBOTS = """\
fileversion: 3
robots:
  Träger: {enabled: true, uri: "radio://*/80/2M/E7E7E7E701", type: big, initial_position: [0, 0, 0]}
  007:
    enabled: false
    uri: radio://0/100/2M/E7E7E7E702
    type: small
    firmware_params: {ctrlLee: {KR_x: 0.02}}
  wand: {enabled: true, id: 5, type: object}
robot_types:
  big:
    motion_capture: {tracking: vendor}
    battery: {voltage_warning: 11.4, voltage_critical: 10.5}
  small:
    motion_capture: {tracking: librigidbodytracker, marker: one}
    battery: {voltage_warning: 7.6, voltage_critical: 6.8}
    firmware_params: {ctrlLee.KR_x: 0.01, ctrlLee.mass: 0.015}
  object: {connection: none}
all:
  firmware_params:
    stabilizer: {controller: 2}
    locSrv: {extPosStdDev: 1e-3}
"""
MOCAP = """\
/motion_capture_tracking:
  ros__parameters:
    type: optitrack
    hostname: 127.0.0.1:1512
    marker_configurations: {one: {points: {p0: [0, 0, 0]}}}
"""


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.yaml"


@pytest.fixture
def convert(tmp_path, out, capsys):
    """Gives the config, or None if it was refused, and what was said."""

    def run(robots=ROBOTS, mocap=MOCAP, names=("Träger", "007"), given="ws/crazyflie/config", more=(), saved="utf-8"):
        folder = tmp_path / "ws" / "crazyflie" / "config"
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in (("crazyflies.yaml", robots), ("motion_capture.yaml", mocap)):
            if text is not None:
                (folder / name).write_bytes(text.encode(saved))
        flags = [f"--{role}={name}" for role, name in zip(("active", "passive"), names, strict=False)]
        status = main(["init", "--from-crazyswarm", str(tmp_path / given), *flags, "--out", str(out), *more])
        assert (status, out.exists()) in ((0, True), (2, False))
        return load_config(out) if status == 0 else None, capsys.readouterr().err

    return run


def test_plain_output_is_the_defaults_and_nothing_is_overwritten(out, capsys):
    assert main(["init", "--out", str(out)]) == 0
    assert load_config(out) == Config()
    assert main(["init", "--out", str(out), "--set", "mission.cycles=2"]) == 2
    assert "exists" in capsys.readouterr().err
    assert load_config(out) == Config()


def test_it_converts_what_it_can(convert):
    config, _ = convert()
    active, passive, mocap = config.active, config.passive, config.mocap
    assert (active.body, active.uri) == ("Träger", "radio://1/80/2M/E7E7E7E701")
    assert (passive.body, passive.uri) == ("007", "radio://0/100/2M/E7E7E7E702")
    assert [(vehicle.battery_cells, vehicle.battery_low) for vehicle in (active, passive)] == [(3, 3.5), (2, 3.4)]
    assert (active.stock.params, passive.stock.params) == ({}, {"ctrlLee.KR_x": 0.02, "ctrlLee.mass": 0.015})
    assert (mocap.host, mocap.options, mocap.position_sigma) == ("127.0.0.1", {"port_command": "1512"}, 0.001)


def test_the_rest_is_said_in_the_terminal_and_in_the_file(convert, out):
    _, said = convert()
    comments = " ".join(out.read_text(encoding="utf-8").replace("#", "").split())
    for remark in (
        "wildcard",
        "007 is disabled",
        "007 is tracked from a single marker",
        "stabilizer.controller=2",
        "0.825 kg is the default, the paper's vehicle and NOT yours",
        "0.16 kg is the default",
        "or give both URIs the same one",
    ):
        assert remark in said
        assert remark in comments
    assert "Träger is tracked" not in said
    assert "battery_cells: 3 CHECK" not in comments


def test_the_import_lies_over_a_config_and_under_set(convert, tmp_path):
    (tmp_path / "base.yaml").write_text("active: {mass: 0.9, body: old, uri: null}")
    config, said = convert(more=["--config", str(tmp_path / "base.yaml"), "--set", "passive.body=rider"])
    assert (config.active.mass, config.active.body, config.passive.body) == (0.9, "Träger", "rider")
    assert "active.mass:" not in said


@pytest.mark.parametrize("given", [".", "ws/crazyflie", "ws/crazyflie/config/crazyflies.yaml"])
def test_the_files_are_found(convert, given):
    assert convert(given=given)[0].mocap.options == {"port_command": "1512"}


@pytest.mark.parametrize("saved", ["utf-16", "cp1252"])
def test_the_files_read_as_people_save_them(convert, saved):
    robots = "Our lab\n" + ROBOTS.replace("  ", "\t").replace("10.5", "10,5").replace("battery", "Battery")
    config, _ = convert(robots.replace("\n", "\r\n"), MOCAP.replace("optitrack", "“OptiTrack”"), saved=saved)
    assert (config.active.body, config.active.battery_low, config.mocap.host) == ("Träger", 3.5, "127.0.0.1")


@pytest.mark.parametrize(
    ("old", "new", "remark"),
    [
        ("radio://*/80", "radio://0/80", "share dongle 0"),
        ("*/80", "*/100", "Both are on channel 100"),
        ("E701", "E701?safelink=0", "options safelink"),
        ("radio://0/100/2M/E7E7E7E702", "usb://0", "usb://0 is not one"),
        ("    uri: radio://0/100/2M/E7E7E7E702\n", "", "it has no URI"),
        ("fileversion: 3", "fileversion: 4", "fileversion 4 is newer"),
        ("tracking: vendor", "enabled: true", "Träger is tracked from raw markers"),
        ("tracking: vendor", "enabled: false", "no motion-capture tracking"),
        ("type: big", "type: huge", "is not defined there"),
        ("10.5", "0", "fits no lithium pack"),
        ("10.5", "3.7", "With one cell"),
        ("1e-3", "5", "out of range"),
        ("[0, 0, 0]}\n", "[1, 4, 0]}\n", "outside the default"),
        ("optitrack", "phasespace", "phasespace"),
        ("optitrack", "nokov", "will not connect"),
        ("optitrack", "optitrack_closed_source", "so optitrack is used"),
    ],
)
def test_other_forms_are_remarked_on(convert, old, new, remark):
    config, said = convert(ROBOTS.replace(old, new), MOCAP.replace(old, new))
    assert config.passive.body == "007"
    assert remark in said


@pytest.mark.parametrize(("volts", "cells"), [(3.0, 1), (6.0, 2), (7.4, 2), (9.0, 3), (11.1, 3), (13.2, 4), (22.2, 6)])
def test_cells_follow_from_the_packs_limit(convert, volts, cells):
    assert convert(ROBOTS.replace("10.5", str(volts)))[0].active.battery_cells == cells


@pytest.mark.parametrize(
    ("volts", "limit"), [(3.7, 3.2), (3.5, 3.2), (3.1, 3.1), (4.15, 3.2), (7.4, 3.3), (7.0, 3.5), (11.1, 3.3)]
)
def test_a_limit_at_rest_becomes_one_under_load(convert, volts, limit):
    assert convert(ROBOTS.replace("10.5", str(volts)))[0].active.battery_low == limit


def test_a_preset_does_not_replace_what_was_imported(convert):
    active = convert(more=["--active-preset", "bolt-250"])[0].active
    assert (active.mass, active.battery_cells) == (0.25, 3)


@pytest.mark.parametrize(
    ("old", "new", "remark"),
    [
        ("{controller: 2}", "{controller: 2, 'controller': 1}", "controller is given twice"),
        ("    stabilizer:", "    gains:\n      kp: 40\n      kp: 64\n    stabilizer:", "kp is given twice"),
        ("    type: small\n", "    type: small\n    type: small\n", "type is given twice"),
        ("  wand:", "  wand: {uri: a}\n  wand:", "wand is given twice"),
        ("{controller: 2}", "{controller: !env CONTROLLER}", "stabilizer.controller=CONTROLLER"),
        ("\nall:\n", "\nall:\n  firmware_logging:\n    vars: [a, b\n     rate 10\n", "fault elsewhere"),
        ("  wand:", "  spare:\n    uri: 'radio\n   type: {{ kind }}\n  wand:", "fault elsewhere"),
        ("  object:", "  old:\n    battery: {voltage_critical: [}\n  object:", "fault elsewhere"),
        ("points: {p0: [0, 0, 0]}}}", "points: {p0: [0, 0, 0]", "fault elsewhere"),
        ("[0, 0, 0]}\n", "[x, 1m, 0]}\n", "no fence"),
        ("    stabilizer:", "    ring\n      effect: 16\n    stabilizer:", "fault elsewhere"),
        ("  wand:", "  spare # broken\n    uri: usb://0\n  wand:", "fault elsewhere"),
        ("enabled: true", "enabled: maybe", "no fence"),
        ("fileversion: 3", "fileversion: three", "fileversion three"),
    ],
)
def test_a_fault_in_an_unused_part_changes_nothing(convert, out, old, new, remark):
    clean, _ = convert()
    out.unlink()
    config, said = convert(ROBOTS.replace(old, new), MOCAP.replace(old, new))
    assert config == clean
    assert remark in said


def test_a_lab_without_a_mocap_file_still_gets_its_vehicles(convert):
    config, said = convert(mocap=None)
    assert config.names_vehicles
    assert "no motion_capture.yaml" in said


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"names": ("Trager", "007")}, "Did you mean Träger?"),
        ({"names": ()}, "has: Träger, 007 (disabled), wand."),
        ({"names": ("007", "007")}, "name two vehicles"),
        ({"names": ("wand", "007")}, "tracked object"),
        ({"given": "nowhere"}, "cannot find"),
        ({"robots": None}, "has no crazyflies.yaml"),
        ({"robots": ""}, "lists no vehicles"),
        ({"robots": "crazyflies:\n- {id: 1, channel: 100}"}, "has: cf1."),
        ({"robots": ROBOTS.replace("10.5", "low")}, "crazyflies.yaml, line 13: voltage_critical must be a number"),
        ({"robots": ROBOTS.replace("10.5", "10.5, voltage_critical: 7")}, "line 13: voltage_critical is given twice"),
        ({"robots": ROBOTS.replace("  007:", "  007: {uri: usb://0}\n  007:")}, "line 7: uri is given twice"),
        ({"robots": ROBOTS.replace("10.5}", "10.5")}, "line 13"),
        ({"robots": ROBOTS.replace("100/2M/E7E7E7E702", "080/2m/0xe7e7e7e701")}, "007 has the same address"),
        ({"robots": ROBOTS.replace("100/2M/E7E7E7E702", "80/2M/E7E7E7E701")}, "line 6: 007 has the same address"),
    ],
)
def test_what_cannot_be_imported_is_refused(convert, change, message):
    config, said = convert(**change)
    assert config is None
    assert message in said


@pytest.mark.skipif(not LABS.is_dir(), reason="the three labs' files are not beside this repository")
@pytest.mark.parametrize(
    ("lab", "names", "uri", "backend", "host"),
    [
        ("lab1", ("cf01", "cf02"), "radio://0/80/2M/E7E7E7E702", "qualisys", "127.0.0.1"),
        ("lab2", ("cf07", "cf10"), "radio://1/120/2M/E7E7E7E70A", "vicon", "127.0.0.1:801"),
        ("lab3", ("cf_1", "cf_2"), "udp://127.0.0.1:19851", "optitrack", "127.0.0.1"),
    ],
)
def test_real_labs(convert, lab, names, uri, backend, host):
    config, _ = convert(names=names, given=LABS / lab)
    assert (config.active.body, config.passive.body) == names
    assert (config.passive.uri, config.mocap.backend, config.mocap.host) == (uri, backend, host)


UNTRACKED = """\
robots:
  a: {uri: "radio://0/80/2M/E7E7E7E701", type: %s}
  b: {uri: "radio://0/80/2M/E7E7E7E702", type: cf21}
robot_types:
  cf21: &type {motion_capture: {enabled: false, tracking: librigidbodytracker}}
  cf21_lighthouse: *type
  locomotive: *type
all: {firmware_params: {%s}}
"""


@pytest.mark.parametrize(
    ("kind", "params", "expected"),
    [
        ("cf21", "lighthouse: {method: 1}", "lighthouse"),
        ("cf21_lighthouse", "", "lighthouse"),
        ("cf21", "loco: {mode: 3}", "loco"),
        ("cf21", "tdoa3: {stddev: 0.15}", "loco"),
        ("cf21_lighthouse", "loco: {mode: 3}", "mocap"),
        ("locomotive", "locSrv: {extPosStdDev: 1e-3}", "mocap"),
    ],
)
def test_a_lab_without_mocap_gets_its_positioning_or_is_told_of_it(convert, kind, params, expected):
    config, said = convert(UNTRACKED % (kind, params), names=("a", "b"))
    assert config.positioning == expected
    assert "positioning: Neither vehicle is tracked by mocap" in said
    assert ("rigid body named" in said) == (expected == "mocap")


def test_a_lab_with_mocap_keeps_it_whatever_other_decks_it_has(convert):
    config, said = convert(ROBOTS.replace("stabilizer: {controller: 2}", "lighthouse: {method: 1}"))
    assert (config.positioning, "positioning:" in said) == ("mocap", False)
