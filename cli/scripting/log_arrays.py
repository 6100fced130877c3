"""Reads a log for `cfdock.read_log`, and writes it to standard output as numpy's archive of arrays."""

import io
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from flightlog.arrays import tables
from flightlog.reader import read_log
from host.errors import InputError


def main() -> None:
    arrays: dict[str, Any] = {}
    about: dict[str, Any]
    try:
        log = read_log(Path(sys.argv[1]))
        arrays = {f"{name}:{field}": array for name, table in tables(log).items() for field, array in table.items()}
        about = {"settings": log.settings, "simulated": log.simulated, "truncated": log.truncated}
    except InputError as error:
        about = {"bad_input": str(error)}
    archive = io.BytesIO()
    np.savez(archive, about=json.dumps(about), **arrays)
    sys.stdout.buffer.write(archive.getbuffer())


if __name__ == "__main__":
    main()
