"""Phases, trajectories, drop gate and failsafes. No I/O; time is an argument."""
