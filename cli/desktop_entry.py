"""`cfdock desktop-entry`: the window in the desktop's menu of applications. pip and pipx cannot install one."""

import argparse
import os
import re
from pathlib import Path

from cfdock._start import invocation
from config.files import load_configs
from host.errors import InputError
from host.processes import ROOT
from host.replacing import replacing

_ICON = ROOT / "gui" / "cfdock.svg"
_ENTRY = """\
[Desktop Entry]
Type=Application
Name=cfdock
GenericName=Ground station
Comment=Dock two Crazyflies in mid-air
Exec={command}
Icon=cfdock
Terminal=false
Categories=Science;Robotics;
Keywords=Crazyflie;drone;quadrotor;docking;
StartupWMClass=cfdock
"""


def _quoted(argument: str) -> str:
    """For the Exec key, whose value is unescaped twice: as a string, and then as a command line."""
    if not argument.isprintable():
        raise InputError(f"{argument!r} has a character that a desktop entry cannot hold. Rename it.")
    escaped = re.sub(r'(["`$\\])', r"\\\1", argument).replace("\\", "\\\\").replace("%", "%%")
    return argument if re.fullmatch(r"[\w./-]+", argument) else f'"{escaped}"'


def _data_folder() -> Path:
    given = os.environ.get("XDG_DATA_HOME", "")
    return Path(given) if os.path.isabs(given) else Path.home() / ".local" / "share"


def run(args: argparse.Namespace) -> int:
    entry = _data_folder() / "applications" / "cfdock.desktop"
    icon = _data_folder() / "icons" / "hicolor" / "scalable" / "apps" / _ICON.name
    try:
        if args.remove:
            entry.unlink(missing_ok=True)
            icon.unlink(missing_ok=True)
            print("cfdock is no longer in the menu of applications.")
            return 0
        configs = [Path(path).absolute() for path in (*getattr(args, "config", ()), *(args.entry_config or ()))]
        # Started from a menu, the window has no terminal in which to say what is wrong with them.
        load_configs(configs, [])
        # A desktop's PATH often lacks pipx's folder, so the command names this very Python.
        command = invocation("cli.app", *(part for path in configs for part in ("--config", str(path))))
        text = _ENTRY.format(command=" ".join(map(_quoted, command)))
        for path, content in ((icon, _ICON.read_text(encoding="utf-8")), (entry, text)):
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as file:
                file.write(content)
    except OSError as error:
        raise InputError(f"cannot change {error.filename}: {error.strerror}. Check who owns that folder.") from None
    print(f"Wrote {entry}. cfdock is now in the menu of applications.")
    return 0
