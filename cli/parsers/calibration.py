"""`cfdock calibrate` and what it can calibrate."""

from cli.parsers import vision
from cli.parsers.shared import Commands


def add_commands(commands: Commands) -> None:
    calibrate = commands.add("calibrate", "fit the camera's lens or mount, or the downwash map")
    vision.add_calibrations(Commands(calibrate, "what", required=True))
