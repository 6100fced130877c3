"""After the flight."""

from pathlib import Path

from cli.parsers.shared import Commands


def add_commands(commands: Commands) -> None:
    replay = commands.add("replay", "show a flight log in the window")
    replay.add_argument("log", type=Path, metavar="LOG")

    report = commands.add("report", "write an HTML page about one flight, or comparing several")
    report.add_argument("logs", type=Path, nargs="+", metavar="LOG")
    report.add_argument("--out", type=Path, metavar="FILE.html", required=True, help="the page")

    export = commands.add("export", "write a flight log as CSV files and TUM trajectories")
    export.add_argument("log", type=Path, metavar="LOG")
    export.add_argument("--out", type=Path, metavar="DIR", required=True, help="the folder for them")
