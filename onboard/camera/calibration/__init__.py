"""Reads a lens from the files that calibration tools write.

`documents` turns any syntax into plain lists and dictionaries, `fields` finds one camera's values in them by their
many names, `meaning` makes a lens of those, and `plausible` refuses one that no camera has.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from host.errors import InputError
from onboard.camera.calibration.documents import Tree, read_documents
from onboard.camera.calibration.fields import camera_fields
from onboard.camera.calibration.meaning import lens_from
from onboard.camera.calibration.plausible import require_plausible
from onboard.camera.lens import Lens

_RECALIBRATE = "Correct the file, or write one with `cfdock calibrate intrinsics`."
_USUAL_OFF_CENTRE = 0.08
"""Of the picture: about the most that a lens's centre lies from the middle."""


class Calibration(NamedTuple):
    lens: Lens
    notes: list[str]
    """What the file left open, and how it was taken."""

    def assumed_for(self, size: tuple[int, int]) -> str | None:
        """What it takes to use this lens on pictures of that size, if anything. Refuses a size that cannot be."""
        self.lens.for_size(size)
        pictures = f"{size[0]} × {size[1]}"
        if self.lens.size is None:
            centre = self.lens.matrix[:2, 2]
            doubt = ""
            if np.abs(centre / size - 0.5).max() > _USUAL_OFF_CENTRE:
                doubt = f" Its centre suggests about {2 * centre[0] + 1:.0f} × {2 * centre[1] + 1:.0f} instead."
            return (
                f"the calibration gives no picture size, so it is assumed to be for {pictures}.{doubt} "
                "With another size every distance is wrong: add image_width and image_height."
            )
        if self.lens.size != size:
            return (
                f"the calibration is for {self.lens.size[0]} × {self.lens.size[1]}, and is scaled to {pictures}. "
                "That is wrong for a camera that crops to change its resolution."
            )
        return None


def read_calibration(path: Path, section: str | None = None) -> Calibration:
    """`section` chooses one of several cameras in the file, such as Kalibr's `cam1`."""
    first, *later = read_documents(path) or [None]
    try:
        calibration = _calibration(first, section)
        if any(_is_another(document, section, calibration.lens) for document in later):
            raise ValueError("it holds different calibrations, parted by `---`. Keep one")
    except ValueError as error:
        raise InputError(f"{path}: {error}. {_RECALIBRATE}") from None
    return calibration


def _calibration(document: Tree, section: str | None) -> Calibration:
    notes: list[str] = []
    lens = lens_from(camera_fields(document, section), notes)
    require_plausible(lens)
    return Calibration(lens, notes)


def _is_another(document: Tree, section: str | None, lens: Lens) -> bool:
    try:
        other = _calibration(document, section).lens
    except ValueError:
        # The last message of a `topic echo` is often cut short.
        return False
    return not (np.array_equal(other.matrix, lens.matrix) and np.array_equal(other.distortion, lens.distortion))
