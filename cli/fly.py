"""`cfdock fly`: the whole mission."""

import argparse
from pathlib import Path
from typing import Any

from cli.common import flight_settings
from cli.terminal import operator_agrees
from cli.whole_mission import DECLINED, fly_in_terminal, report, result_of
from config.settings import Config
from flightlog.places import reserved

__all__ = ["fly_in_terminal", "report", "run"]


def run(args: argparse.Namespace) -> int:
    config = flight_settings(args)
    ask = not args.yes and ("config" in args or config.names_vehicles)
    with reserved(args.log) as log:
        result = _in_window(config, ask, log) if args.window else fly_in_terminal(config, ask, log)
    return report(result, as_json=args.json)


def _in_window(config: Config, ask: bool, log: Path | None) -> dict[str, Any]:
    from cli.window import open_window, require_qt

    require_qt()
    if ask and not operator_agrees(alone=config.mission.alone):
        return result_of(config, None, DECLINED)
    return result_of(config, open_window(config, run_and_close=True, log=log), None)
