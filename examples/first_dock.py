"""A first dock, in the simulator. Give it a config to fly your own vehicles: first_dock.py lab.yaml"""

import sys

import cfdock

with cfdock.connect(sys.argv[1]) if sys.argv[1:] else cfdock.simulate(seed=3) as flight:
    flight.on_event(lambda event: print(f"{event.t:6.2f} s  {event.kind}: {event.text}"))
    flight.take_off()
    flight.approach()
    dock = flight.dock()
    flight.undock()
    flight.land()

print(f"Docked on {dock.sensing}, from a gap of {dock.gap * 100:.1f} cm and {dock.offset * 100:.1f} cm off centre.")
print(f"The flight {flight.outcome}, and is recorded in {flight.log}")
