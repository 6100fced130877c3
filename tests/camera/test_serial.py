"""Over a pseudo-terminal, into the flight core's own decoder."""

import json
import os
import select
import signal
import subprocess
import sys
import time
from contextlib import closing

import cv2
import numpy as np
import pytest
from _cfdock_core import ffi, lib

from estimation.rotations import angle_between
from onboard.camera import line as serial_line
from onboard.camera.detector import Detector
from onboard.camera.frames import FRAME_SIZE, SYNC, encode_detection
from onboard.camera.line import SerialLine
from onboard.camera.marker import Marker
from onboard.camera.program import Program
from onboard.camera.sources import Frame
from tests.camera.scenes import facing, scene, shot, write_calibration
from tests.helpers import ROOT

DEPTHS = np.geomspace(1.0, 0.09, 12)
# A write counts as blocked after 5 ms, and a busy machine can hold up a sound one for longer.
PATIENCE = 0.5
PATIENT_CFDOCK = [
    sys.executable,
    "-c",
    f"from onboard.camera import line; line._LONGEST_WRITE = {PATIENCE}\n"
    "from cli.app import main; raise SystemExit(main())",
]


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setattr(serial_line, "_LONGEST_WRITE", PATIENCE)
    far_end, near_end = os.openpty()
    yield far_end, os.ttyname(near_end)
    os.close(far_end)
    os.close(near_end)


def drain(far_end):
    data = b""
    while select.select([far_end], [], [], 0.2)[0]:
        data += os.read(far_end, 65536)
    return data


def decode(data):
    camera, seen, found = ffi.new("dock_camera_t *"), ffi.new("dock_detection_t *"), []
    for byte in data:
        if lib.dock_camera_feed(camera, byte, seen):
            p, q = seen.position, seen.attitude
            found.append(((p.x, p.y, p.z), (q.x, q.y, q.z, q.w), seen.age))
    return found


@pytest.fixture
def approach(tmp_path):
    video = cv2.VideoWriter(str(tmp_path / "approach.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 30, (640, 480), False)
    for frame, depth in enumerate(DEPTHS):
        video.write(shot((0.01, -0.005, depth), facing(0.5), frame=frame))
    video.release()
    return "camera", tmp_path / "approach.avi", "--calibration", write_calibration(tmp_path, scene().lens)


def test_a_video_reaches_the_core_through_noise_on_the_line(terminal, approach):
    command = [*PATIENT_CFDOCK, *approach, "--port", terminal[1], "--latency", "0.02", "--json"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, timeout=200, check=False)
    assert (done.returncode, json.loads(done.stdout)["sent"]) == (0, len(DEPTHS))
    data, rng, noisy = drain(terminal[0]), np.random.default_rng(0), b""
    for number in range(len(DEPTHS)):
        frame = bytearray(data[number * FRAME_SIZE :][:FRAME_SIZE])
        if number % 4 == 1:
            frame[rng.integers(FRAME_SIZE)] ^= 1 << rng.integers(8)
        if number % 4 == 3:
            del frame[rng.integers(FRAME_SIZE - 1)]
        noisy += rng.bytes(rng.integers(40)) + SYNC + rng.bytes(rng.integers(5)) + frame
    found = decode(noisy)
    assert found == decode(data)[::2]
    for (position, attitude, age), depth in zip(found, DEPTHS[::2], strict=True):
        assert position == pytest.approx((0.01, -0.005, depth), abs=0.02 * depth)
        assert angle_between(attitude, facing(0.5)) < 0.25
        assert age > 0.023


def test_the_age_counts_the_wait_the_work_the_latency_and_the_wire(terminal):
    with closing(SerialLine(terminal[1], 115200)) as line:
        program = Program(Detector(Marker(), scene().lens), line, latency=0.01, clock=lambda: 50.04)
        program.step(Frame(shot((0, 0, 0.5)), captured_at=50.0))
        program.step(Frame(shot((0, 0, 0.5)), captured_at=40.0))
    assert [age for *_, age in decode(drain(terminal[0]))] == pytest.approx([0.04 + 0.01 + 0.0031], abs=1e-4)


@pytest.mark.timeout(60)
def test_a_port_that_nobody_reads_does_not_block_and_recovers(terminal):
    old, new = (encode_detection(0, 0.0, (0, 0, depth), (0, 0, 0, 1)) for depth in (1, 2))
    with closing(SerialLine(terminal[1], 115200)) as line:
        assert not all(line.ready() and line.send(old) for _ in range(5000))
        drain(terminal[0])
        assert line.ready()
        assert line.send(new)
    assert [position for position, *_ in decode(drain(terminal[0]))] == [(0, 0, 2)]


def test_bytes_still_waiting_in_the_driver_are_thrown_away(terminal, monkeypatch):
    flushes = []
    with closing(SerialLine(terminal[1], 115200)) as line:
        monkeypatch.setattr("serial.Serial.out_waiting", FRAME_SIZE)
        monkeypatch.setattr("serial.Serial.reset_output_buffer", lambda port: flushes.append(port))
        assert not line.ready()
        assert flushes


def test_a_port_that_vanishes_is_opened_again(tmp_path, terminal, monkeypatch):
    monkeypatch.setattr(serial_line, "REOPEN_AFTER", 0)
    first, link = os.openpty(), tmp_path / "port"
    link.symlink_to(os.ttyname(first[1]))
    with closing(SerialLine(str(link), 115200)) as line:
        link.unlink()
        for end in first:
            os.close(end)
        assert not any(line.ready() and line.send(b"lost") for _ in range(3))
        link.symlink_to(terminal[1])
        assert line.ready()
        assert line.send(b"back")
    assert drain(terminal[0]) == b"back"


def test_a_signal_ends_it_with_a_summary(terminal, approach):
    command = [*PATIENT_CFDOCK, *approach, "--port", terminal[1], "--fps", "1", "--json"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
        assert select.select([terminal[0]], [], [], 60)[0]
        time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        assert 0 < json.load(process.stdout)["sent"] < len(DEPTHS)
    assert process.returncode == 0
