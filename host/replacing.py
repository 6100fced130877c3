"""Writes a file whole or not at all, and never over a flight log."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from host.errors import InputError

_START_OF_A_LOG = b"\x89MCAP"


def start_of(path: Path, size: int) -> bytes:
    """Of what writing there would destroy; empty if nothing."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(size)
    return b""


def refuse_if_a_log(path: Path) -> None:
    if start_of(path, len(_START_OF_A_LOG)) == _START_OF_A_LOG:
        raise InputError(f"{path} is a log, and a log is never overwritten. Choose another name.")


@contextmanager
def replacing(path: Path, *, overwrite: bool = True) -> Iterator[TextIO]:
    """Writes beside the target and renames: nobody sees half a file, and an error leaves the old one."""
    refuse_if_a_log(path)
    special = os.path.exists(path) and not os.path.isfile(path)
    target = path if special else Path(os.path.realpath(path))
    partial = target if special else target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with partial.open("w", encoding="utf-8") as file:
            yield file
        if not special:
            if not overwrite:
                # Claims the name, or fails, in one step.
                path.open("x").close()
            partial.replace(target)
    except FileExistsError:
        raise InputError(f"{path} exists, and is left as it is. Choose another name, or move it away.") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        if not special and os.path.exists(partial):
            partial.unlink()
