"""Starts one of cfdock's own programs, such that no file of the user's can stand in for a module of ours.

Run as a file, its arguments are the module and that module's own.
"""

import importlib
import os
import runpy
import sys
from importlib.machinery import ModuleSpec, PathFinder

_ROOT = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


class _LabsOwnMocap:
    """Labs build `motioncapture` themselves for the closed backends, so PYTHONPATH still decides which is loaded."""

    def __init__(self) -> None:
        self._path = list(sys.path)

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(fullname, self._path) if fullname == "motioncapture" else None


def _put_ours_first() -> None:
    """The user's folders go last, where a library that is installed only there is still found."""
    sys.meta_path.insert(0, _LabsOwnMocap())
    given = os.environ.get("PYTHONPATH")
    users = {os.path.abspath(folder) for folder in given.split(os.pathsep)} if given else set()
    if sys.path and not sys.flags.safe_path:
        users.add(os.path.abspath(sys.path[0]))
    sys.path.sort(key=lambda folder: os.path.abspath(folder) in users - {_ROOT})
    if _ROOT not in sys.path or os.path.exists(os.path.join(_ROOT, "main.py")):
        sys.path.insert(0, _ROOT)


def invocation(module: str, *arguments: str) -> list[str]:
    return [sys.executable, "-P", os.path.abspath(__file__), module, *arguments]


def command() -> int:
    """The `cfdock` command."""
    _put_ours_first()
    return int(importlib.import_module("cli.app").main())


if __name__ == "__main__":
    _put_ours_first()
    # Our arrays are tiny, and a pool of BLAS threads only slows the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
