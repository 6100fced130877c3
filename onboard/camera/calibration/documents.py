"""Turns a calibration file of any syntax into dictionaries, lists, text and numbers."""

import json
import re
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import cv2
import numpy as np

from host.errors import InputError
from host.replacing import start_of
from host.text import read_text

Tree = Any

MOST_CHARACTERS = 4_000_000
"""OpenCV's sample also saves every corner that it saw, which takes about 300 kB for 100 views."""
_MOST_PARTS = 20_000
"""Lists, sections and elements, once long lists of numbers are left out."""
_MOST_DEPTH = 20
_LONGEST_LIST = 64
"""No lens has more than 14 numbers in a list."""
_LARGEST_ARRAY = 4096
"""Bytes of an array in a NumPy archive that is worth unpacking."""
_LONG_LIST = re.compile(r"""\[[^\[\]{}:#"']{4000,}+\]""")
LEFT_OUT = "a list of too many numbers"
_OPENCV_BASE64 = re.compile(r'\$base64\$|type_id="binary"|data: !!binary')
_JSON_COMMENT = re.compile(r"^[ \t]*+//.*", re.MULTILINE)
_ROS_INI = re.compile(r"^\s*\[image\]\s*(?:[#;].*)?$", re.MULTILINE)
_ZIP, _NUMPY_ARRAY, _PICKLE = b"PK\x03\x04", b"\x93NUMPY", b"\x80"


def read_documents(path: Path) -> list[Tree]:
    """There are several in the output of `topic echo`."""
    start = start_of(path, len(_NUMPY_ARRAY))
    try:
        if start.startswith(_ZIP):
            return [_from_numpy_archive(path)]
        if start.startswith((_NUMPY_ARRAY, _PICKLE)):
            raise ValueError("this is a pickle or a lone array. Save it with numpy.savez(name, mtx=mtx, dist=dist)")
        return _from_text(read_text(path, MOST_CHARACTERS, "a calibration"), str(path))
    except RecursionError:
        raise InputError(f"{path} is nested more than {_MOST_DEPTH} deep, which no calibration is.") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None


def _from_text(text: str, origin: str) -> list[Tree]:
    if "\0" in text:
        raise ValueError("this is not text, so it is no calibration. Give the lens's YAML, XML or JSON file")
    whole, text = text, _LONG_LIST.sub(lambda found: f'["{LEFT_OUT}"' + "\n" * found[0].count("\n") + " ]", text)
    if sum(map(text.count, ("[", "{", "</"))) > _MOST_PARTS:
        raise ValueError(f"it has more than {_MOST_PARTS} lists and sections. Keep only the lens's own")
    content = text.lstrip("\ufeff \t\r\n")
    if _OPENCV_BASE64.search(text):
        return [_through_opencv(whole.lstrip())]
    if content.startswith("<"):
        return [_from_xml(content)]
    if _ROS_INI.search(text[:1000]):
        return [_from_ros_ini(text)]
    if content.startswith(("{", "[", "//")):
        text = _JSON_COMMENT.sub("", text).lstrip("\ufeff")
        try:
            return [json.loads(text, object_pairs_hook=_section)]
        except json.JSONDecodeError:
            # YAML takes what JSON does not: single quotes, a last comma, and OpenCV's `1.`.
            text = text.replace("\t", " ")
    try:
        from onboard.camera.calibration.yaml_documents import yaml_documents
    except ModuleNotFoundError:
        return [_through_opencv(whole.lstrip(), advice=". For other kinds of YAML, install PyYAML")]
    return yaml_documents(text, origin)


def _section(pairs: Iterable[tuple[str, Tree]]) -> dict[str, Tree]:
    section: dict[str, Tree] = {}
    for key, value in pairs:
        if key in section:
            raise ValueError(f"{key!r:.60} is given twice; keep one")
        section[key] = value
    return section


def _from_xml(text: str) -> Tree:
    def plain(element: ElementTree.Element) -> Tree:
        if len(element) == 0:
            return (element.text or "").strip().strip('"')
        if element[0].tag == "_":
            return [plain(item) for item in element]
        return _section((child.tag, plain(child)) for child in element)

    if "<!ENTITY" in text:
        raise ValueError("it defines XML entities, which no calibration does. Remove them")
    try:
        return plain(ElementTree.fromstring(text))
    except ElementTree.ParseError as error:
        raise ValueError(f"this XML is damaged ({error}). Copy the calibration again") from None


def _from_ros_ini(text: str) -> Tree:
    """The `ost.txt` of ROS's calibrator: each name has a line of its own, and its numbers follow."""
    pairs: list[tuple[str, list[str]]] = []
    for line in map(str.strip, re.sub("[#;].*", "", text).splitlines()):
        if line[:1].isalpha():
            pairs.append((line, []))
        elif pairs and not line.startswith("["):
            pairs[-1][1].extend(line.split())
    return _section(pairs)


def _from_numpy_archive(path: Path) -> Tree:
    arrays = {}
    try:
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist()[:_LONGEST_LIST]:
                if member.filename.endswith(".npy") and member.file_size <= _LARGEST_ARRAY:
                    with archive.open(member) as file:
                        arrays[member.filename.removesuffix(".npy")] = _array_unless_pickled(file)
    except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError, EOFError, MemoryError) as error:
        raise ValueError(f"this archive cannot be read ({error}). Copy the calibration again") from None
    return arrays


def _array_unless_pickled(file: Any) -> Tree:
    try:
        return np.lib.format.read_array(file, allow_pickle=False).tolist()
    except ValueError:
        return None


def _through_opencv(text: str, advice: str = "") -> Tree:
    """For matrices that OpenCV has packed in base 64, and for a board that has no PyYAML."""

    def plain(node: cv2.FileNode) -> Tree:
        if node.isMap():
            keys = node.keys()
            return _section((key, plain(node.getNode(key))) for key in keys[:_MOST_PARTS])
        if node.isSeq():
            # OpenCV finds each item by counting from the first.
            return [plain(node.at(i)) for i in range(node.size())] if node.size() <= _LONGEST_LIST else LEFT_OUT
        return node.string() if node.isString() else node.real()

    if not text.startswith(("%YAML", "<?xml", "{")):
        text = "%YAML:1.0\n" + text
    try:
        storage = cv2.FileStorage(text + "\n", cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY)
        return plain(storage.root())
    except (cv2.error, SystemError):
        raise ValueError(f"this is not a calibration that OpenCV reads{advice}") from None
