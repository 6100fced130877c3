"""The firmware's quaternion in 32 bits: the largest part's index, then the other three."""

import math

from estimation.rotations import Quat

_QUATERNION_STEPS = 511 * math.sqrt(2)


def compress_quaternion(q: Quat) -> int:
    sizes = [abs(part) for part in q]
    packed = largest = sizes.index(max(sizes))
    negated = q[largest] < 0
    for index, part in enumerate(q):
        if index != largest:
            packed = packed << 10 | ((part < 0) != negated) << 9 | int(sizes[index] * _QUATERNION_STEPS + 0.5)
    return packed


def decompress_quaternion(packed: int) -> Quat:
    parts = [
        (packed >> shift & 511) / (-_QUATERNION_STEPS if packed >> shift & 512 else _QUATERNION_STEPS)
        for shift in (20, 10, 0)
    ]
    a, b, c = parts
    parts.insert(packed >> 30, math.sqrt(max(0.0, 1 - a * a - b * b - c * c)))
    return (parts[0], parts[1], parts[2], parts[3])
