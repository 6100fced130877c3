"""Mistakes of unit and axis that show in one sensor's typical reading. Each check gives a cause and fix, or None."""

import numpy as np
from numpy.typing import NDArray

from config.vehicles import GRAVITY
from estimation.arrays import Array

_SHORTEST_STEP = 2e-5  # s; no IMU samples at 50 kHz
_TIME_UNITS = ((2e5, "nanoseconds", "ns"), (200, "microseconds", "us"), (0.45, "milliseconds", "ms"))
"""The least step that each unit gives, for an IMU of up to a few kHz."""
_FARTHEST_MARKER = 10.0  # m; the filter refuses a detection beyond it
_FARTHEST_IN_CENTIMETRES = 150
"""beyond this a distance is taken to be in mm; a marker is more often 0.15 m away than 1.5 m."""
_UNIT_TOLERANCE = 0.05  # of a quaternion's length; the filter refuses one that is further from 1
_LEAST_IN_G = 0.8  # a typical reading under this has had gravity removed, since even in g it would be about 1
_MOST_IN_G = 2  # a larger typical reading is not in g; assumed
_LEAST_IN_MILLI_G = 800  # a typical reading in mg or cm/s² is within about 20 % of gravity's
_MOST_IN_MILLI_G = 1200  # likewise
_LEAST_IN_SI = 0.5 * GRAVITY  # m/s², the least typical reading that a flight can give; assumed
_MOST_IN_SI = 1.7 * GRAVITY  # m/s², the most; assumed


def clock_mistake(step: float) -> str | None:
    for least, unit, symbol in _TIME_UNITS:
        if step >= least:
            return f"t steps by {step:.6g}, which looks like {unit}. Give seconds, or head the column `t [{symbol}]`"
    if 0 < step < _SHORTEST_STEP:
        return f"t steps by only {step:.3g} s. Give t in seconds, and check any unit in its heading"
    return None


def accelerometer_mistake(typical: Array) -> str | None:
    """The mistake in the accelerometer's unit or axes. `typical` is its mean or median, which should be gravity."""
    size = float(np.hypot.reduce(typical))
    reads = f"the accelerometer reads about {size:.3g}, not {GRAVITY} m/s²"
    if size < _LEAST_IN_G:
        return f"{reads}. Gravity seems to have been removed. Give the raw reading, with az near +{GRAVITY} at rest"
    if size < _MOST_IN_G and typical[2] < 0.5 * size:
        return (
            f"{reads}, and not along +z. Gravity seems to have been removed, or else it is in g and not z-up. "
            f"Give the raw reading in m/s², with az near +{GRAVITY} at rest"
        )
    if size < _MOST_IN_G:
        return f"{reads}. It is in g: multiply ax, ay and az by {GRAVITY}, or head them like `ax [g]`"
    if _LEAST_IN_MILLI_G < size < _MOST_IN_MILLI_G:
        return f"{reads}. It is in mg or cm/s²: convert ax, ay and az, or head them like `ax [mg]`"
    if not _LEAST_IN_SI < size < _MOST_IN_SI:
        return f"{reads}. It must be in m/s², with gravity. Check any unit in the headings of ax, ay and az"
    axis = int(abs(typical).argmax())
    if axis != 2:
        return (
            f"gravity is along the IMU's {'xy'[axis]} axis: a{'xy'[axis]} reads about {typical[axis]:.3g} m/s². "
            "Turn the accelerometer and the gyro into the body's axes: x forward, y left, z up"
        )
    if typical[2] < 0:
        return (
            f"az reads about {typical[2]:.3g} m/s², so the IMU is z-down (FRD or NED), and it must be z-up. "
            "Negate ay, az, gy and gz. If instead the accelerometer gives gravity's own sign, negate ax, ay and az"
        )
    return None


def length_mistake(group: str, positions: Array) -> str | None:
    distance = np.median(np.hypot.reduce(positions, axis=1))
    if distance <= _FARTHEST_MARKER:
        return None
    unit, symbol = ("centimetres", "cm") if distance < _FARTHEST_IN_CENTIMETRES else ("millimetres", "mm")
    return (
        f"{group}_x, _y and _z are about {distance:.4g} long, which looks like {unit}. "
        f"Give metres, or head them like `{group}_x [{symbol}]`"
    )


def camera_axes_mistake(positions: Array) -> str | None:
    if np.median(positions[:, 2]) > 0:
        return None
    return (
        "marker_z is not positive, which puts the marker behind the camera. "
        "Give the marker's pose in OpenCV's camera axes: x right, y down, z out of the lens"
    )


def is_unit(quaternions: Array) -> NDArray[np.bool_]:
    return np.asarray(abs(np.hypot.reduce(quaternions, axis=1) - 1) < _UNIT_TOLERANCE)


def quaternion_mistake(group: str, quaternions: Array) -> str | None:
    if is_unit(quaternions).any():
        return None
    return (
        f"{group}_qx to {group}_qw have a length of about {np.median(np.hypot.reduce(quaternions, axis=1)):.3g}. "
        "Give a unit quaternion, not angles, a rotation vector or scaled integers"
    )
