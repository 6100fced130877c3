"""Fly two Crazyflies from a script, with every failsafe that the window has.

    import cfdock

    with cfdock.simulate(seed=3) as flight:  # or cfdock.connect("lab.yaml"); leaving the block lands
        flight.take_off()
        flight.approach()
        dock = flight.dock()
        flight.undock()
    print(flight.outcome, dock.offset, flight.log)

Units are SI, and positions are in the world's axes with z up. The manual is docs/scripts.md.
"""

from cfdock._errors import Aborted, Error, InputError, Refused
from cfdock._flight import Flight
from cfdock._log import Log, read_log
from cfdock._opening import connect, simulate
from cfdock._records import Dock, Event, State, Vehicle

__all__ = [
    "Aborted",
    "Dock",
    "Error",
    "Event",
    "Flight",
    "InputError",
    "Log",
    "Refused",
    "State",
    "Vehicle",
    "connect",
    "read_log",
    "simulate",
]
