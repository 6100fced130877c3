"""After the flight."""

from pathlib import Path

from cli.parsers.shared import SETTINGS, Commands

_LOG = "a flight's .mcap file (default: the newest in logs.folder)"
_NEW_HERE = "(default: a new one in this folder, named after the log)"


def add_commands(commands: Commands) -> None:
    replay = commands.add("replay", "show a flight log in the window", SETTINGS)
    replay.add_argument("log", type=Path, nargs="?", metavar="LOG", help=_LOG)

    report = commands.add("report", "write an HTML page about one flight, or comparing several", SETTINGS)
    report.add_argument("logs", type=Path, nargs="*", metavar="LOG", help=_LOG)
    report.add_argument("--out", type=Path, metavar="FILE.html", help=f"the page {_NEW_HERE}")

    export = commands.add("export", "write a flight log as CSV files and TUM trajectories", SETTINGS)
    export.add_argument("log", type=Path, nargs="?", metavar="LOG", help=_LOG)
    export.add_argument("--out", type=Path, metavar="DIR", help=f"the folder for them {_NEW_HERE}")
