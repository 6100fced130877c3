"""Checks that OpenCV is one that we can use. This also runs on the JeVois, and so on Python 3.7."""

import re

from host.errors import InputError

_OLDEST = (4, 10)
"""Debian 12's own is 4.6, which has no ArucoDetector."""
_FIX = (
    "In cfdock's environment, run `pip install 'opencv-python-headless>=4.10.0.84'`. "
    "On a camera board, run onboard/linux/install.sh. On a JeVois, flash release 1.23."
)


def require_opencv() -> None:
    try:
        import cv2
    except ImportError as error:
        # Wheels before 4.10.0.84 do not load beside NumPy 2.
        raise InputError(f"OpenCV cannot be loaded ({error}). {_FIX}") from None
    version = getattr(cv2, "__version__", "of no known version")
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST:
        raise InputError(f"OpenCV is {version}, but the camera needs {_OLDEST[0]}.{_OLDEST[1]} or later. {_FIX}")
    if not hasattr(getattr(cv2, "aruco", None), "ArucoDetector"):
        raise InputError(f"this OpenCV {version} was built without its ArUco detector. {_FIX}")


def use_one_thread() -> None:
    """On pictures of our size, more threads cost more than they save."""
    import cv2

    cv2.setNumThreads(1)
