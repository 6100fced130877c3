"""`cfdock jevois`: puts the camera program on a JeVois's card."""

import argparse

from cli.camera import chosen_marker, chosen_ranges
from cli.camera_source import warn
from host.errors import InputError
from onboard.camera.calibration import read_calibration
from onboard.jevois.card import MODULE_FOLDER, SIZE, ModuleSettings, write_card

_MOST_ABSEXP = 1000


def run(args: argparse.Namespace) -> int:
    if (args.absexp or 0) > _MOST_ABSEXP:
        raise InputError(f"--absexp {args.absexp}: give a number from 1 to {_MOST_ABSEXP}.")
    calibration = read_calibration(args.calibration, args.section)
    for note in filter(None, [*calibration.notes, calibration.assumed_for(SIZE)]):
        warn(note)
    settings = ModuleSettings(calibration.lens, chosen_marker(args), chosen_ranges(args), args.latency, args.absexp)
    write_card(args.card, settings, start_at_power_on=not args.bench)
    start = "when a computer asks for 640 × 480 at 21 Hz" if args.bench else "at power-on"
    print(f"Wrote {args.card / MODULE_FOLDER}. It starts {start}. Eject the card before you take it out.")
    return 0
