"""A flight log as numpy arrays."""

from __future__ import annotations

import io
import json
import os
import subprocess
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from cfdock._errors import Error, InputError
from cfdock._start import invocation

if TYPE_CHECKING:
    from numpy.typing import NDArray

Table = dict[str, "NDArray[Any]"]


class Log(Mapping[str, Table]):
    """A table for each channel, with an array for each field: `log["active/mocap"]["position"]` is n by 3.

    Each table has the times `t`, in order. An unknown number is NaN, and an unknown word is empty.
    """

    def __init__(self, tables: dict[str, Table], about: dict[str, Any]) -> None:
        self._tables = tables
        self.settings: dict[str, Any] = about["settings"]
        """The config as the flight began. The table `settings` has the changes."""
        self.simulated: bool = about["simulated"]
        self.truncated: bool = about["truncated"]
        """The file has no end: the power failed, the disk filled, or it is still being written."""
        outcomes = tables["state"]["outcome"]
        self.outcome: str | None = (str(outcomes[-1]) or None) if len(outcomes) else None

    def __getitem__(self, channel: str) -> Table:
        if (table := self._tables.get(str(channel).lstrip("/"))) is None:
            raise KeyError(f"a log has no channel {channel}. It has {', '.join(self._tables)}")
        return table

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)


def read_log(path: str | os.PathLike[str] | None) -> Log:
    """Reads a flight's `.mcap` file, such as `flight.log`. Raises `InputError` if it is not one."""
    # Only here, since the `cfdock kill` command passes through this package and must start at once.
    import numpy as np

    if path is None:
        raise InputError("there is no log to read: the flight was not recorded. Its events say why.")
    reader = subprocess.run(invocation("cli.scripting.log_arrays", os.fspath(path)), capture_output=True, check=False)
    if reader.returncode:
        raise Error(f"{path} could not be read:\n{reader.stderr.decode(errors='replace')}")
    with np.load(io.BytesIO(reader.stdout)) as archive:
        arrays = dict(archive)
    about = json.loads(str(arrays.pop("about")))
    if "bad_input" in about:
        raise InputError(about["bad_input"])
    tables: dict[str, Table] = {}
    for name, array in arrays.items():
        channel, _, field = name.partition(":")
        tables.setdefault(channel, {})[field] = array
    return Log(tables, about)
