"""Docks, carries the passive vehicle round a circle, and lets it go again, in the simulator."""

import numpy as np

import cfdock

RADIUS = 0.5  # m

# The circle begins and ends where the pair docked.
angles = np.linspace(0, 2 * np.pi, 60)
circle = RADIUS * np.column_stack([np.cos(angles) - 1, np.sin(angles), np.zeros_like(angles)])

with cfdock.simulate(seed=3) as flight:
    flight.take_off()
    flight.approach()
    flight.dock()
    began = flight.state.t
    flight.follow(circle, relative=True, speed=0.4)
    ended = flight.state.t
    flight.undock()

passive = cfdock.read_log(flight.log)["passive/mocap"]
carried = passive["position"][(passive["t"] > began) & (passive["t"] < ended)]
width, depth, _ = np.ptp(carried, axis=0)
print(f"Carried it round {width:.2f} m by {depth:.2f} m in {ended - began:.1f} s. The flight {flight.outcome}.")
