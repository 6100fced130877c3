"""Makes a lens of a camera's fields. A field that changes the meaning is obeyed or refused, never passed over."""

import re

import numpy as np

from onboard.camera.arrays import Array
from onboard.camera.calibration.fields import FOCAL_X_KEYS, MATRIX_KEYS, Field, Fields, is_section, simplified
from onboard.camera.lens import Lens

_DISTORTION_KEYS = (
    *("distortioncoefficients", "distortioncoefficient", "distortioncoeffs", "distortioncoeff", "distortioncoefs"),
    *("distcoefficients", "distcoeffs", "distcoeff", "distcoefs", "distcoef", "coeffs", "d", "dist", "distortion"),
    *("distortionparameters", "distortionparams", "distortionvector", "distortionmatrix", "cameradistortion"),
)
_PINHOLE_TERMS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6", "s1", "s2", "s3", "s4", "taux", "tauy")
_PINHOLE_LENGTHS = (4, 5, 8, 12, 14)

_MODEL_KEYS = ("distortionmodel", "distortiontype", "distmodel", "modeltype", "projectionmodel", "projectiontype")
_LOOSE_MODEL_KEYS = ("cameramodel", "cameratype", "lensmodel", "lenstype", "model", "type", "calibrationtype")
"""These may as well name a product, so a word that is unknown there is no fault."""
_FISHEYE_FLAGS = ("fisheye", "fisheyemodel", "isfisheye", "usefisheye", "usefisheyemodel")
_FISHEYE = re.compile("(pinhole|opencv|cv2?)?(fisheye|equi|equidistant|kannalabrandt|kb)[48]?(model)?")
_RADIAL_TANGENTIAL = re.compile(
    "(pinhole)?(plumbbob|radtan[458]?|radialtangential|rational(polynomial)?|brown(conrady)?)"
)
_PLAIN = ("pinhole", "perspective", "opencv", "fullopencv", "standard", "normal", "none", "")
_UNSUPPORTED = re.compile("omni.*|c?mei|ds|doublesphere|e?ucm|fov|atan|scaramuzza|ocam.*|equirect.*|.*fisheye62.*")
_YES, _NO = ("1", "10", "true", "yes", "on"), ("0", "00", "false", "no", "off", "")
"""Simplified, so that 1.0 is 10."""

_WIDTH_KEYS = ("imagewidth", "width", "imgwidth", "framewidth", "camerawidth", "w", "resolutionx", "resolutionwidth")
_HEIGHT_KEYS = (
    "imageheight",
    "height",
    "imgheight",
    "frameheight",
    "cameraheight",
    "h",
    "resolutiony",
    "resolutionheight",
)
_SIZE_KEYS = (
    *("resolution", "cameraresolution", "imageresolution", "imagesize", "imgsize", "framesize", "size"),
    *("dim", "dims", "dimensions", "imagedimension", "imagedimensions", "calibdimension", "calibrationsize"),
)
_SHAPE_KEYS = ("shape", "imageshape", "imgshape", "frameshape")
"""NumPy's order: rows, columns and perhaps colours."""
_LEAST_SIDE, _LONGEST_SIDE = 32, 100_000
_WELL_CENTRED = 0.1
"""Of the picture. Taken the wrong way round, a 4:3 size puts the centre 0.17 from the middle."""


def lens_from(fields: Fields, notes: list[str]) -> Lens:
    """Adds to `notes` whatever it had to assume."""
    fisheye = _is_fisheye(fields)
    matrix = _matrix(fields)
    distortion = _distortion(fields, fisheye)
    if fisheye is None and len(distortion) == 4 and distortion.any():
        notes.append(
            "the calibration names no model, so its four coefficients are assumed to be k1, k2, p1 and p2. "
            "If it came from cv2.fisheye, add `distortion_model: fisheye`."
        )
    return _cropped(Lens(matrix, distortion, _size(fields, matrix[:2, 2], notes), bool(fisheye)), fields)


