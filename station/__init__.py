"""The flight process: one loop that joins radio, mocap and mission."""
