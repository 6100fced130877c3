"""Puts the module, the code that it shares and its settings on a JeVois's card."""

import ast
import dataclasses
import json
import re
import shutil
from pathlib import Path
from typing import NamedTuple

from host.errors import InputError
from host.processes import ROOT
from host.replacing import replacing
from host.text import read_text
from onboard.camera.lens import Lens
from onboard.camera.marker import Marker
from onboard.jevois.module import SETTINGS_FILE

SIZE = (640, 480)
MODULE_FOLDER = Path("modules/Cfdock/Docking")
_CAMERA = f"YUYV {SIZE[0]} {SIZE[1]} 30.0"
_MAPPINGS = (
    f"YUYV {SIZE[0]} {SIZE[1]} 21.0 {_CAMERA} Cfdock Docking",
    f"YUYV {SIZE[0]} {SIZE[1]} 19.0 {_CAMERA} JeVois PassThrough",
)
"""A computer chooses a module by the video that it asks for, so these have rates that no stock mapping has."""
_AT_POWER_ON = (f"setmapping2 {_CAMERA} Cfdock Docking", "streamon")
_ENTRY = '''"""Written by `cfdock jevois`. The engine wants a class with the name of the file."""

from pathlib import Path

from onboard.jevois.module import CameraModule


class Docking(CameraModule):
    def __init__(self):
        super().__init__(Path(__file__).parent)
'''
_BEGIN, _END = "# cfdock: begin", "# cfdock: end"
_OUR_LINES = re.compile(f"^{_BEGIN}$.*?^{_END}$\n?", re.MULTILINE | re.DOTALL)
_STARTS_A_MODULE = re.compile(r"^(?=[ \t]*(?:setmapping2?|streamon)\b)", re.MULTILINE)
_LONGEST_CONFIG = 1_000_000
"""Characters."""


class ModuleSettings(NamedTuple):
    lens: Lens
    marker: Marker
    ranges: tuple[float, float]
    latency: float
    """s."""
    absexp: int | None
    """The exposure in the sensor's own steps; None leaves it to the camera."""


def shared_sources(module: str = "onboard.jevois.module") -> set[Path]:
    """That module's file, and every file of ours that loading it loads, relative to the root."""
    found: set[Path] = set()
    waiting = [module]
    while waiting:
        name = waiting.pop()
        stem = Path(*name.split("."))
        source = next(
            (path for path in (stem / "__init__.py", stem.with_suffix(".py")) if (ROOT / path).is_file()), None
        )
        if source is None or source in found:
            continue
        found.add(source)
        if package := name.rpartition(".")[0]:
            waiting.append(package)
        for statement in ast.parse((ROOT / source).read_bytes()).body:
            if isinstance(statement, ast.ImportFrom) and (statement.module or "").startswith(("onboard", "host")):
                waiting += [str(statement.module), *(f"{statement.module}.{item.name}" for item in statement.names)]
    return found


def write_card(card: Path, settings: ModuleSettings, *, start_at_power_on: bool) -> None:
    """Of the card's own files, it changes only the mappings and the start-up script."""
    mappings, start_up = card / "config/videomappings.cfg", card / "config/initscript.cfg"
    try:
        if not (mappings.is_file() and (card / "modules").is_dir()):
            raise InputError(
                f"{card} is not a JeVois card: it has no config/videomappings.cfg and modules. "
                "Give the card's JEVOIS partition, such as /media/$USER/JEVOIS."
            )
        _write_module(card / MODULE_FOLDER, settings)
        _keep_our_lines(mappings, _MAPPINGS)
        _keep_our_lines(start_up, _AT_POWER_ON if start_at_power_on else ())
    except OSError as error:
        raise InputError(
            f"cannot write to {card}: {error.strerror}. Check that the card is not locked or full."
        ) from None


def _write_module(folder: Path, settings: ModuleSettings) -> None:
    lens = settings.lens.for_size(SIZE)
    for source in shared_sources():
        (folder / source).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / source, folder / source)
    stored = {
        "matrix": lens.matrix.tolist(),
        "distortion": lens.distortion.tolist(),
        "size": lens.size,
        "fisheye": lens.fisheye,
        "marker": dataclasses.asdict(settings.marker),
        "ranges": settings.ranges,
        "latency": settings.latency,
    }
    exposure = ["setcam autoexp 1", f"setcam absexp {settings.absexp}"] if settings.absexp else ["setcam autoexp 0"]
    # The engine runs script.cfg whenever it loads the module. Its log must stay off the flight controller's wire.
    script = ["setpar serout Hard", "setpar serlog USB", *exposure]
    files = {f"{folder.name}.py": _ENTRY, SETTINGS_FILE: json.dumps(stored, indent=2), "script.cfg": "\n".join(script)}
    for name, text in files.items():
        with replacing(folder / name) as file:
            file.write(text.rstrip("\n") + "\n")


def _keep_our_lines(path: Path, lines: tuple[str, ...]) -> None:
    """Replaces those of an earlier run. A line that would start another module is made a comment."""
    text = read_text(path, _LONGEST_CONFIG).replace("\r\n", "\n") if path.exists() else ""
    theirs = _STARTS_A_MODULE.sub("# Switched off by cfdock: ", _OUR_LINES.sub("", text)).rstrip("\n")
    with replacing(path) as file:
        file.write("\n".join([theirs, _BEGIN, *lines, _END]) + "\n")
