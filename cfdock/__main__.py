"""`python -m cfdock` is the `cfdock` command."""

import sys

from cfdock._start import command

if __name__ == "__main__":
    sys.exit(command())
