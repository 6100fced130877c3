"""Refuses a lens that no camera has: a failed fit, or numbers in another unit."""

import numpy as np

from onboard.camera.lens import Lens

_LEAST_FOCAL = 20.0
"""Pixels. Less is a length in millimetres, or a share of the picture's width."""
_MOST_ASPECT = 1.5
"""Of the two focal lengths. A 4:3 sensor stretched to 16:9 gives 1.33."""
_LEAST_PINHOLE_FOCAL, _LEAST_FISHEYE_FOCAL, _MOST_FOCAL = 0.15, 0.1, 20.0
"""Of the picture's longer side: a pinhole of 147°, a fisheye's circle within the picture, and a view of 3°."""
_MOST_SKEW = 0.02
"""Of the focal length. A sensor's rows and columns are square to each other."""
_EDGE = 0.05
"""Of the picture: the centre does not lie this near to a side."""
_TRIED_AT = 0.3
"""Of the picture's shorter side, from the centre. Even good fits go wrong in the corners."""
_LEAST_BEND, _MOST_BEND = 0.55, 1.4
"""Distorted over undistorted radius there."""


def require_plausible(lens: Lens) -> None:
    (fx, skew, cx), (_, fy, cy), _ = lens.matrix.tolist()
    focals = f"its focal lengths, {fx:.4g} and {fy:.4g},"
    if min(fx, fy) < _LEAST_FOCAL:
        raise ValueError(f"{focals} must be in pixels, which makes them several hundred")
    if max(fx, fy) > _MOST_ASPECT * min(fx, fy):
        raise ValueError(f"{focals} should be nearly equal. The fit that gave them has failed")
    width, height = lens.size or (2 * cx + 1, 2 * cy + 1)
    pictures = f"pictures of {width:.0f} × {height:.0f}" if lens.size else "any picture"
    is_inside = _EDGE * width < cx < (1 - _EDGE) * width and _EDGE * height < cy < (1 - _EDGE) * height
    if not is_inside or min(cx, cy) < 1:
        raise ValueError(f"its centre, ({cx:.4g}, {cy:.4g}), is not near the middle of {pictures}")
    least = _LEAST_FISHEYE_FOCAL if lens.fisheye else _LEAST_PINHOLE_FOCAL
    if not least <= lens.focal / max(width, height) <= _MOST_FOCAL:
        raise ValueError(f"{focals} suit no lens on pictures {width:.0f} wide. The fit that gave them has failed")
    if abs(skew) > _MOST_SKEW * fx:
        raise ValueError(f"its skew is {skew:.4g}, and should be about 0. The fit that gave it has failed")
    if not _bends_gently(lens, _TRIED_AT * min(width, height) / lens.focal):
        raise ValueError(
            "its distortion coefficients tear the middle of the picture. The fit that gave them has failed"
        )


def _bends_gently(lens: Lens, radius: float) -> bool:
    """Whether the distortion gets to that radius, in each direction, from about that radius."""
    plain = np.linspace(radius / _MOST_BEND, radius / _LEAST_BEND, 32)
    slopes = np.tan(np.minimum(plain, np.radians(89))) if lens.fisheye else plain
    for direction in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        points = np.column_stack([np.outer(slopes, direction), np.ones_like(slopes)])
        with np.errstate(all="ignore"):
            offsets = (lens.project(points, np.zeros(6))[0] - lens.matrix[:2, 2]) / lens.matrix.diagonal()[:2]
            bent = offsets @ direction
        if not 0 < bent[0] < radius < bent.max():
            return False
    return True
