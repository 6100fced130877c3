"""How large and how strong the upper vehicle's wake is, from the two vehicles' sizes.

It rests on two measurements: 0.6 N over 27 cm for the paper's pair, and about 0.1 N over 9 cm between two Crazyflies.
"""

from config.mission import Downwash
from config.vehicles import PAPER_ACTIVE, PAPER_PASSIVE, Vehicle

_PAPER_RADIUS = 0.27  # m
_PAPER_REACH = PAPER_ACTIVE.radius + PAPER_PASSIVE.radius
_RADIUS_PER_REACH, _LEAST_RADIUS_PER_REACH = 0.805, 0.6
_PAPER_MAP = Downwash()


def wake_radius(active: Vehicle, passive: Vehicle) -> float:
    """The offset at which its push has halved, m."""
    reach = active.radius + passive.radius
    return max(_PAPER_RADIUS + _RADIUS_PER_REACH * (reach - _PAPER_REACH), _LEAST_RADIUS_PER_REACH * reach)


def sized_map(table: Downwash, active: Vehicle, passive: Vehicle) -> Downwash:
    """A table of a lab's own is left as it is."""
    if (table.radii, table.force) != (_PAPER_MAP.radii, _PAPER_MAP.force):
        return table
    wider, stronger = wake_radius(active, passive) / _PAPER_RADIUS, passive.mass / PAPER_PASSIVE.mass
    radii = tuple(round(radius * wider, 4) for radius in table.radii)
    force = tuple(tuple(round(force * stronger, 5) for force in row) for row in table.force)
    return table.model_copy(update={"radii": radii, "force": force})
