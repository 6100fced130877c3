"""`cfdock sim` as other programs see it: plain cflib and plain motioncapture, with none of the station."""

import json
import subprocess
import sys
import threading
from contextlib import contextmanager

import cflib.crtp
import pytest
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import LogConfig

from config.files import load_config
from tests.helpers import CFDOCK, simulator, wait_for

pytestmark = pytest.mark.realtime

# In a process of its own, since `connect` holds the interpreter lock.
READER = """
import json, os, sys, motioncapture
capture = motioncapture.connect("optitrack", {"hostname": "127.0.0.1", "port_command": sys.argv[1]})
while True:
    capture.waitForNextFrame()
    frame = {name: body.position.tolist() for name, body in capture.rigidBodies.items()}
    if len(frame) == int(sys.argv[2]):
        print(json.dumps(frame), flush=True)
        os._exit(0)
"""


def frame_of(path, bodies):
    command = [sys.executable, "-c", READER, load_config(path).mocap.options["port_command"], str(bodies)]
    return json.loads(subprocess.run(command, capture_output=True, timeout=60, check=True).stdout.splitlines()[-1])


@contextmanager
def connected(path):
    cflib.crtp.init_drivers()
    crazyflie, ready = Crazyflie(), threading.Event()
    crazyflie.fully_connected.add_callback(lambda _uri: ready.set())
    crazyflie.open_link(load_config(path).passive.uri)
    try:
        assert ready.wait(60)
        yield crazyflie
    finally:
        crazyflie.close_link()


def logged(crazyflie, *names):
    newest, block = {}, LogConfig("test", 20)
    for name in names:
        block.add_variable(name)
    crazyflie.log.add_config(block)
    block.data_received_cb.add_callback(lambda _t, values, _block: newest.update(values))
    block.start()
    wait_for(lambda: newest)
    return newest


@pytest.mark.slow
def test_cflib_connects_logs_sets_arms_and_connects_again(tmp_path):
    with simulator(tmp_path, "--set", "sim.firmware=stock") as (path, _truth):
        with connected(path) as crazyflie:
            assert crazyflie.platform.get_protocol_version() == 12
            # More than nine variables, so that cflib splits the request.
            small = [f"stateEstimateZ.{name}" for name in ("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az")]
            values = logged(crazyflie, "supervisor.info", "motor.m1", *small)
            crazyflie.param.set_value("stabilizer.estimator", 2)
            wait_for(lambda: crazyflie.extpos.send_extpose(1, 2, 3, 0, 0, 0, 1) or values["stateEstimateZ.z"] > 2900)
            crazyflie.supervisor.send_arming_request(True)
            wait_for(lambda: values["motor.m1"] == 7000)
            stored = []
            crazyflie.param.persistent_store("powerDist.idleThrust", lambda _name, success: stored.append(success))
            wait_for(lambda: stored == [True])
            crazyflie.supervisor.send_emergency_stop()
            wait_for(lambda: values["supervisor.info"] & 64)
        with connected(path) as crazyflie:
            assert crazyflie.param.get_value("stabilizer.estimator") == "2"
            assert logged(crazyflie, "supervisor.info")["supervisor.info"] & 64


def test_one_motioncapture_client_after_another_sees_the_truth(tmp_path):
    with simulator(tmp_path, "--set", "sim.world=ideal") as (path, truth):
        frames = [frame_of(path, 2), frame_of(path, 2)]
    for frame in frames:
        for role, position in frame.items():
            assert position == pytest.approx([truth()[-1][f"{role}_{axis}"] for axis in "xyz"], abs=0.003)


def test_an_attached_simulator_takes_faults_by_the_line_and_ends_with_its_input(tmp_path):
    path = tmp_path / "lab.yaml"
    command = [*CFDOCK, "sim", "--attached", "--write-config", path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0) as process:
        wait_for(path.exists)
        process.stdin.write(b"\xff lidar\n\nmocap.passive:off@now\n")
        assert list(frame_of(path, 1)) == ["active"]
        (complaint,) = process.communicate(timeout=60)[1].splitlines()
    assert (process.returncode, b"PART:MODE@WHEN" in complaint) == (0, True)
