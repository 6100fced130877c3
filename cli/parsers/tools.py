"""Looking after the vehicles, and this computer."""

import argparse

from cli.parsers.shared import AS_JSON, SETTINGS, Commands

_THROTTLES = range(1, 31)  # per cent; up to `MOST_THROTTLE` in radio/propeller_test.py, which is slow to import


def _throttle(text: str) -> int:
    digits = text.strip().removesuffix("%")
    if not digits.isdecimal() or int(digits) not in _THROTTLES:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole percentage from {_THROTTLES[0]} to {_THROTTLES[-1]}")
    return int(digits)


def add_commands(commands: Commands) -> None:
    def add_job(name: str, summary: str) -> argparse.ArgumentParser:
        job = commands.add(name, summary, SETTINGS, AS_JSON, module="servicing")
        job.add_argument("--vehicle", dest="role", choices=("active", "passive"), required=True, help="which one")
        return job

    reboot = add_job("reboot", "reboot a vehicle on the ground by radio, which unlocks it")
    reboot.add_argument("--force", action="store_true", help="even if it is silent; you can see it on the ground")
    test = add_job("propeller-test", "turn each motor of a vehicle on the ground, and measure the vibration")
    test.add_argument("--yes", action="store_true", help="turn the motors without asking")
    test.add_argument("--throttle", type=_throttle, metavar="PERCENT", help="for brushless motors (default: idle)")
    add_job("last-assert", "show why a vehicle's firmware last restarted by itself")

    commands.add("gamepad", "try a gamepad's abort and kill buttons, with no vehicle")
    entry = commands.add("desktop-entry", "put cfdock in this user's menu of applications", module="desktop_entry")
    entry.add_argument("--remove", action="store_true", help="take it out again")
    entry.add_argument(
        "--config", dest="entry_config", action="append", metavar="FILE", help="open with these settings"
    )
