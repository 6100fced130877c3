"""`cfdock run`: a user's script, in the Python that cfdock is installed in."""

import argparse
import os
import sys

from host.errors import InputError


def run(args: argparse.Namespace) -> int:
    if not args.script.is_file():
        raise InputError(f"{args.script} is not a file. Name a Python script.")
    os.execv(sys.executable, [sys.executable, "--", str(args.script), *args.arguments])
