"""Docks once for each drop gap in one simulated flight, and plots the drops in drop_gap_sweep.png."""

import matplotlib.pyplot as plt
import numpy as np

import cfdock

# The most that the gate allows, m. The climb aims 15 cm under that, and no nearer than about 5 cm.
DROP_GAPS = np.array([0.15, 0.25, 0.30])
WATCHED = 0.6  # s after each drop

with cfdock.simulate(seed=3) as flight:
    flight.take_off()
    for drop_gap in DROP_GAPS:
        flight.set(drop_gap=drop_gap)
        flight.approach()
        dock = flight.dock()
        print(f"Allowed {drop_gap * 100:.0f} cm: fell {dock.gap * 100:.1f} cm, {dock.offset * 100:.1f} cm off centre")
        flight.undock()

log = cfdock.read_log(flight.log)
docks, passive = log["docks"], log["passive/mocap"]
captured = docks["captured"]

figure, (gate, falls) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
figure.suptitle("A sweep of the drop gap (simulated)")
gate.plot(DROP_GAPS * 100, docks["gap"][captured] * 100, "o-", label="gap")
gate.plot(DROP_GAPS * 100, docks["offset"][captured] * 100, "s-", label="offset")
gate.set(xlabel="mission.drop_gap (cm)", ylabel="at the drop (cm)")
gate.legend()
for drop_gap, dropped in zip(DROP_GAPS, docks["t"][captured], strict=True):
    during = (passive["t"] >= dropped) & (passive["t"] < dropped + WATCHED)
    height = passive["position"][during, 2]
    falls.plot(passive["t"][during] - dropped, (height - height[0]) * 100, label=f"{drop_gap * 100:.0f} cm")
falls.set(xlabel="time since the drop (s)", ylabel="passive vehicle's height (cm)")
falls.legend(title="mission.drop_gap")
figure.savefig("drop_gap_sweep.png")
