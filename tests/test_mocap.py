import errno
import math
import socket

import pytest

from config.lab import Mocap
from estimation.records import PoseTrouble
from mocap.source import MocapSource
from mocap.survey import bodies_seen
from mocap.tracker import Tracker
from tests.helpers import configure, wait_for

LEVEL, FLIPPED = (0, 0, 0, 1), (0, 0, 1, 0)


class Stream:
    def __init__(self, *settings, apart=1.0):
        self.tracker, self.t, self.apart = Tracker(configure(*settings)), 0.0, apart
        self.report, self.tracker.in_flight = self.tracker.report, True
        self.frame()

    def frame(self, swapped=False, **changed):
        self.t += 0.005
        poses = [(self.t * 1e-3, 2, 1, *LEVEL), (self.t * 1e-3, 2, 1 + self.apart, *LEVEL)]
        frame = dict(zip(("active", "passive"), poses[::-1] if swapped else poses, strict=True)) | changed
        self.tracker.update({name: pose for name, pose in frame.items() if pose}, self.t)


@pytest.mark.parametrize(
    ("pose", "trouble"),
    [
        (None, PoseTrouble.MISSING),
        ((math.nan, 2, 1, *LEVEL), PoseTrouble.INVALID),
        ((0, 0, 0, *LEVEL), PoseTrouble.INVALID),
        ((0.005 * 1e-3, 2, 1, *LEVEL), PoseTrouble.FROZEN),
        ((0, 2000, 1000, *LEVEL), PoseTrouble.JUMPED),
    ],
)
def test_a_bad_pose_leaves_only_its_own_body_stale(pose, trouble):
    stream = Stream()
    stream.frame(active=pose)
    assert stream.report.active.trouble is trouble
    assert (stream.report.active.track.t, stream.report.passive.track.t) == (0.005, 0.01)


@pytest.mark.parametrize(("attitude", "believed"), [(FLIPPED, False), ((math.nan,) * 4, False), ((0, 0, 0, -1), True)])
def test_a_bad_attitude_leaves_the_position_usable_however_long_it_lasts(attitude, believed):
    stream = Stream()
    for _ in range(400):
        stream.frame(active=(stream.t * 1e-3 + 1e-4, 2, 1, *attitude))
    track = stream.report.active.track
    assert (track.t, track.attitude_t == stream.t) == (stream.t, believed)


@pytest.mark.parametrize("apart", [1.0, 0.09])
def test_swapped_bodies_are_withheld_until_they_swap_back(apart):
    stream = Stream(apart=apart)
    for _ in range(400):
        stream.frame(swapped=True)
        assert stream.report.active.trouble is stream.report.passive.trouble is PoseTrouble.SWAPPED
    stream.frame()
    assert stream.report.active.track.t == stream.t


def test_y_up_is_turned_to_z_up():
    tracker = Tracker(configure("mocap.up_axis=y"))
    tracker.update({"active": (1, 2, 3, 0, 0.6, 0, 0.8)}, 0)
    assert tracker.report.active.track.position == (1, -3, 2)
    assert tracker.report.active.track.attitude == pytest.approx((0, 0, 0.6, 0.8))


@pytest.mark.realtime
def test_the_reader_copies_another_backends_poses_and_is_replaced_when_it_dies():
    source = MocapSource(Mocap(backend="mock", options={"rigid_bodies": "cf(1,2,3,1,0,0,0)"}))
    frames = []

    def got_one():
        return bool(frame := source.newest_frame()) and not frames.append(frame[1])

    try:
        wait_for(got_one)
        source._reader.process.kill()
        wait_for(lambda: source.newest_frame() is None and source.error)
        wait_for(got_one)
    finally:
        source.close()
    assert frames == [{"cf": [1, 2, 3, 0, 0, 0, 1]}] * 2
    assert source.error is None


@pytest.mark.realtime
def test_a_server_that_never_answers_is_named_after_the_deadline():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        source = MocapSource(Mocap(options={"port_command": silent.getsockname()[1]}, connect_timeout=1))
        try:
            wait_for(lambda: source.newest_frame() or source.error)
        finally:
            source.close()
    assert "optitrack at 127.0.0.1" in source.error
    assert "no frames arrive" in source.error


def test_the_reader_outlives_a_library_that_throws_once(tmp_path, monkeypatch):
    (tmp_path / "motioncapture.py").write_text(
        "import time\n"
        "class connect:\n"
        "    rigidBodies, calls = {}, 0\n"
        "    def __init__(self, *settings): pass\n"
        "    def waitForNextFrame(self):\n"
        "        self.calls += 1\n"
        "        if self.calls == 1: raise RuntimeError('Interrupted system call')\n"
        "        time.sleep(0.005)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert bodies_seen(Mocap(backend="vicon")) == []


@pytest.mark.realtime
def test_a_reader_that_cannot_be_started_is_an_error_to_show_and_is_tried_again(monkeypatch):
    def no_memory(*_arguments, **_options):
        raise OSError(errno.ENOMEM, "Cannot allocate memory")

    source = MocapSource(Mocap(backend="mock", options={"rigid_bodies": "cf(1,2,3,1,0,0,0)"}))
    try:
        with monkeypatch.context() as patch:
            patch.setattr("mocap.source.start_connected", no_memory)
            source._reader.process.kill()
            wait_for(lambda: source.newest_frame() is None and "Cannot allocate memory" in (source.error or ""))
        wait_for(source.newest_frame)
    finally:
        source.close()
