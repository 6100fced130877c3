"""The script's end of the socket to its agent (`cli/scripting/agent.py`), which answers each call at once."""

import contextlib
import itertools
import json
import os
import select
import socket
import subprocess
import threading
from typing import Any

from cfdock._errors import InputError
from cfdock._start import invocation

Message = dict[str, Any]
_CHUNK = 1 << 16  # bytes
_LOOK_AGAIN_MS = 100


class LinkLost(Exception):
    """The agent has gone."""


def _plain(value: Any) -> Any:
    """Paths, and numpy's numbers and arrays."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise InputError(f"{value!r:.80} cannot be used. Give a number, a text, True or False, or a list of those.")


class Link:
    """Any thread may call, and so may a signal's handler. A call that Ctrl-C cuts short spoils no later one."""

    def __init__(self) -> None:
        self._socket, theirs = socket.socketpair()
        with theirs:
            # In a session of its own, Ctrl-C and a closed terminal do not reach it.
            self._agent = subprocess.Popen(
                invocation("cli.scripting.agent", str(theirs.fileno()), str(os.getpid())),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self._socket.setblocking(True)
        self._lock = threading.RLock()
        self._ids = itertools.count()
        self._received = b""
        self._replies: dict[int, Message] = {}
        self._owner = os.getpid()

    @property
    def is_ours(self) -> bool:
        """False in a process that the script has forked."""
        return os.getpid() == self._owner

    def call(self, call: str, **arguments: Any) -> Message:
        if not self.is_ours:
            raise InputError("a flight belongs to the process that opened it. Use a thread instead.")
        with self._lock:
            number = next(self._ids)
            line = json.dumps({"id": number, "call": call, **arguments}, default=_plain)
            try:
                self._socket.sendall(f"\n{line}\n".encode())
                while number not in self._replies:
                    self._receive()
            except (OSError, ValueError):
                raise LinkLost from None
            reply = self._replies.pop(number)
        if "bad_input" in reply:
            raise InputError(reply["bad_input"])
        return reply

    def close(self) -> None:
        """Waits for the agent, which ends when the vehicles are down."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()
        self._agent.wait()

    def _receive(self) -> None:
        # With a time limit, since a signal's handler that calls too may take this call's reply.
        waiting = select.poll()
        waiting.register(self._socket, select.POLLIN)
        if not waiting.poll(_LOOK_AGAIN_MS):
            return
        try:
            data = self._socket.recv(_CHUNK, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return
        if not data:
            raise LinkLost
        *lines, self._received = (self._received + data).split(b"\n")
        for line in filter(None, lines):
            with contextlib.suppress(ValueError):
                reply = json.loads(line)
                self._replies[reply["id"]] = reply
