"""`cfdock reboot`, `propeller-test` and `last-assert`. Run as a module, it does one of them for the window."""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path

from cli.common import printable, say, settings
from cli.terminal import answers_yes
from config.files import load_config, save_config
from config.settings import Config
from host.errors import InputError
from host.processes import on_stop_signals, start_module
from station.service_jobs import PROPELLER_WARNING, Job, JobResult
from station.servicing import Order, carry_out

_POLL_PERIOD = 0.05  # s
_VERDICTS = {True: "ok", False: "FAILED", None: ""}


@contextlib.contextmanager
def _with_vehicles(config: Config) -> Iterator[Config]:
    """If the settings name none, those of a simulator that lasts as long as this."""
    if config.names_vehicles:
        yield config
        return
    with tempfile.TemporaryDirectory(prefix="cfdock-") as folder:
        given, served = Path(folder, "given.yaml"), Path(folder, "served.yaml")
        save_config(config, given)
        arguments = ["sim", "--config", str(given), "--write-config", str(served), "--attached"]
        with start_module("cli.app", arguments, stdin=subprocess.PIPE) as simulator:
            while not served.exists():
                if simulator.poll() is not None:
                    raise InputError("the built-in simulator did not start. Run `cfdock sim` to see why.")
                time.sleep(_POLL_PERIOD)
            yield load_config(served)


def _do(order: Order, config: Config, should_stop: Callable[[], bool]) -> JobResult:
    with _with_vehicles(config) as reachable:
        return carry_out(order, reachable, should_stop)


def run(args: argparse.Namespace) -> int:
    config, percent = settings(args), getattr(args, "throttle", None)
    order = Order(Job(args.command), args.role, percent and percent / 100, getattr(args, "force", False))
    if not config.names_vehicles:
        say("No vehicles are configured: using the built-in simulator.")
    # A signal must not end this with a vehicle's power off, or its motors turning.
    stops: list[str] = []
    on_stop_signals(stops.append)
    agreed = True
    if order.job is Job.PROPELLER_TEST:
        say(f"{PROPELLER_WARNING} Ctrl-C stops them.")
        agreed = args.yes or answers_yes(f"Turn the {order.role} vehicle's motors?", lambda: not stops)
    declined = JobResult(False, "No motor was turned. Answer y, or pass --yes.")
    result = _do(order, config, lambda: bool(stops)) if agreed else declined
    if args.json:
        about = {"vehicle": order.role, "simulated": config.is_simulated}
        print(json.dumps(about | {"passed": result.passed, "summary": result.summary} | result.facts))
    else:
        for row in result.rows:
            print(f"{_VERDICTS[row.passed]:>6}  {row.name}: {row.detail}")
        print(printable(f"{'Simulated: ' * config.is_simulated}{result.summary}"))
    return 0 if result.passed else 1


def _serve_the_window(window: Connection) -> None:
    """Anything more from the window stops the job, and so does its end."""
    stops: list[str] = []
    on_stop_signals(stops.append)
    config, job, role = window.recv()
    try:
        result = _do(Order(job, role), config, lambda: bool(stops) or window.poll())
    except InputError as error:
        result = JobResult(False, str(error))
    window.send(result)


if __name__ == "__main__":
    with contextlib.suppress(EOFError, BrokenPipeError):
        _serve_the_window(Connection(int(sys.argv[1])))
