"""Crazyswarm's limits are for the whole pack, and mostly for one at rest. Ours is for one cell under load."""

from config.crazyswarm.imported import Imported
from config.crazyswarm.robots import Robot
from config.presets import figures
from config.vehicles import PAPER_ACTIVE

_CELL_COUNTS = range(1, 13)  # those that `battery_cells` allows
_EMPTY_CELL = 2.5  # V; a lithium cell is ruined below this
_FULL_CELL = 4.2  # V
_USUAL_CELL_LIMIT = 3.55  # V, midway between the limits that labs give for rest and for load
_MOST_UNDER_LOAD = 3.5  # V a cell; with preflight's reserve, a higher limit needs a pack that is over half full
_MOST_FOR_ONE_CELL = 3.3  # V; a Crazyflie's small cell sags much further than a pack does


def take_battery(robot: Robot, imported: Imported) -> None:
    role = robot.role
    limit = robot.setting("battery", "voltage_critical") or robot.setting("battery", "voltage_warning")
    if (volts := limit.number) is None:
        imported.note(f"{role}.battery_cells", f"{robot.name} has no battery limits there. Give its cells and limit.")
        return
    possible = [cells for cells in _CELL_COUNTS if _EMPTY_CELL <= volts / cells <= _FULL_CELL]
    if not possible:
        imported.note(
            f"{role}.battery_cells",
            f"{limit.name} {volts:g} V ({limit.place}) fits no lithium pack and could not be converted. "
            f"Give the cells and limit of {robot.name}.",
        )
        return
    cells = min(possible, key=lambda count: abs(volts / count - _USUAL_CELL_LIMIT))
    per_cell = round(volts / cells, 3)
    note = f"{limit.name} {volts:g} V for the pack of {robot.name} is taken as {cells} x {per_cell:g} V a cell."
    if per_cell > (_MOST_FOR_ONE_CELL if cells == 1 else _MOST_UNDER_LOAD):
        per_cell = figures("crazyflie-2.1", role)["battery_low"].value if cells == 1 else PAPER_ACTIVE.battery_low
        note += f" That suits a pack at rest. cfdock's limit applies under load, so it is {per_cell:g} V."
    imported.take(f"{role}.battery_cells", cells)
    imported.take(f"{role}.battery_low", per_cell)
    imported.note(f"{role}.battery_low", note)
    if cells == 1:
        imported.note(
            f"{role}.mass",
            f"With one cell, {robot.name} is probably a Crazyflie of 30 to 45 g, far lighter than the paper's vehicle.",
        )
