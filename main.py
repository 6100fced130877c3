"""Runs cfdock from a checkout, in the environment that `make setup` builds if there is one."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

if __name__ == "__main__":
    environment = Path(__file__).resolve().parent / ".venv"
    python = environment / "bin" / "python"
    if not (find_spec("_cfdock_core") and find_spec("cflib")) and python.exists() and Path(sys.prefix) != environment:
        os.execv(python, [str(python), *sys.argv])

    from cli.app import main

    sys.exit(main())
