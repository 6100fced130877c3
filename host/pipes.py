"""Standard output that goes to another program."""

import os
import sys


def discard_output() -> None:
    """For when the reader has gone, as under `| head`: Python would complain again when it flushes at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
