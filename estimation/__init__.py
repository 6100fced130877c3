"""Frames, rotations and the readable form of the relative filter."""
