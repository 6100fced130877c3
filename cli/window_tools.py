"""What the window may ask of the parts that it cannot import."""

import contextlib
from pathlib import Path

from cli.launch import LaunchedFlight
from cli.window_measuring import check_computer, fit_tune, measure_seat
from cli.window_servicing import LaunchedJob
from config.lab import Mocap
from config.settings import Config
from config.uris import RadioUri, parse_uri
from flightlog.places import unused_name
from gui.source import Tools
from host.errors import InputError
from host.processes import run_module, start_module
from sim.faults import configured_faults

_SLASHES_IN_A_WHOLE_URI = 5


def _report_beside(log: Path) -> Path:
    """In a process of its own, since drawing it in a thread would slow the window. No file is overwritten."""
    page = unused_name(log.absolute().with_name(log.stem), ".html")
    ended = run_module("cli.app", ["report", str(log.absolute()), "--out", str(page)])
    if ended.returncode:
        lines = ended.stderr.strip().splitlines() or [f"`cfdock report` ended with status {ended.returncode}"]
        raise InputError(lines[-1].removeprefix("cfdock: "))
    return page


def _launch(config: Config) -> LaunchedFlight:
    configured_faults(config)
    return LaunchedFlight(config)


def _replay(log: Path) -> None:
    start_module("cli.app", ["replay", str(log.absolute())])


def _scan(typed: list[str]) -> list[str]:
    from radio.scan import scan_for_vehicles
    from station.claims import require_free_air

    require_free_air()
    known = []
    for text in typed:
        with contextlib.suppress(ValueError):
            if text.count("/") >= _SLASHES_IN_A_WHOLE_URI and isinstance(uri := parse_uri(text), RadioUri):
                known.append(uri._replace(rate_limit=None))
    return scan_for_vehicles(known[0].dongle if known else "0", [str(uri) for uri in known])


def _find_bodies(mocap: Mocap) -> list[str]:
    from mocap.survey import bodies_seen

    return bodies_seen(mocap)


TOOLS = Tools(
    _launch, _replay, _report_beside, _scan, _find_bodies, fit_tune, measure_seat, check_computer, start_job=LaunchedJob
)
