"""The camera, its marker and its intrinsics."""

from cli.parsers.shared import Commands


def add_commands(commands: Commands) -> None:
    pass


def add_calibrations(calibrations: Commands) -> None:
    pass
