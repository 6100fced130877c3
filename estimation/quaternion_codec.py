"""The firmware's quaternion in 32 bits: the largest part's index, then the other three."""

import math

from estimation.rotations import Quat

_QUATERNION_STEPS = 511 * math.sqrt(2)  # nine bits span 0 to 1/√2, as in the firmware's quatcompress.h
_PARTS = [size / steps for steps in (_QUATERNION_STEPS, -_QUATERNION_STEPS) for size in range(512)]
"""The value of each ten-bit field, whose top bit is the sign."""


def compress_quaternion(q: Quat) -> int:
    x, y, z, w = q
    largest, leader, a, b, c = 0, x, y, z, w
    if abs(y) > abs(leader):
        largest, leader, a = 1, y, x
    if abs(z) > abs(leader):
        largest, leader, a, b = 2, z, x, y
    if abs(w) > abs(leader):
        largest, leader, a, b, c = 3, w, x, y, z
    packed, negated = largest, leader < 0
    for part in (a, b, c):
        packed = packed << 10 | ((part < 0) != negated) << 9 | int(abs(part) * _QUATERNION_STEPS + 0.5)
    return packed


def decompress_quaternion(packed: int) -> Quat:
    a, b, c = _PARTS[packed >> 20 & 1023], _PARTS[packed >> 10 & 1023], _PARTS[packed & 1023]
    parts = [a, b, c]
    parts.insert(packed >> 30, math.sqrt(max(0.0, 1 - a * a - b * b - c * c)))
    return (parts[0], parts[1], parts[2], parts[3])
