"""`cfdock doctor`: whether this computer is fit to fly, with the fix for whatever is not."""

import argparse
import importlib.metadata
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import asdict
from urllib.parse import urlparse

from cli.common import printable, say, settings
from cli.window import has_display, require_qt
from config.settings import Config
from host.errors import InputError
from missions.snapshot import Check
from mocap.reader import INSTALL_ADVICE, OWN_BACKEND
from mocap.survey import bodies_seen
from radio import dongles
from radio.scan import scan_for_vehicles, without_dongle
from station.claims import require_free_air
from station.control import tell_stations

_VERDICTS = {True: "ok", False: "FAILED", None: "note"}


def _dongles(needed: bool) -> tuple[list[Check], list[str]]:
    """Also gives the numbers of those that can be used."""
    failed = False if needed else None
    try:
        found = dongles.plugged_in()
    except InputError as error:
        return [Check("Crazyradio", failed, str(error))], []
    if not found:
        return [Check("Crazyradio", failed, "none is plugged in. Plug one in, not through a hub")], []
    checks, usable = [], []
    for number, (serial, _device) in enumerate(found):
        name = f"Crazyradio {number}"
        try:
            dongle = dongles.DONGLES.claim(str(number))
        except InputError as error:
            checks.append(Check(name, failed, str(error)))
            continue
        checks.append(Check(name, True, f"serial {serial or 'unknown'}, firmware {dongle.radio.version:g}"))
        dongles.DONGLES.release(dongle)
        usable.append(str(number))
    if len(found) == 1:
        advice = "there is none, so the vehicles share one. That is quickest with both on the same channel at 2M"
        checks.append(Check("second Crazyradio", None, advice))
    return checks, usable


def _vehicles(uris: dict[str, str], usable: list[str]) -> Iterator[Check]:
    if not usable:
        yield Check("vehicles", None, "there is no Crazyradio to scan with")
        return
    say("Scanning for vehicles...")
    try:
        require_free_air()
        found = scan_for_vehicles(usable[0], uris.values())
    except InputError as error:
        yield Check("vehicles", False, str(error))
        return
    remedy = "Switch it on, and read its channel and address in cfclient over USB"
    yield Check("vehicles", bool(found), ", ".join(found) or f"no vehicle answers at the usual addresses. {remedy}")
    for role, uri in uris.items():
        try:
            dongle = dongles.DONGLES.claim(urlparse(uri).netloc)
        except InputError as error:
            yield Check(f"{role}.uri", False, str(error))
            continue
        dongles.DONGLES.release(dongle)
        if obstacle := dongle.cannot_reach(dongles.Tuning(*without_dongle(uri)[:2], ())):
            yield Check(f"{role}.uri", False, obstacle)
            continue
        answers = without_dongle(uri) in map(without_dongle, found)
        yield Check(f"{role}.uri", answers, f"{uri} answers" if answers else f"{uri} does not answer. {remedy}")


def _radios(config: Config) -> Iterator[Check]:
    named = {"active": config.active.uri, "passive": config.passive.uri}
    uris = {role: uri for role, uri in named.items() if uri and uri.startswith("radio://")}
    if tell_stations("hello")[0]:
        # Opening a dongle resets it, and a scan takes packets that were meant for the station.
        yield Check("Crazyradio", False, "busy: a cfdock station is running, so the radios are left alone. Close it")
        return
    checks, usable = _dongles(needed=bool(uris) or not config.names_vehicles)
    yield from checks
    yield from _vehicles(uris, usable)


def _window() -> Iterator[Check]:
    if not has_display():
        yield Check("display", None, "there is none. `cfdock fly` needs none; for the window, set DISPLAY")
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    try:
        require_qt()
        yield Check("Qt", True, "starts")
    except InputError as error:
        yield Check("Qt", False, " ".join(str(error).split()))
    for package in ("opencv-python", "opencv-contrib-python"):
        if next(iter(importlib.metadata.distributions(name=package)), None):
            fix = f"pip uninstall {package}, then pip install --force-reinstall opencv-python-headless"
            yield Check("OpenCV", False, f"{package} brings a Qt of its own, which clashes with ours. Run {fix}")


def _opencv() -> Iterator[Check]:
    try:
        importlib.import_module("onboard.camera")
    except InputError as error:
        yield Check("OpenCV's version", False, str(error))
    else:
        yield Check("OpenCV's version", True, importlib.import_module("cv2").__version__)


def _mocap(config: Config) -> Iterator[Check]:
    if config.system.is_on_board:
        label = config.system.label
        yield Check("positioning", None, f"{label} needs nothing on this computer. `cfdock check` checks the decks")
        return
    # In a child, because a binary built for another Python can crash on import.
    command = [sys.executable, "-P", "-c", "import motioncapture; print(motioncapture.__version__)"]
    probe = subprocess.run(command, capture_output=True, text=True, check=False)
    if probe.returncode:
        cause = (probe.stderr.strip().splitlines() or ["it crashes"])[-1]
        trouble = f"cannot be loaded ({cause}). {INSTALL_ADVICE}"
        if config.mocap.backend != OWN_BACKEND:
            yield Check("motioncapture", False, trouble)
            return
        yield Check("motioncapture", None, f"{trouble}. Motive and the simulator do not need it")
    else:
        yield Check("motioncapture", True, f"version {probe.stdout.strip()}")
    if not config.names_vehicles:
        return
    try:
        names = bodies_seen(config.mocap)
    except InputError as error:
        yield Check("mocap server", False, str(error))
        return
    missing = [f"{role}.body" for role in ("active", "passive") if getattr(config, role).body not in names]
    remedy = f". Uncover the vehicles, or correct {' and '.join(missing)}" if missing else ""
    yield Check("mocap server", not missing, f"has {', '.join(map(repr, names)) or 'no bodies'}{remedy}")


def run(args: argparse.Namespace) -> int:
    config = settings(args)
    checks = []
    for findings in (_radios(config), _window(), _opencv(), _mocap(config)):
        for check in findings:
            checks.append(check)
            if not args.json:
                print(printable(f"{_VERDICTS[check.passed]:>6}  {check.name}: {check.detail}"), flush=True)
    passed = all(check.passed is not False for check in checks)
    if args.json:
        print(json.dumps({"passed": passed, "checks": [asdict(check) for check in checks]}))
    return 0 if passed else 1
