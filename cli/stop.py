"""`cfdock abort`, `kill`, `hold` and `resume`."""

import argparse
import sys

from station.control import tell_stations


def run(args: argparse.Namespace) -> int:
    told, answered = tell_stations(args.command)
    if told == 0:
        print("cfdock: no station of yours is running.", file=sys.stderr)
    elif answered < told:
        print(f"cfdock: a station did not answer the {args.command}. Use the vehicles' power.", file=sys.stderr)
    else:
        print(f"Sent {args.command} to {told} station{'s' * (told > 1)}.")
    return 0 if 0 < told == answered else 1
