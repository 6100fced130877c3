import math

import pytest

from estimation.rotations import IDENTITY, angle_between
from sim.camera import Camera
from tests.helpers import configure

HIDDEN = ("sim.mount_error_deg=3", "sim.mount_error_m=0.01")


@pytest.mark.parametrize("noise", ["typical", "paper"])
def test_the_hidden_mount_error_has_the_size_asked_for_and_a_seeded_direction(noise):
    mounts = [Camera(configure(*HIDDEN, f"camera.noise={noise}"), seed).mount for seed in (0, 0, 1)]
    for mount in mounts:
        assert math.degrees(angle_between(mount.camera_rotation, IDENTITY)) == pytest.approx(3)
        assert math.dist(mount.camera, (0, 0, 0.02)) == pytest.approx(0.01)
    assert mounts[0].camera == mounts[1].camera != mounts[2].camera


def test_calibrating_the_mount_does_not_move_a_pinned_camera():
    calibrated = ("active.mounts.camera=[0.01, 0, 0.02]", "active.mounts.camera_rotation=[0.02, 0, 0, 1]")
    before = Camera(configure(*HIDDEN), 4).mount
    after = Camera(configure(*HIDDEN, *calibrated, "sim.camera_mount={}"), 4).mount
    assert (after.camera, after.camera_rotation) == (before.camera, before.camera_rotation)
