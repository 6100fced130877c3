"""The socket to a user's script: a JSON object on each line. It never blocks, whatever the script does."""

import contextlib
import json
import os
import socket
from typing import Any

Message = dict[str, Any]
_CHUNK = 1 << 16  # bytes


class ScriptLine:
    def __init__(self, descriptor: int, script_pid: int) -> None:
        self.socket = socket.socket(fileno=descriptor)
        self.socket.setblocking(False)
        self._script_pid = script_pid
        self._closed = False
        self._received = self._unsent = b""

    @property
    def alive(self) -> bool:
        """A process that the script forked keeps the socket open, so the script itself is looked for too."""
        return not self._closed and os.getppid() == self._script_pid

    def receive(self) -> list[Message]:
        try:
            data = self.socket.recv(_CHUNK)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        self._closed = not data
        *lines, self._received = (self._received + data).split(b"\n")
        messages = []
        for line in lines:
            # Ctrl-C can cut a line short.
            with contextlib.suppress(ValueError):
                messages.append(json.loads(line))
        return messages

    def send(self, message: Message) -> None:
        self._unsent += f"\n{json.dumps(message)}\n".encode()
        self.flush()

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            if self._unsent:
                self._unsent = self._unsent[self.socket.send(self._unsent) :]
