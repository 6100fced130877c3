"""The cameras, mountings and light that the rendered marker is seen in. Every figure is assumed."""

from typing import NamedTuple


class Conditions(NamedTuple):
    softness: float = 0.6
    """σ of the lens's blur where it is in focus, pixels."""
    aperture: float = 0.00125
    """m. The wider it is, the more the blur grows away from the focus."""
    sharpening: float = 0.0
    """The gain of a webcam's edge enhancement, which leaves a halo along every edge."""
    margin: tuple[float, float] = (1.0, 1.0)
    """The least and most white that the scissors left on a side, in cells. The printed dots are at 1."""
    plate: float | None = None
    """Reflectance of a plate under the paper, where the paper's is 1. With none, the paper lies on the bare frame."""
    paper_light: tuple[float, float] = (0.2, 0.55)
    """The range of the paper's brightness, as a share of the sensor's."""
    backlit: bool = False
    """The ceiling is white, and a lamp beside the vehicle blooms in the lens."""
    exposure: float = 0.008
    """s."""
    readout: float = 0.02
    """s from the first row's exposure to the last one's."""
    jpeg: int | None = None
    """The quality that each picture is compressed with."""
    leg: bool = False
    """A leg, 2 to 4 mm thick, crosses the marker."""
    blade: bool = False
    """A turning propeller's blade, 6 to 14 mm wide and partly see-through, crosses the marker."""

    @property
    def in_plain_view(self) -> bool:
        return not (self.leg or self.blade)


_SHARP = Conditions(softness=0.0, aperture=0.0002, exposure=0.002)
_DARK, _LIGHT = 0.06, 0.85

CONDITIONS = {
    "ordinary": Conditions(),
    "sharp lens": _SHARP,
    "sharp, on a dark plate": _SHARP._replace(plate=_DARK),
    "sharp, on a light plate": _SHARP._replace(plate=_LIGHT),
    "sharpened webcam": Conditions(sharpening=1.2, plate=_DARK),
    "soft lens": Conditions(softness=1.5, plate=_DARK),
    "cut carelessly": _SHARP._replace(margin=(0.4, 1.5), plate=_DARK),
    "bright ceiling with lamps": Conditions(paper_light=(0.04, 0.12), backlit=True),
    "motion blur": Conditions(exposure=0.02, plate=_DARK),
    "rolling shutter": _SHARP._replace(readout=0.033, plate=_DARK),
    "JPEG at quality 25": Conditions(jpeg=25, plate=_DARK),
    "a leg across it": _SHARP._replace(leg=True, plate=_DARK),
    "a propeller across it": Conditions(blade=True),
}
