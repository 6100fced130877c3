import numpy as np
from cflib.utils import encoding
from hypothesis import given
from scipy.spatial.transform import Rotation

from estimation import rotations
from estimation.quaternion_codec import compress_quaternion, decompress_quaternion
from tests.helpers import quaternions, vectors


@given(quaternions, quaternions, vectors(10))
def test_composing_and_rotating_agree_with_scipy(a, b, v):
    expected = (Rotation.from_quat(a) * Rotation.from_quat(b)).apply(v)
    np.testing.assert_allclose(rotations.rotate(rotations.multiply(a, b), v), expected, atol=1e-9)


@given(quaternions)
def test_log_inverts_exp_for_either_sign(q):
    for signed in (q, tuple(-part for part in q)):
        assert rotations.angle_between(rotations.exp(rotations.log(signed)), q) < 1e-6


@given(vectors(1.5))
def test_euler_angles_are_z_y_x(angles):
    np.testing.assert_allclose(rotations.to_euler(Rotation.from_euler("xyz", angles).as_quat()), angles, atol=1e-9)


@given(quaternions)
def test_the_compressed_quaternion_is_the_firmwares(q):
    packed = compress_quaternion(q)
    assert rotations.angle_between(encoding.decompress_quaternion(packed), q) < 0.006
    np.testing.assert_allclose(decompress_quaternion(packed), encoding.decompress_quaternion(packed), atol=1e-9)
