"""Why a vehicle flies badly, and what its operator should do next."""

import math

from missions.flight import Flight
from missions.hover_throttle import MOST
from missions.pilot import Pilot

# As shares of the mean command. Motors that differ by their tolerance give under 0.03.
_OFFSET_WEIGHT, _UNFLYABLE_WEIGHT = 0.06, 0.17
_MOST_SWING = 1.6  # rad/s RMS; three times what the hop's rocking or any manoeuvre gives
# The most that is harmless, in rad/s and rad RMS.
_BUZZ_ON_THE_SPOT, _BUZZ_IN_A_MANOEUVRE = (3.8, math.radians(3.5)), (4.5, math.radians(7))
_NEARLY_ALL = 0.7  # of its gains; one that buzzes on less would be thrown about on all of them
_REVERSALS = 3  # fewer may be a knock, or an offset weight as the legs leave the floor
_MOST_LOADED_THROTTLE = 0.85  # more leaves too little to steer with, once the floor's cushion has gone
_OFFSET_WEIGHT_ADVICE = (
    "Its weight is off centre, or a motor is weak. Move the battery until it balances, and check the propellers"
)


def swings(pilot: Pilot, most: float = _MOST_SWING, *, manoeuvring: bool = False) -> bool:
    """PID's output is limited, so a buzz of its rate loop stays small. In any other controller it grows."""
    swing = pilot.swing
    most_buzz, most_angle = _BUZZ_IN_A_MANOEUVRE if manoeuvring else _BUZZ_ON_THE_SPOT
    own_pid = pilot.on_pid and pilot.demand.rate_gain_share > _NEARLY_ALL
    harmless = own_pid and swing.buzzing and swing.size < most_buzz and swing.angle < most_angle
    return pilot.running and pilot.heard and swing.size > most and swing.reversals >= _REVERSALS and not harmless


def swinging(pilot: Pilot) -> str:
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
    """So far that its motors have too little left on one side to steer with. Just after lift-off, half of it shows."""
    return _OFFSET_WEIGHT_ADVICE if pilot.swing.imbalance > _UNFLYABLE_WEIGHT / (1 + so_soon) else None


def thrown(pilot: Pilot) -> str:
    """Of one that has tipped or slid away, and whose attitude mocap has not got wrong."""
    if pilot.swing.reversals >= _REVERSALS - 1:
        return swinging(pilot)
    return _OFFSET_WEIGHT_ADVICE if pilot.stated_heading is None else turned(pilot)


def at_full_throttle(pilot: Pilot) -> bool:
    return pilot.running and pilot.swing.throttle > MOST - 0.05


def not_lifting(pilot: Pilot, was_thrown: bool) -> str:
    """The app sits down again each time that lifting throws it, and leans its motors against what it felt."""
    if was_thrown and not at_full_throttle(pilot):
        return _OFFSET_WEIGHT_ADVICE if pilot.swing.imbalance > _OFFSET_WEIGHT else swinging(pilot)
    return (
        f"It has too little thrust, at {pilot.swing.throttle * 100:.0f} % throttle. "
        "Check its propellers, its battery and its weight"
    )


def unfit_to_climb(flight: Flight, pilot: Pilot) -> str | None:
    """Of one that has hovered for a moment."""
    if cause := unbalanced(pilot):
        return f"was stopped at lift-off. {cause}"
    hover_throttle = pilot.swing.throttle
    carries = pilot is flight.active and not flight.alone
    load = 1 + carries * flight.config.passive.mass / pilot.vehicle.mass
    # Thrust grows at least in step with the command, and at most with its square.
    if hover_throttle * load**0.75 < _MOST_LOADED_THROTTLE:
        return None
    return (
        f"has too little thrust{' to carry the other' * carries}: it hovers at {hover_throttle * 100:.0f} % throttle. "
        "Lighten it, and check its propellers and battery"
    )
