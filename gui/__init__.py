"""The window: shows snapshots, sends commands, decides nothing."""
