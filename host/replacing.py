"""Writes a file whole, or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from host.errors import InputError


@contextmanager
def replacing(path: Path, *, overwrite: bool = True) -> Iterator[TextIO]:
    """Writes beside the target and renames: nobody sees half a file, and an error leaves the old one."""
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
