"""Why a vehicle flies badly, and what its operator should do next."""

import math

from missions.flight import Flight
from missions.hover_throttle import MOST
from missions.pilot import Pilot

_OFFSET_WEIGHT = 0.06
"""Motor imbalance, as a share of the mean command, that is blamed on an offset weight. Motors that differ only by their
tolerance give under 0.03."""
_UNFLYABLE_WEIGHT = 0.17
"""Motor imbalance, as a share of the mean command, that leaves one side too little to steer with. Chosen in simulated
flights."""
_MOST_SWING = 1.6  # rad/s RMS; three times what the hop's rocking or any manoeuvre gives
_BUZZ_ON_THE_SPOT = (3.8, math.radians(3.5))
"""(rad/s, rad) RMS of the largest harmless buzz in the hop; assumed."""
_BUZZ_IN_A_MANOEUVRE = (4.5, math.radians(7))  # (rad/s, rad) RMS; the same in flight, where manoeuvres add to both
_NEARLY_ALL = 0.7  # Share of its own PID gains. A vehicle that buzzes on less would be thrown about on all of them.
_REVERSALS = 3
"""Changes of direction that make a swing. Fewer may be a knock, or an offset weight as the legs leave the floor."""
_MOST_LOADED_THROTTLE = 0.85
"""Share of full throttle. More leaves too little to steer with, once the vehicle is out of ground effect."""
_FULL_THROTTLE = MOST - 0.05  # share of full throttle; just under where the search for the hover throttle ends
_THROTTLE_EXPONENT = 0.75
"""Throttle grows as the load to this power. It is midway between a thrust that is linear in the command (1) and one
that goes with its square (0.5)."""
_OFFSET_WEIGHT_ADVICE = (
    "Its weight is off centre, or a motor is weak. Move the battery until it balances, and check the propellers"
)


def swings(pilot: Pilot, most: float = _MOST_SWING, *, manoeuvring: bool = False) -> bool:
    """Whether the vehicle oscillates in roll and pitch at more than `most` rad/s RMS, in a way that does harm.

    PID's output is limited, so a buzz of its rate loop stays small and is let pass. In any other controller it grows.
    """
    swing = pilot.swing
    most_buzz, most_angle = _BUZZ_IN_A_MANOEUVRE if manoeuvring else _BUZZ_ON_THE_SPOT
    own_pid = pilot.on_pid and pilot.demand.rate_gain_share > _NEARLY_ALL
    small = swing.size < most_buzz and swing.angle < most_angle
    harmless = own_pid and swing.buzzing and small
    oscillates = swing.size > most and swing.reversals >= _REVERSALS
    is_watched = pilot.running and pilot.heard
    return is_watched and oscillates and not harmless


def swinging(pilot: Pilot) -> str:
    """The explanation and remedy for a vehicle that swings."""
    role = pilot.role
    if pilot.on_pid:
        return (
            "Its PID gains do not suit it, and make it swing. Lower its pid_rate gains, "
            f"or set {role}.stock.controller to lee"
        )
    return (
        f"Its motors answer more slowly, or its inertia is further out, than its gains allow, so it swings. "
        f"Check {role}.inertia and {role}.motor_lag, and run `cfdock tune --vehicle {role}`"
    )


def turned(pilot: Pilot, angle: float | None = None) -> str:
    """The explanation and remedy for a vehicle whose heading is not what its poses or its settings say."""
    by = "" if angle is None else f" (by about {abs(math.degrees(angle)):.0f}°)"
    if pilot.stated_heading is not None:
        return f"Its nose does not point as {pilot.role}.heading says{by}, or an axis is mirrored"
    return f"Its rigid body is turned or an axis is mirrored{by}: define the body with the nose along x"


def late_poses(lag: float) -> str:
    return (
        f"It gets its poses about {lag * 1000:.0f} ms late (safety.max_delay). "
        "Turn off mocap's smoothing, and connect to it by cable"
    )


def unbalanced(pilot: Pilot, *, so_soon: bool = False) -> str | None:
    """The remedy, if the weight is so far off centre that the motors on one side have too little left to steer with.

    `so_soon` is for the moment just after lift-off, when only half of the imbalance shows.
    """
    limit = _UNFLYABLE_WEIGHT / 2 if so_soon else _UNFLYABLE_WEIGHT
    return _OFFSET_WEIGHT_ADVICE if pilot.swing.imbalance > limit else None


def thrown(pilot: Pilot) -> str:
    """The explanation for a vehicle that has tipped or slid away, although mocap has its attitude right."""
    if pilot.swing.reversals >= _REVERSALS - 1:
        return swinging(pilot)
    return _OFFSET_WEIGHT_ADVICE if pilot.stated_heading is None else turned(pilot)


def at_full_throttle(pilot: Pilot) -> bool:
    return pilot.running and pilot.swing.throttle > _FULL_THROTTLE


def not_lifting(pilot: Pilot, was_thrown: bool) -> str:
    """The explanation for a vehicle that has not left the floor.

    It may have thrust enough: the app sits down again each time that lifting throws it.
    """
    if was_thrown and not at_full_throttle(pilot):
        return _OFFSET_WEIGHT_ADVICE if pilot.swing.imbalance > _OFFSET_WEIGHT else swinging(pilot)
    return (
        f"It has too little thrust, at {pilot.swing.throttle * 100:.0f} % throttle. "
        "Check its propellers, its battery and its weight"
    )


def unfit_to_climb(flight: Flight, pilot: Pilot) -> str | None:
    """Why a vehicle that has hovered for a moment may not climb, or None if it may."""
    if cause := unbalanced(pilot):
        return f"was stopped at lift-off. {cause}"
    hover_throttle = pilot.swing.throttle
    carries = pilot is flight.active and not flight.alone
    load = 1 + flight.config.passive.mass / pilot.vehicle.mass if carries else 1.0
    if hover_throttle * load**_THROTTLE_EXPONENT < _MOST_LOADED_THROTTLE:
        return None
    purpose = " to carry the other" if carries else ""
    return (
        f"has too little thrust{purpose}: it hovers at {hover_throttle * 100:.0f} % throttle. "
        "Lighten it, and check its propellers and battery"
    )
