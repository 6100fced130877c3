"""Runs a job of the Vehicle menu in a process of its own, which leaves the vehicle safe even if the window dies."""

import contextlib
from multiprocessing.connection import Connection

from config.settings import Config
from host.processes import start_connected
from missions.snapshot import Role
from station.service_jobs import Job, JobResult


class LaunchedJob:
    def __init__(self, config: Config, job: Job, role: Role) -> None:
        self._process, ours = start_connected("cli.servicing")
        self._connection = Connection(ours.detach())
        self._result: JobResult | None = None
        self._connection.send((config, job, role))

    def poll(self) -> JobResult | None:
        """The result, once the process has ended and so has let go of the vehicle."""
        if self._result is None and self._process.poll() is not None:
            try:
                self._result = self._connection.recv()
            except (EOFError, OSError):
                cause = f"its process died (status {self._process.returncode})"
                self._result = JobResult(False, f"{cause}. Keep clear of the vehicle until its motors are still.")
            self._connection.close()
        return self._result

    def stop(self) -> None:
        with contextlib.suppress(OSError):
            self._connection.send(None)
