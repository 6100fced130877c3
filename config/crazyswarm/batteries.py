"""Crazyswarm2's limits are for the whole pack; ours is for one cell."""

from config.crazyswarm.imported import Imported, accepts
from config.crazyswarm.robots import Robot
from config.vehicles import PAPER_ACTIVE

_USUAL_CELL_LIMIT = 3.55


def take_battery(robot: Robot, imported: Imported) -> None:
    role = robot.role
    limit = robot.setting("battery", "voltage_critical") or robot.setting("battery", "voltage_warning")
    if (volts := limit.number) is None:
        imported.note(f"{role}.battery_cells", f"{robot.name} has no battery limits there. Give its cells and limit.")
        return
    possible = [cells for cells in range(1, 13) if accepts(PAPER_ACTIVE, "battery_low", volts / cells)]
    if not possible:
        imported.note(
            f"{role}.battery_cells",
            f"{limit.name} {volts:g} V ({limit.place}) fits no lithium pack and could not be converted. "
            f"Give the cells and limit of {robot.name}.",
        )
        return
    cells = min(possible, key=lambda count: abs(volts / count - _USUAL_CELL_LIMIT))
    per_cell = round(volts / cells, 3)
    imported.take(f"{role}.battery_cells", cells)
    imported.take(f"{role}.battery_low", per_cell)
    note = f"{limit.name} {volts:g} V for the pack of {robot.name} is taken as {cells} x {per_cell:g} V a cell."
    if per_cell > PAPER_ACTIVE.battery_low + 0.15:
        note += (
            " cfdock lands at this voltage under load, and wants more than it to take off. If it was meant for a "
            f"pack at rest, lower it; the default is {PAPER_ACTIVE.battery_low:g}."
        )
    imported.note(f"{role}.battery_low", note)
    if cells == 1:
        imported.note(
            f"{role}.mass",
            f"With one cell, {robot.name} is probably a Crazyflie of 30 to 45 g, far lighter than the paper's vehicle.",
        )