def _is_fisheye(fields: Fields) -> bool | None:
    """None if the file does not say."""
    fisheye, radial, plain = [], [], []
    for field in fields.all(*_MODEL_KEYS, *_LOOSE_MODEL_KEYS):
        word, quoted = simplified(str(field.value)), f"{field.name} is {field.value!r:.40}"
        if _FISHEYE.fullmatch(word):
            fisheye.append(quoted)
        elif _RADIAL_TANGENTIAL.fullmatch(word):
            radial.append(quoted)
        elif word in _PLAIN:
            # Kalibr calls a fisheye a pinhole with equidistant distortion, so this settles nothing.
            plain.append(quoted)
        elif field.key in _MODEL_KEYS or _UNSUPPORTED.fullmatch(word):
            raise ValueError(
                f"{quoted}, but only the pinhole (plumb_bob, radtan) and fisheye (equidistant) models are read"
            )
    for field in fields.all(*_FISHEYE_FLAGS):
        word = simplified(str(field.value))
        if word not in _YES + _NO and not is_section(field.value):
            raise ValueError(f"{field.name} must be 0 or 1")
        (plain if word in _NO else fisheye).append(f"{field.name} is set")
    if fields.one(("xi",), Field.number):
        raise ValueError("xi belongs to an omnidirectional model, but only the pinhole and fisheye models are read")
    if fisheye and radial:
        raise ValueError(f"it names two models: {fisheye[0]}, but {radial[0]}")
    return bool(fisheye) if fisheye or radial or plain else None


def _matrix(fields: Fields) -> Array:
    numbers = fields.one(MATRIX_KEYS, _matrix_numbers)
    if numbers is None:
        names = (FOCAL_X_KEYS, ("fy", "fv", "mv"), ("cx", "cu", "u0", "ppx", "px"), ("cy", "cv", "v0", "ppy", "py"))
        fx, fy, cx, cy = values = [fields.one(keys, Field.number) for keys in names]
        if None in values:
            raise ValueError(f"it has no camera_matrix, and no {names[values.index(None)][0]} to make one of")
        return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]], float)
    return np.array(numbers).reshape(3, 3)


def _matrix_numbers(field: Field) -> list[float] | None:
    if is_section(field.value):
        return None
    numbers = field.numbers()
    if numbers and not any(numbers):
        raise ValueError(f"{field.name} is all zeros, which is how ROS says that a camera has not been calibrated")
    if len(numbers) == 4:
        fx, fy, cx, cy = numbers
        return [fx, 0, cx, 0, fy, cy, 0, 0, 1]
    if len(numbers) == 9:
        # MATLAB and Open3D write it column by column.
        for matrix in (np.reshape(numbers, (3, 3)), np.reshape(numbers, (3, 3)).T):
            if [matrix[1, 0], *matrix[2]] == [0, 0, 0, 1]:
                return [float(number) for number in matrix.ravel()]
    count = "" if len(numbers) == 9 else f", but it holds {len(numbers)} numbers"
    raise ValueError(f"{field.name} must be [fx, 0, cx, 0, fy, cy, 0, 0, 1] or [fx, fy, cx, cy], in pixels{count}")


def _distortion(fields: Fields, fisheye: bool | None) -> Array:
    numbers = fields.one(_DISTORTION_KEYS, lambda field: None if is_section(field.value) else field.numbers())
    if numbers is None:
        numbers = _named_terms(fields, fisheye)
    if not numbers:
        return np.zeros(4 if fisheye else 5)
    if fisheye:
        # Some ROS drivers pad the four to five.
        if len(numbers) < 4 or any(numbers[4:]):
            raise ValueError(f"a fisheye has 4 distortion coefficients, but it gives {len(numbers)}")
        return np.array(numbers[:4])
    if len(numbers) not in _PINHOLE_LENGTHS:
        raise ValueError(f"distortion_coefficients must hold 4, 5, 8, 12 or 14 numbers, not {len(numbers)}")
    return np.array(numbers)


