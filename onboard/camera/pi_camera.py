"""A Raspberry Pi's camera module, through picamera2."""

import contextlib
import importlib
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from host.errors import InputError
from onboard.camera.capture import Frame
from onboard.camera.live import STALLED_AFTER, Frames, Opening, keep_open

_REOPEN_AFTER = 0.5
"""s."""
_MANUAL_FOCUS = 0
"""libcamera's AfModeManual."""
_OLDEST_PERIODS = 4
"""A picture passes through the image processor in one or two periods. An older one was held up."""
_CHECK_THE_CABLE = "Check the ribbon cable with the power off, and that `rpicam-hello --list-cameras` shows it"


class PiCamera(NamedTuple):
    number: int
    size: tuple[int, int]
    rate: float
    exposure: float | None
    """s; None leaves it to the camera."""
    focus: float
    """m, for a module whose lens can move."""


def from_pi_camera(wanted: PiCamera, dropped: Counter[str], clock: Callable[[], float] = time.monotonic) -> Frames:
    """Each picture's time is the middle of its centre row's exposure."""
    advice = f"Pi camera {wanted.number} starts, but gives no pictures. {_CHECK_THE_CABLE}."
    return keep_open(lambda: _pictures(wanted, clock), dropped, advice, _REOPEN_AFTER, clock)


def _pictures(wanted: PiCamera, clock: Callable[[], float]) -> Opening:
    camera = _open(wanted.number)
    try:
        _start(camera, wanted)
        width, height = camera.camera_configuration()["main"]["size"]
        # A sensor mode's shortest frame is all readout, but for a few rows of blanking.
        readout = camera.camera_controls["FrameDurationLimits"][0] * 1e-6
        while True:
            try:
                request = camera.capture_request(wait=STALLED_AFTER)
            except TimeoutError:
                # The capture stays queued, and `close` would wait behind it for ever.
                camera.cancel_all_and_flush()
                yield "unreadable"
                continue
            try:
                # The colour planes follow the grey one, and each row is padded.
                picture, metadata = request.make_array("main")[:height, :width].copy(), request.get_metadata()
            finally:
                request.release()
            first_row_read = metadata["SensorTimestamp"] * 1e-9
            exposed_at = first_row_read - metadata["ExposureTime"] * 1e-6 / 2 + readout / 2
            is_fresh = 0 <= clock() - first_row_read < _OLDEST_PERIODS / wanted.rate
            yield Frame(picture, exposed_at) if is_fresh else "stale"
    finally:
        with contextlib.suppress(RuntimeError, OSError):
            camera.close()


def _open(number: int) -> Any:
    try:
        picamera2 = importlib.import_module("picamera2").Picamera2
    except (ImportError, ValueError) as error:
        # A ValueError is apt's compiled modules meeting a NumPy 2 from pip.
        raise InputError(
            f"picamera2 cannot be loaded ({error}). Run onboard/linux/install.sh, which takes it and NumPy from apt."
        ) from None
    if not hasattr(picamera2, "cancel_all_and_flush"):
        raise InputError("this picamera2 is too old to notice a stalled camera. Run `sudo apt full-upgrade`.")
    # It lists USB cameras too, after the modules.
    modules = [info for info in picamera2.global_camera_info() if "/usb" not in info["Id"]]
    if number >= len(modules):
        raise InputError(f"there is no Pi camera {number}: libcamera sees {len(modules)}. {_CHECK_THE_CABLE}.")
    try:
        return picamera2(number)
    except RuntimeError as error:
        raise InputError(
            f"cannot open Pi camera {number} ({error.__cause__ or error}). Only one program may have it: "
            "try `sudo systemctl stop cfdock-camera`."
        ) from None


def _start(camera: Any, wanted: PiCamera) -> None:
    period_us = round(1e6 / wanted.rate)
    controls: dict[str, Any] = {"FrameDurationLimits": (period_us, period_us)}
    if wanted.exposure:
        if wanted.exposure > 1 / wanted.rate:
            raise InputError(f"--exposure {wanted.exposure:g} is longer than a frame. Shorten it, or lower --fps.")
        controls["ExposureTime"] = round(wanted.exposure * 1e6)
    if "AfMode" in camera.camera_controls:
        # Refocusing would change the calibration. The position is in dioptres.
        controls |= {"AfMode": _MANUAL_FOCUS, "LensPosition": 1 / wanted.focus}
    stream = {"format": "YUV420", "size": tuple(wanted.size)}
    try:
        # With a queue, a capture could give a picture that was already waiting.
        camera.configure(camera.create_video_configuration(main=stream, controls=controls, queue=False))
        camera.start()
    except RuntimeError as error:
        raise InputError(f"Pi camera {wanted.number} does not start ({error}). Try another --resolution.") from None
