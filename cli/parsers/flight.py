"""Setting up, and flying."""

import argparse
from pathlib import Path
from typing import get_args

from cli.parsers.shared import AS_JSON, SETTINGS, SIMULATION, Commands
from config.presets import Preset

_ROLES = ("active", "passive")


def add_commands(commands: Commands) -> None:
    fly = commands.add("fly", "fly the whole mission; Ctrl-C aborts", SIMULATION, AS_JSON)
    fly.add_argument("--log", type=Path, metavar="FILE", help="record the flight in this new file")
    fly.add_argument("--yes", action="store_true", help="arm without asking")
    fly.add_argument("--window", action="store_true", help="show the window until the flight ends")
    fly.add_argument("--vehicle", choices=_ROLES, help="fly only this one: take off, hover and land")

    tune = commands.add("tune", "fly one vehicle alone and measure it; Ctrl-C aborts", SIMULATION, AS_JSON)
    tune.add_argument("--vehicle", choices=_ROLES, help="the one to fly; the other need not be there")
    tune.add_argument("--out", type=Path, metavar="FILE", required=True, help="a new file for the settings")
    tune.add_argument("--yes", action="store_true", help="arm without asking")
    tune.add_argument("--log", type=Path, metavar="FILE", help="record the flight in this new file")
    tune.add_argument("--from-log", type=Path, metavar="LOG", help="fly nothing, and fit this earlier tuning flight")

    commands.add("abort", "land the vehicles of this user's running station", module="stop")
    commands.add("kill", "stop all their motors at once", module="stop")
    commands.add("hold", "make them hover, and go no further", module="stop")
    commands.add("resume", "go on from a hold", module="stop")
    commands.add("watch", "show this user's running scripted flight in the window")
    run = commands.add("run", "run a Python script where it can import cfdock")
    run.add_argument("script", type=Path, metavar="SCRIPT")
    run.add_argument("arguments", nargs=argparse.REMAINDER, metavar="...", help="the script's own")
    check = commands.add("check", "run the preflight checks; never arms", SIMULATION, AS_JSON)
    check.add_argument("--hand", action="store_true", help="also guide you through tipping and carrying each vehicle")
    check.add_argument("--vehicle", choices=_ROLES, help="check only this one, for a flight alone")
    commands.add("doctor", "check this computer: dongles, permissions, vehicles, Qt and mocap", SETTINGS, AS_JSON)

    init = commands.add("init", "write a commented config", SETTINGS)
    init.add_argument("--out", type=Path, metavar="FILE", required=True, help="the new file")
    for role in _ROLES:
        init.add_argument(
            f"--{role}-preset", choices=get_args(Preset), help=f"where the {role} vehicle's numbers start"
        )
    init.add_argument("--from-crazyswarm", type=Path, metavar="DIR", help="a Crazyswarm 1 or 2 folder")
    init.add_argument("--active", metavar="NAME", help="the lower vehicle's name there")
    init.add_argument("--passive", metavar="NAME", help="the upper vehicle's name there")
