"""Starting and stopping this program's processes."""

import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from host.scheduling import run_as_usual

ROOT = Path(__file__).resolve().parent.parent


def _invocation(module: str, arguments: Sequence[str]) -> list[str]:
    """For one of our modules, from wherever this one came from and never from the user's folders."""
    return [sys.executable, "-P", str(ROOT / "cfdock" / "_start.py"), module, *arguments]


def run_module(module: str, arguments: Sequence[str]) -> subprocess.CompletedProcess[str]:
    """Waits for it, and gives what it printed."""
    command = _invocation(module, arguments)
    return subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)


def start_module(
    module: str,
    arguments: Sequence[str],
    *,
    stdin: int = subprocess.DEVNULL,
    subordinate: bool = False,
    pass_fds: Sequence[int] = (),
) -> subprocess.Popen[bytes]:
    """Starts it, without waiting.

    It gets a session of its own, so that Ctrl-C or a closed terminal cannot stop it in mid-flight.
    A subordinate one is silent, and shares the session of a parent that is already safe: alone in a session,
    a process that mostly sleeps can wait seconds for a busy Linux machine to run it.
    """
    command = _invocation(module, arguments)
    process = subprocess.Popen(
        command,
        start_new_session=not subordinate,
        stdin=stdin,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL if subordinate else None,
        pass_fds=pass_fds,
    )
    run_as_usual(process.pid)
    return process


def start_connected(
    module: str, arguments: Sequence[str] = (), keep_open: Sequence[int] = (), *, subordinate: bool = False
) -> tuple[subprocess.Popen[bytes], socket.socket]:
    """The same, with a socket whose other end is the descriptor in the child's first argument."""
    ours, theirs = socket.socketpair()
    with theirs:
        descriptor = theirs.fileno()
        process = start_module(
            module, [str(descriptor), *arguments], pass_fds=[descriptor, *keep_open], subordinate=subordinate
        )
    return process, ours


def on_stop_signals(handle: Callable[[str], None]) -> None:
    """Ctrl-C, SIGTERM and a closed terminal. The handler gets the signal's name."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda caught, _frame: handle(signal.Signals(caught).name))
