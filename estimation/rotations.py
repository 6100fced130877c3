"""Vectors and rotations on plain tuples, which at this size are many times quicker than arrays.

Quaternions are (x, y, z, w), Hamilton, and turn body vectors into world vectors.
"""

import math

Vec3 = tuple[float, float, float]
Quat = tuple[float, float, float, float]

ZERO: Vec3 = (0.0, 0.0, 0.0)
IDENTITY: Quat = (0.0, 0.0, 0.0, 1.0)


def add(a: Vec3, b: Vec3) -> Vec3:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def sub(a: Vec3, b: Vec3) -> Vec3:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def scale(a: Vec3, factor: float) -> Vec3:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


def add_scaled(a: Vec3, b: Vec3, factor: float) -> Vec3:
    return (a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor)


def cross(a: Vec3, b: Vec3) -> Vec3:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def at_height(a: Vec3, z: float) -> Vec3:
    return (a[0], a[1], z)


def sideways(a: Vec3) -> float:
    """Length in the horizontal plane."""
    return math.hypot(a[0], a[1])


def lean_of(a: Vec3) -> float:
    """Angle from the z axis."""
    return math.atan2(sideways(a), a[2])


def wrap(angle: float) -> float:
    """The same angle within ±π."""
    return math.remainder(angle, math.tau)


def multiply(a: Quat, b: Quat) -> Quat:
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def inverse(q: Quat) -> Quat:
    return (-q[0], -q[1], -q[2], q[3])


def normalise(q: Quat) -> Quat:
    length = math.hypot(*q)
    return (q[0] / length, q[1] / length, q[2] / length, q[3] / length)


def rotate(q: Quat, v: Vec3) -> Vec3:
    x, y, z, w = q
    vx, vy, vz = v
    tx, ty, tz = 2.0 * (y * vz - z * vy), 2.0 * (z * vx - x * vz), 2.0 * (x * vy - y * vx)
    return (vx + w * tx + y * tz - z * ty, vy + w * ty + z * tx - x * tz, vz + w * tz + x * ty - y * tx)


def exp(rotation_vector: Vec3) -> Quat:
    x, y, z = rotation_vector
    angle = math.hypot(x, y, z)
    factor = math.sin(angle / 2) / angle if angle > 1e-9 else 0.5
    return (x * factor, y * factor, z * factor, math.cos(angle / 2))


def log(q: Quat) -> Vec3:
    """The shortest rotation vector, so q and −q give the same."""
    x, y, z, w = q
    sine = math.hypot(x, y, z)
    factor = math.copysign(2 * math.atan2(sine, abs(w)) / sine if sine > 1e-9 else 2.0, w)
    return (x * factor, y * factor, z * factor)


def angle_between(a: Quat, b: Quat) -> float:
    return 2 * math.acos(min(1.0, abs(a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3])))


def from_yaw(yaw: float) -> Quat:
    return (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def yaw_of(q: Quat) -> float:
    x, y, z, w = q
    return math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))


def to_euler(q: Quat) -> Vec3:
    """Roll, pitch and yaw, as right-handed z-y-x angles."""
    x, y, z, w = q
    roll = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    return (roll, math.asin(max(-1.0, min(1.0, 2 * (w * y - z * x)))), yaw_of(q))


def tilt_of(q: Quat) -> float:
    """Angle between the body's z axis and the vertical."""
    return math.acos(max(-1.0, min(1.0, 1 - 2 * (q[0] * q[0] + q[1] * q[1]))))
