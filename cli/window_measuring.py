"""Runs `cfdock doctor`, `tune --from-log` and `calibrate seat` for the window, and reads what they give."""

import itertools
import json
import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from config.files import save_config
from config.fragment import Setting
from config.settings import Config
from flightlog.places import new_log_path
from gui.source import Measurement
from host.errors import InputError
from host.processes import run_module
from missions.snapshot import Check

_ABOUT_THE_LAB = ("vehicles", "active.uri", "passive.uri", "mocap server")
"""The doctor's findings that later steps of the set-up answer for."""


def check_computer(config: Config) -> list[Check]:
    with tempfile.TemporaryDirectory(prefix="cfdock-") as folder:
        save_config(config, given := Path(folder, "given.yaml"))
        checks = [Check(**check) for check in _result_of(["doctor", "--config", str(given)])["checks"]]
    return [_excused(check) if config.is_simulated else check for check in checks if check.name not in _ABOUT_THE_LAB]


def _excused(check: Check) -> Check:
    if check.passed is False and check.name.startswith("Crazyradio"):
        return replace(check, passed=None, detail=f"{check.detail.rstrip('.')}. The simulator needs none")
    return check


def fit_tune(log: Path) -> Measurement:
    return _measure(["tune", "--from-log", str(log.absolute())], _unused_name(log, "tune"))


def measure_seat(config: Config) -> Measurement:
    beside = new_log_path(config)
    try:
        beside.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create {beside.parent}: {error.strerror}. Set logs.folder to another place") from None
    with tempfile.TemporaryDirectory(prefix="cfdock-") as folder:
        save_config(config, given := Path(folder, "given.yaml"))
        return _measure(["calibrate", "seat", "--config", str(given)], _unused_name(beside, "seat"))


def _unused_name(log: Path, what: str) -> Path:
    names = (f"{log.stem}_{what}{f'-{number}' if number > 1 else ''}.yaml" for number in itertools.count(1))
    return next(path for path in map(log.absolute().with_name, names) if not os.path.lexists(path))


def _result_of(command: list[str]) -> dict[str, Any]:
    """In a process of its own, since a fit in a thread would slow the window."""
    ended = run_module("cli.app", [*command, "--json"])
    try:
        result: dict[str, Any] = json.loads(ended.stdout)
    except ValueError:
        lines = ended.stderr.strip().splitlines() or [f"`cfdock {command[0]}` ended with status {ended.returncode}"]
        raise InputError(lines[-1].removeprefix("cfdock: ")) from None
    if "error" in result:
        raise InputError(result["error"])
    return result


def _measure(command: list[str], out: Path) -> Measurement:
    result = _result_of([*command, "--out", str(out)])
    if not result["ok"]:
        return Measurement(problems=tuple(result["problems"]), simulated=result["simulated"])
    return Measurement(settings=_settings_in(out), fragment=out, simulated=result["simulated"])


def _settings_in(fragment: Path) -> tuple[Setting, ...]:
    """A line at a time, as `fragment_text` wrote them, because the uncertainties are in the comments."""
    settings, section = [], ""
    for line in fragment.read_text(encoding="utf-8").splitlines():
        if line.startswith("  "):
            entry, _, comment = line.partition("  # ")
            ((name, value),) = yaml.safe_load(entry).items()
            settings.append(Setting(f"{section}.{name}", value, comment))
        elif not line.startswith("#"):
            section = line.removesuffix(":")
    return tuple(settings)
