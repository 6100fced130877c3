"""The flight core on the vehicle's Cortex-M4F: its size, its stack and its time."""
