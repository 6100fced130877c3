"""Names for logs, such that none is ever written over."""

import contextlib
import itertools
import os
import secrets
import stat
import time
from collections.abc import Iterator
from pathlib import Path

from config.settings import Config
from host.errors import InputError


def new_log_path(config: Config) -> Path:
    """It does not touch the disk, which may be stalled."""
    kind = "simulated" if config.is_simulated else "flight"
    return config.logs.path / f"{time.strftime('%Y-%m-%d_%H%M%S')}_{kind}_{secrets.token_hex(2)}.mcap"


def newest_log(config: Config) -> Path:
    """Of those in the folder of logs, the one that was written to last."""
    folder, written_at = config.logs.path, {}
    for path in folder.glob("*.mcap"):
        with contextlib.suppress(OSError):
            found = path.stat()
            if stat.S_ISREG(found.st_mode) and found.st_size:
                written_at[path] = found.st_mtime_ns
    if not written_at:
        raise InputError(
            f"there is no flight log in {folder}. Fly first, name a log, or give the --config that sets logs.folder."
        )
    return max(written_at, key=lambda path: (written_at[path], path.name))


def unused_name(wanted: Path, suffix: str = "") -> Path:
    """`wanted` with the suffix added or, if that is taken, with -2, -3 and so on before the suffix."""
    names = (f"{wanted.name}{f'-{number}' if number > 1 else ''}{suffix}" for number in itertools.count(1))
    return next(path for path in map(wanted.with_name, names) if not os.path.lexists(path))


@contextlib.contextmanager
def reserved(path: Path | None) -> Iterator[Path | None]:
    """Claims a name that the user chose, and gives it up again if nothing was recorded under it."""
    if path is None or _is_stream(path):
        yield path and path.absolute()
        return
    try:
        os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666))
    except FileExistsError:
        raise InputError(f"{path} exists, and a log is never overwritten. Give --log a new file name.") from None
    except OSError as error:
        raise InputError(f"cannot create the log {path}: {error.strerror}. Give --log another place.") from None
    try:
        yield path.absolute()
    finally:
        with contextlib.suppress(OSError):
            if path.stat().st_size == 0:
                path.unlink()


def _is_stream(path: Path) -> bool:
    """A pipe or a device such as /dev/null holds nothing that could be lost."""
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)
