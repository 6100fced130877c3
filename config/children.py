"""Starts this program's other processes."""

import os
import socket
import subprocess
import sys
from collections.abc import Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).resolve().parent.parent


def start_module(module: str, arguments: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    """Runs one of our modules from wherever this one came from, never from the working folder.

    It gets a session of its own, so that Ctrl-C or a closed terminal cannot stop it in mid-flight.
    """
    environment = dict(os.environ)
    if (_ROOT / "main.py").exists():
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(_ROOT), environment.get("PYTHONPATH")]))
    # Our arrays are tiny, and a pool of BLAS threads only slows the start.
    environment.setdefault("OPENBLAS_NUM_THREADS", "1")
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL} | options
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(command, env=environment, start_new_session=True, **options)


def start_connected(
    module: str, arguments: Sequence[str] = (), keep_open: Sequence[int] = (), **options: Any
) -> tuple[subprocess.Popen[bytes], Connection]:
    """The same, with a connection whose other end is the descriptor in the child's first argument."""
    ours, theirs = socket.socketpair()
    with theirs:
        descriptor = theirs.fileno()
        process = start_module(
            module, [str(descriptor), *arguments], pass_fds=[descriptor, *keep_open], **options
        )
    return process, Connection(ours.detach())
