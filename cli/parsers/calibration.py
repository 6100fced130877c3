"""`cfdock calibrate` and what it can calibrate."""

from pathlib import Path

from cli.parsers import vision
from cli.parsers.shared import AS_JSON, SIMULATION, Commands


def add_commands(commands: Commands) -> None:
    calibrate = commands.add("calibrate", "fit the camera's lens or mount, the downwash map, or the seat")
    calibrations = Commands(calibrate, "what", required=True)
    vision.add_calibrations(calibrations)
    summary = "measure where the passive vehicle stands on the platform; never arms"
    seat = calibrations.add("seat", summary, SIMULATION, AS_JSON, module="calibrate_seat")
    seat.add_argument("--out", type=Path, required=True, metavar="FILE", help="a new file for the settings")
    for name, subject in (("mount", "the camera's mount, delay and noise"), ("downwash", "the downwash map")):
        parser = calibrations.add(name, f"fit {subject} to a flight log", AS_JSON, module="calibrate_flight")
        parser.add_argument("log", type=Path, metavar="LOG", help="best, of `cfdock fly --set mission.plan=survey`")
        parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="a new file for the settings")