def _named_terms(fields: Fields, fisheye: bool | None) -> list[float]:
    terms = {
        name: value for name in ("k0", *_PINHOLE_TERMS) if (value := fields.one((name,), Field.number)) is not None
    }
    if not terms:
        if any(simplified(str(field.value)) == "none" for field in fields.all(*_MODEL_KEYS)):
            return []
        raise ValueError(
            "it has no distortion_coefficients, under that or any usual name (D, dist, dist_coeffs, k1). "
            "For a lens without distortion, give them as [0, 0, 0, 0, 0]"
        )
    if fisheye:
        # Tools count a fisheye's terms from k0, k1 or k2.
        first = 0 if "k0" in terms else 1 if "k1" in terms else 2
        numbers = [terms.pop(f"k{first + index}", 0.0) for index in range(4)]
        return numbers + list(terms.values())
    if "k0" in terms or (fisheye is None and "k4" in terms and "p1" not in terms):
        raise ValueError("its coefficients look like a fisheye's. If they are, add `distortion_model: fisheye`")
    length = next(count for count in _PINHOLE_LENGTHS[1:] if set(terms) <= set(_PINHOLE_TERMS[:count]))
    return [terms.get(name, 0.0) for name in _PINHOLE_TERMS[:length]]


def _size(fields: Fields, centre: Array, notes: list[str]) -> tuple[int, int] | None:
    def off_centre(size: tuple[int, int]) -> float:
        return float(np.abs(centre / size - 0.5).max())

    width, height = fields.one(_WIDTH_KEYS, _side), fields.one(_HEIGHT_KEYS, _side)
    pair = fields.one(_SIZE_KEYS + _SHAPE_KEYS, _pair)
    if pair and off_centre(pair[::-1]) < _WELL_CENTRED < off_centre(pair):
        pair = pair[::-1]
        notes.append(
            f"the calibration's size is assumed to give the height first: its centre suits {pair[0]} × {pair[1]}."
        )
    if width is None and height is None:
        return pair
    if width is None or height is None:
        raise ValueError("image_width and image_height must both be given")
    if pair not in (None, (width, height)):
        raise ValueError(f"the size is given twice, as {(width, height)} and {pair}")
    return width, height


def _side(field: Field) -> int | None:
    sides = _sides(field, field.value)
    return sides[0] if sides else None


def _pair(field: Field) -> tuple[int, int] | None:
    if is_section(field.value):
        return None
    value = re.sub("[xX×*,]", " ", field.value) if isinstance(field.value, str) else field.value
    sides = _sides(field, value, 2)
    if not sides:
        return None
    return (sides[1], sides[0]) if field.key in _SHAPE_KEYS else (sides[0], sides[1])


def _sides(field: Field, value: object, count: int = 1) -> list[int]:
    """None under a name such as `size` or `width` that turns out to be a board's, in squares or metres."""
    is_vague = field.key in ("size", "width", "height", "w", "h", "shape", "dim", "dims", "dimensions")
    numbers = field._replace(value=value).numbers()
    if count == 2 and numbers[2:] in ([1], [3], [4]):
        del numbers[2:]
    if len(numbers) == count and all(_LEAST_SIDE <= number < _LONGEST_SIDE for number in numbers):
        return [round(number) for number in numbers]
    if is_vague and all(0 <= number < _LEAST_SIDE for number in numbers):
        return []
    raise ValueError(f"{field.name} must be the picture's size in pixels, but is {field.value!r:.40}")


def _cropped(lens: Lens, fields: Fields) -> Lens:
    """A ROS camera describes its whole sensor, and gives the part that it sends as `roi`."""
    for field in fields.all("roi"):
        if not (is_section(field.value) and "x_offset" in field.value):
            continue
        names = ("x_offset", "y_offset", "width", "height")
        left, top, width, height = (Field(f"roi.{name}", field.value.get(name), ()).number() for name in names)
        if min(width, height) >= 1:
            matrix = lens.matrix - np.array([[0, 0, left], [0, 0, top], [0, 0, 0]])
            return Lens(matrix, lens.distortion, (round(width), round(height)), lens.fisheye)
    return lens
