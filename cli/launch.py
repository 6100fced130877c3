"""Starts a flight for a front end: the flight process and, when no vehicles are named, the simulator."""

import contextlib
import os
import subprocess
import tempfile
from multiprocessing.connection import Connection
from pathlib import Path

from config.files import load_config, save_config
from config.settings import Config
from flightlog.places import new_log_path
from host.processes import start_connected, start_module
from missions.requests import Leave, Request, ScriptReport
from missions.snapshot import Command, Decline, Heartbeat, Nudge, Snapshot
from sim.faults import parse_fault, usable_faults
from station.publisher import Update

_SIMULATOR_EXIT_TIME = 3.0

_Message = Command | Nudge | Decline | Request | Leave | None


class LaunchedFlight:
    """No method blocks. Unless `log` names a reserved file, the flight is recorded in the folder of logs.

    Keep polling: the flight takes that as the sign that an operator is there.
    """

    def __init__(self, config: Config, *, log: Path | None = None, record: bool = True) -> None:
        self.config = config
        self.running = True
        self.error: str | None = None
        self.script_reports: list[ScriptReport] = []
        """Only a flight that is sent a `Request` gives these. They gather here until they are taken."""
        self._unsent: list[_Message] | None = []
        self._simulator: subprocess.Popen[bytes] | None = None
        self._picture: Path | None = None
        self._newest: Snapshot | None = None
        lifeline = []
        if not config.names_vehicles:
            self._folder = tempfile.TemporaryDirectory(prefix="cfdock-")
            given, self._served = (Path(self._folder.name) / name for name in ("given.yaml", "served.yaml"))
            save_config(config, given)
            arguments = ["sim", "--config", str(given), "--write-config", str(self._served), "--attached"]
            if config.sim.camera == "rendered":
                self._picture = given.with_name("camera.jpg")
                arguments += ["--picture", str(self._picture)]
            self._simulator = start_module("cli.app", arguments, stdin=subprocess.PIPE)
            # The flight process holds the simulator's input open too, so it can land even if this one dies.
            lifeline = [self._simulator.stdin.fileno()] if self._simulator.stdin else []
        logs = [str(log or new_log_path(config))] if record else []
        self._process, ours = start_connected("station.process", logs, keep_open=lifeline)
        self._connection = Connection(ours.detach())
        if config.names_vehicles:
            self._begin(config)

    def send(self, command: _Message) -> None:
        if self._unsent is not None:
            self._unsent.append(command)
        else:
            self._tell(command)

    def _tell(self, message: object) -> None:
        if self.running:
            with contextlib.suppress(OSError):
                self._connection.send(message)

    @property
    def faults(self) -> dict[str, tuple[str, ...]]:
        """The modes of each part that `inject` takes; none without the built-in simulator."""
        return usable_faults(self.config) if self._simulator else {}

    def inject(self, fault: str) -> None:
        """Such as `camera:off@now/2`."""
        text = parse_fault(fault, self.config, running=True).text
        if self.running and self._simulator and self._simulator.stdin:
            with contextlib.suppress(OSError):
                os.write(self._simulator.stdin.fileno(), f"{text}\n".encode())

    def camera_picture(self) -> bytes | None:
        """As JPEG. Only the built-in simulator's rendered camera has one."""
        with contextlib.suppress(OSError):
            return self._picture.read_bytes() if self._picture else None
        return None

    def close(self) -> None:
        """The flight aborts, lands and ends. Keep polling until `running` is False."""
        self.send(None)

    def poll(self, *, keys_work: bool = True) -> list[Snapshot]:
        """Unless the operator's `keys_work`, the flight is not told that one is there."""
        if self.running and self._simulator and self._unsent is not None:
            if self._served.exists():
                self._begin(load_config(self._served))
                if self._picture is None:
                    self._folder.cleanup()
            elif self._simulator.poll() is not None:
                self.error = "the built-in simulator did not start"
                self._end()
        snapshots = []
        try:
            while self.running and self._connection.poll():
                message: Update | ScriptReport | str = self._connection.recv()
                if isinstance(message, str):
                    self.error = message
                elif isinstance(message, ScriptReport):
                    self.script_reports.append(message)
                else:
                    self._newest = message.after(self._newest)
                    snapshots.append(self._newest)
        except (EOFError, OSError):
            self._end()
        if snapshots and keys_work:
            # Only in answer, so that a stalled flight process cannot fill the socket and block this one.
            self._tell(Heartbeat())
        return snapshots

    def _begin(self, config: Config) -> None:
        unsent, self._unsent = self._unsent or [], None
        self._tell(config)
        self._tell(Heartbeat())
        for command in unsent:
            self.send(command)

    def _end(self) -> None:
        self.running = False
        self._connection.close()
        if status := self._process.wait():
            self.error = self.error or f"the flight process died (status {status}). The vehicles are on their own"
        if self._simulator and self._simulator.stdin:
            self._simulator.stdin.close()
            try:
                self._simulator.wait(_SIMULATOR_EXIT_TIME)
            except subprocess.TimeoutExpired:
                self._simulator.kill()
                self._simulator.wait()
            self._folder.cleanup()
