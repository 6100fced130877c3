"""What `cfdock tune` and `cfdock calibrate seat` share: the file that they write, and what they print."""

import contextlib
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cli.common import say, say_too_poor
from config.fragment import Setting, fragment_text
from host.errors import InputError
from host.replacing import replacing


def check_new_file(path: Path) -> None:
    """Before the work, so that none is wasted."""
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and may be your config. Name a new file for the fragment.")
    if not os.path.isdir(path.parent) or not os.access(path.parent, os.W_OK | os.X_OK):
        raise InputError(f"cannot write {path}: its folder is missing or read-only. Choose another place.")


def deliver(
    out: Path, heading: Sequence[str], settings: Sequence[Setting], result: dict[str, Any], *, as_json: bool
) -> int:
    """`result` has `problems`, `simulated` and `fit`. Gives the exit status."""
    problems = result["problems"]
    text = fragment_text([*heading, *["It is simulated, and fits no real vehicle."] * result["simulated"]], settings)
    if problems:
        say_too_poor(problems)
    else:
        with replacing(out, overwrite=False) as file:
            file.write(text)
        say(f"Wrote {out}. Give it as a second --config, or copy it into yours.")
    with contextlib.suppress(OSError):
        if as_json:
            print(json.dumps({"ok": not problems} | result | {"fragment": None if problems else str(out)}), flush=True)
        elif not problems:
            print(text, end="", flush=True)
    return 1 if problems else 0
