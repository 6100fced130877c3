"""The two ways to begin a flight."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from cfdock._errors import Error
from cfdock._flight import Flight
from cfdock._link import Link, LinkLost

File = str | os.PathLike[str]


def connect(
    config: File | Sequence[File],
    *,
    settings: Mapping[str, Any] | None = None,
    log: File | None = None,
    window: bool = False,
) -> Flight:
    """Connects to the vehicles that `config` names, and waits for preflight's verdict. Nothing is armed.

    `config` is a YAML file, or several of which a later one wins. `settings` win over those, as `--set` does:
    `{"mission.height": 1.2}`. `log` is a new file, in place of one in the folder of logs. With `window`, the window
    shows the flight, and its Esc and Space work. Raises `InputError` if any of these cannot be used.
    """
    return _open(config, settings, log, window=window, simulate=False)


def simulate(
    config: File | Sequence[File] = (),
    *,
    seed: int | None = None,
    faults: str | Sequence[str] = (),
    settings: Mapping[str, Any] | None = None,
    log: File | None = None,
    window: bool = False,
) -> Flight:
    """As `connect`, but on a simulator of its own, in real time. Any vehicles that `config` names are left alone.

    `seed` chooses the simulated lab's errors. A fault is written as for `--fault`: `"camera:off@close/2"`.
    """
    faults = [faults] if isinstance(faults, str) else [str(fault) for fault in faults]
    return _open(config, settings, log, window=window, simulate=True, seed=seed, faults=faults)


def _open(config: File | Sequence[File], settings: Mapping[str, Any] | None, log: File | None, **rest: Any) -> Flight:
    configs = [os.fspath(name) for name in ([config] if isinstance(config, str | os.PathLike) else config)]
    opening = {"configs": configs, "settings": dict(settings or {}), "log": log and os.fspath(log), **rest}
    link = Link()
    try:
        link.call("open", **opening)
        return Flight(link)
    except BaseException as error:
        link.close()
        if isinstance(error, LinkLost):
            raise Error("cfdock's own process did not start. See its message above, or run `cfdock doctor`.") from None
        raise
