"""The first Crazyswarm's files. The configs are only read: nothing here connects to the hosts that they name."""

import pytest

from config.crazyswarm.convert import import_crazyswarm
from config.files import load_configs
from host.errors import InputError

FILES = {
    "crazyflies.yaml": """\
crazyflies:
- channel: 80
  id: 1
  initialPosition: [0.0, 0.0, 0.0]
  type: carrier
- {id: 10, channel: 100, type: default, firmwareParams: {kalman: {pNAcc_z: 3}}}
""",
    "allCrazyflies.yaml": "crazyflies:\n- {id: 1, channel: 5}\n- {id: 0x1F, channel: 80, type: default}\n- {id: x}\n",
    "crazyflieTypes.yaml": """\
crazyflieTypes:
  default:
    batteryVoltageWarning: 3.8
    batteryVoltateCritical: 3.7
    firmwareParams:
      kalman: {pNAcc_xy: 4.0, pNAcc_z: 8.0}
  carrier:
    batteryVoltateCritical: 11.1
markerConfigurations:
  "0": {numPoints: 4}
""",
    "a_helper.launch": '<launch><node type="mocap_helper"><rosparam>motion_capture_type: no</rosparam></node></launch>',
    "hover_swarm.launch": """\
<?xml version="1.0"?>
<launch>
  <arg name="server" default="192.0.2.7" />
  <!-- roslaunch --screen -->
  <node pkg="crazyswarm" type="crazyswarm_server" name="crazyswarm_server">
    <rosparam>
      firmwareParams:
        locSrv:
          extPosStdDev: 1e-3
      motion_capture_type: "vicon" # one of none,vicon,optitrack
      object_tracking_type: "motionCapture"
      motion_capture_host_name: "$(arg server)"
    </rosparam>
  </node>
</launch>
""",
}


@pytest.fixture
def convert(tmp_path):
    """Gives the config and the notes. `change` is a text and its replacement, in every file."""

    def run(names=("cf1", "cf10"), change=("", ""), only=FILES):
        folder = tmp_path / "ros_ws" / "src" / "crazyswarm" / "launch"
        folder.mkdir(parents=True, exist_ok=True)
        for name in only:
            (folder / name).write_text(FILES[name].replace(*change))
        imported = import_crazyswarm(tmp_path, *names)
        return load_configs([], values=imported.values), str(imported.notes)

    return run


def test_every_file_gives_its_part(convert):
    config, notes = convert()
    active, passive, mocap = config.active, config.passive, config.mocap
    assert (active.body, active.uri) == ("cf1", "radio://0/80/2M/E7E7E7E701")
    assert (passive.body, passive.uri) == ("cf10", "radio://1/100/2M/E7E7E7E70A")
    assert [(vehicle.battery_cells, vehicle.battery_low) for vehicle in (active, passive)] == [(3, 3.3), (1, 3.2)]
    assert passive.stock.params == {"kalman.pNAcc_xy": 4, "kalman.pNAcc_z": 3}
    assert (mocap.backend, mocap.host, mocap.position_sigma) == ("vicon", "192.0.2.7", 0.001)
    assert "rigid body" not in notes


def test_the_list_of_vehicles_is_enough(convert):
    config, notes = convert(("10", "CF01"), only=["crazyflies.yaml"])
    assert (config.active.uri, config.passive.body) == ("radio://1/100/2M/E7E7E7E70A", "cf1")
    assert "no launch file" in notes


def test_a_vehicle_that_is_not_chosen_comes_from_the_list_of_all(convert):
    config, notes = convert(("cf1", "cf31"))
    assert (config.active.uri, config.passive.uri) == ("radio://0/80/2M/E7E7E7E701", "radio://0/80/2M/E7E7E7E71F")
    assert "cf31 is disabled" in notes


def test_the_list_of_all_is_found_alone(convert):
    assert convert(("cf1", "cf31"), only=["allCrazyflies.yaml"])[0].active.uri == "radio://0/5/2M/E7E7E7E701"


def test_older_launch_files_name_a_host_for_each_system(convert):
    older = 'optitrack_server_ip: "192.0.2.8"\n      vicon_host_name'
    assert convert(change=("motion_capture_host_name", older))[0].mocap.host == "192.0.2.7"


@pytest.mark.parametrize(
    ("change", "remark"),
    [
        (("motionCapture", "libobjecttracker"), "tracked from raw markers by libobjecttracker"),
        (("</node>", ""), "hover_swarm.launch could not be read"),
        (("{numPoints: 4}", "{numPoints: [4"), "fault elsewhere"),
        (("[0.0, 0.0, 0.0]", "[0.0, 0.0"), "fault elsewhere"),
    ],
)
def test_the_vehicles_survive_a_fault_beside_them(convert, change, remark):
    config, notes = convert(change=change)
    assert (config.active.uri, config.active.battery_cells) == ("radio://0/80/2M/E7E7E7E701", 3)
    assert remark in notes


@pytest.mark.parametrize(
    ("names", "change", "message"),
    [
        (("cf1", "cf2"), ("", ""), "has: cf1, cf10, cf31"),
        (("cf1", "cf31"), ("id: 10", "id: 1"), "line 6: type is given twice"),
        (("cf1", "cf10"), ("1e-3", "small"), "hover_swarm.launch, line 9: extPosStdDev must be a number"),
    ],
)
def test_a_fault_in_what_is_used_is_refused(convert, names, change, message):
    with pytest.raises(InputError, match=message):
        convert(names, change)
