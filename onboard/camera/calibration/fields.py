"""Finds one camera's values in a document, wherever its tool put them and however it spelled their names."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from onboard.camera.calibration.documents import LEFT_OUT, Tree

T = TypeVar("T")

# Names are compared in lower case, without spaces or punctuation.
MATRIX_KEYS = (
    *("cameramatrix", "k", "mtx", "cameramtx", "cammatrix", "cammtx", "cammat", "cameramat", "kmatrix"),
    *("intrinsics", "intrinsic", "intrinsicmatrix", "intrinsicsmatrix", "cameraintrinsics", "calibrationmatrix"),
)
FOCAL_X_KEYS = ("fx", "fu", "mu", "gamma1")
_PREFIX = re.compile(r"^camera1?\.")
"""ORB-SLAM writes `Camera.fx`."""
_ABOUT_THE_LENS = re.compile("image|resolution|size|camera|distortion|projection|intrinsic|mirror|calib|meta|lens")
_ABOUT_SOMETHING_ELSE = re.compile("board|pattern|target|marker|grid|square|new|rectif|undist|roi")
_PART_OF_A_CAMERA = re.compile("intrinsic|projection|matrix|^k$|^mtx$")
_WRAPPING = re.compile(r"(?:np\.|numpy\.)?(?:array|float\d\d)\(|dtype=\w+|[\[\](),;]")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
_MOST_NUMBERS = 64
_LONGEST_TEXT = 4000
"""Characters that 64 numbers could take."""
_MOST_DEPTH = 8


class Field(NamedTuple):
    name: str
    """As the file spells it."""
    value: Tree
    place: tuple[str, ...]
    """The sections that it lies in."""

    @property
    def key(self) -> str:
        return simplified(self.name)

    def numbers(self) -> list[float]:
        """Row by row, from a list, a list of rows, a matrix with `data`, or text."""
        numbers: list[float] = []
        for item in _items(self.value, _MOST_DEPTH):
            if len(numbers) == _MOST_NUMBERS or item == LEFT_OUT:
                raise ValueError(f"{self.name} holds more than {_MOST_NUMBERS} numbers, too many for a lens")
            try:
                numbers.append(float(item))
            except (TypeError, ValueError, OverflowError):
                numbers.append(math.nan)
            if isinstance(item, bool) or not math.isfinite(numbers[-1]):
                raise ValueError(f"{self.name} must hold finite numbers, but has {item!r:.40}")
        return numbers

    def number(self) -> float:
        if len(numbers := self.numbers()) != 1:
            raise ValueError(f"{self.name} must be one number")
        return numbers[0]


class Fields(NamedTuple):
    by_nearness: list[list[Field]]
    """First those in the camera's own section, then those around it."""

    def all(self, *keys: str) -> list[Field]:
        return [field for group in self.by_nearness for field in group if field.key in keys]

    def one(self, keys: tuple[str, ...], read: Callable[[Field], T | None]) -> T | None:
        """The nearest value under any of these names. Two that are equally near must agree."""
        for group in self.by_nearness:
            found = [(field, value) for field in group if field.key in keys and (value := read(field)) is not None]
            for field, value in found[1:]:
                if value != found[0][1]:
                    raise ValueError(
                        f"one value is given twice, as {found[0][0].name} and {field.name}, and they differ"
                    )
            if found:
                return found[0][1]
        return None


def simplified(name: str) -> str:
    return re.sub(r"[\W_]", "", _PREFIX.sub("", name[:100].lower()))


def is_section(value: Tree) -> bool:
    """OpenCV and ROS write a matrix as a mapping too."""
    return isinstance(value, dict) and "data" not in map(simplified, value)


def camera_fields(document: Tree, section: str | None) -> Fields:
    fields = list(_walk(document, ()))
    cameras = list(dict.fromkeys(_camera_of(field) for field in fields if _starts_a_camera(field)))
    if not cameras:
        raise ValueError("it has no camera_matrix, under that or any usual name (K, mtx, intrinsics, fx)")
    home = _choose(cameras, section)
    others = [place for place in cameras if not _is_within(home, place)]
    own: list[Field] = []
    around: list[Field] = []
    for field in fields:
        if any(_is_within(field.place, place) for place in others) or not _is_relevant(field, home):
            continue
        (own if _is_within(field.place, home) else around).append(field)
    return Fields([own, around])


def _walk(tree: Tree, place: tuple[str, ...]) -> Iterator[Field]:
    if len(place) > _MOST_DEPTH:
        return
    if isinstance(tree, dict):
        for name, value in tree.items():
            if value is not None:
                yield Field(name, value, place)
                yield from _walk(value, (*place, name))
    elif isinstance(tree, list):
        for index, item in enumerate(tree[:_MOST_NUMBERS]):
            if isinstance(item, dict):
                yield from _walk(item, (*place, str(index)))


def _starts_a_camera(field: Field) -> bool:
    if field.key in FOCAL_X_KEYS:
        return True
    is_distortion = bool(field.place) and "dist" in simplified(field.place[-1])
    return field.key in MATRIX_KEYS and not is_section(field.value) and not is_distortion


def _camera_of(field: Field) -> tuple[str, ...]:
    """`intrinsics: {fx: ...}` is a part of the camera that holds it."""
    if field.place and _PART_OF_A_CAMERA.match(simplified(field.place[-1]).removeprefix("camera")):
        return field.place[:-1]
    return field.place


def _choose(cameras: list[tuple[str, ...]], section: str | None) -> tuple[str, ...]:
    if section is None:
        chosen = [()] if () in cameras else cameras
    else:
        chosen = [place for place in cameras if section in (".".join(place), *place)]
    if len(chosen) == 1:
        return chosen[0]
    names = ", ".join(repr(".".join(place))[:60] for place in cameras[:8] if place) or "one without a name"
    raise ValueError(f"its cameras are {names}. Choose the one that looks up with --section NAME")


def _is_within(place: tuple[str, ...], outer: tuple[str, ...]) -> bool:
    return place[: len(outer)] == outer


def _is_relevant(field: Field, home: tuple[str, ...]) -> bool:
    """A board, or a window on the screen, has a width and a height too."""
    if _is_within(home, field.place):
        return True
    section = simplified(field.place[-1])
    if _ABOUT_SOMETHING_ELSE.search(section):
        return False
    names_itself = field.key.startswith(("image", "dist", "fisheye", "resolution"))
    return names_itself or bool(_ABOUT_THE_LENS.search(section) or _PART_OF_A_CAMERA.match(section))


def _items(value: Tree, depth: int) -> Iterator[Tree]:
    if isinstance(value, dict) and not is_section(value) and depth:
        yield from _items(next(item for name, item in value.items() if simplified(name) == "data"), depth - 1)
    elif isinstance(value, list) and depth:
        for item in value:
            yield from _items(item, depth - 1)
    elif not isinstance(value, str):
        yield value
    elif len(value) > _LONGEST_TEXT or value == LEFT_OUT:
        yield LEFT_OUT
    elif _DECIMAL_COMMA.fullmatch(value):
        yield value.replace(",", ".")
    else:
        yield from _WRAPPING.sub(" ", value.replace("−", "-")).split()
