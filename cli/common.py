"""What several commands need."""

import argparse
import contextlib
import sys
from pathlib import Path

from config.files import load_configs
from config.measurable import Measurement, why_not_measure
from config.settings import Config
from host.errors import InputError


def printable(text: str) -> str:
    """A name from a file or the network must not steer the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in text)


def say(text: str, end: str = "\n") -> None:
    """Progress. A terminal that has gone must not stop a landing."""
    with contextlib.suppress(OSError):
        print(printable(text), end=end, file=sys.stderr, flush=True)


def say_too_poor(problems: list[str]) -> None:
    say("The data is too poor, and nothing was written:" + "".join(f"\n  - {text}." for text in problems))


def require_measurable(config: Config, what: Measurement) -> None:
    if why_not := why_not_measure(config, what):
        command = what if what == "tune" else f"calibrate {what}"
        raise InputError(f"positioning is {config.positioning}, and `cfdock {command}` {why_not}.")


def _remark_on(config: Config) -> None:
    if not config.system.is_on_board and (unread := config.mocap.unread_options):
        say(f"Warning: {unread}.")
    if config.sim.release == "2025.02" and config.sim.firmware != "stock":
        say("The app cannot be built for release 2025.02, so both simulated vehicles have stock firmware.")


def settings(args: argparse.Namespace, *overrides: str) -> Config:
    """The command's own `overrides` win over the user's."""
    alone = [f"mission.alone={args.vehicle}"] if getattr(args, "vehicle", None) else []
    config = load_configs(getattr(args, "config", ()), [*getattr(args, "set", ()), *alone, *overrides])
    sim = config.sim
    changes = {"seed": getattr(args, "seed", sim.seed), "faults": (*sim.faults, *getattr(args, "fault", ()))}
    config = config.model_copy(update={"sim": sim.model_copy(update=changes)})
    # An attached simulator has the settings of a station that has said all this.
    if not getattr(args, "attached", False):
        _remark_on(config)
    if config.sim.faults:
        from sim.faults import configured_faults

        configured_faults(config)
    return config


def default_log(args: argparse.Namespace) -> Path:
    """For a command that was given no log."""
    from flightlog.places import newest_log

    log = newest_log(load_configs(getattr(args, "config", ()), getattr(args, "set", ())))
    say(f"Using the newest log, {log}")
    return log


def flight_settings(args: argparse.Namespace, *overrides: str) -> Config:
    """For a command that connects to vehicles."""
    config = settings(args, *overrides)
    if not config.names_vehicles:
        say(f"No vehicles are configured: using the built-in simulator (seed {config.sim.seed}).")
    elif "fault" in args or "seed" in args:
        raise InputError("--fault and --seed need the built-in simulator. Give them to `cfdock sim` instead.")
    elif not config.is_simulated:
        for role in [config.mission.alone] if config.mission.alone else ["active", "passive"]:
            if getattr(config, role).mass == getattr(Config(), role).mass:
                say(f"Warning: {role}.mass is still the default, the paper's vehicle. Make sure that it is yours.")
            if getattr(config.sim, f"{role}_untuned"):
                say(
                    f"Warning: the {role} vehicle's settings were tuned on the simulator, and fit no real vehicle. "
                    f"Put your own values back or tune the real one, and then delete sim.{role}_untuned."
                )
    return config
