"""Names for logs, such that none is ever written over."""

import contextlib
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
