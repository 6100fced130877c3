"""Motion capture in a child process, and validation of its poses."""
