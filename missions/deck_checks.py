"""Preflight's checks of Lighthouse or Loco, which take the place of the checks of mocap."""

import math

from estimation.rotations import tilt_of
from missions.finding import WAITING, Finding
from missions.flight import Flight
from missions.pilot import Pilot

_FEEDING = 2
"""The value of `lighthouse.status` while the estimator is fed."""
_TWO_WAY_RANGING = 1  # the value of the firmware's loco.mode for TWR
_LEAST_BASE_STATIONS = 2
"""With only one base station, the position along its line of sight is poor, and a vehicle's own body can hide it."""
_LEAST_ANCHORS = 6  # as Bitcraze advises; four are the least in theory
_SAME_GEOMETRY = 0.002
"""m of a position, or of an entry in a rotation matrix. A copy of one file is exact, and a new estimate is not."""
_MOST_REST_HEIGHT = 0.35  # m from the arena's floor up to the centre of a standing vehicle; assumed
_LEAST_REST_HEIGHT = -0.05  # m; the system's origin may be a little above the floor; assumed
_LEAST_RATE = 42
"""Positions a second. The slowest stream has 50, and a failsafe holds under 40."""
_MOST_TILT = math.radians(15)  # rad from level, for a standing vehicle; the same as under mocap
_DOUBT_SIGMAS = 3  # σ of the system's error by which a standing vehicle may seem to be off the floor


def system(flight: Flight) -> Finding:
    """Both vehicles must put the base stations or anchors in the same places, or they fly in two different frames."""
    label = flight.config.system.label
    geometries = [pilot.report.geometry for pilot in flight.present]
    if not all(geometries):
        return WAITING
    first, *others = (geometry or {} for geometry in geometries)
    for other in others:
        shared = sorted(first.keys() & other.keys())
        if not shared:
            return Finding(False, f"the two vehicles share no base station or anchor. Give both one {label} system")
        for name in shared:
            if not all(
                abs(mine - theirs) <= _SAME_GEOMETRY for mine, theirs in zip(first[name], other[name], strict=True)
            ):
                apart = math.dist(first[name][:3], other[name][:3])
                how = f"{apart * 100:.1f} cm apart" if apart > _SAME_GEOMETRY else "at different angles"
                remedy = "In cfclient, save one vehicle's system configuration and load it into the other"
                return Finding(False, f"the two vehicles have {name} {how}. {remedy}")
    agreement = ", the same on both vehicles" if others else ""
    return Finding(True, f"{label}, with {', '.join(first)}{agreement}")


def _deck_trouble(flight: Flight, pilot: Pilot) -> str | None:
    health, geometry = pilot.report.deck, pilot.report.geometry or {}
    if health is None:
        return None
    if health.loco_mode is not None:
        if health.loco_mode == _TWO_WAY_RANGING and not flight.alone:
            return "its deck is in TWR mode, which serves only one vehicle. In cfclient, switch the anchors to TDoA"
        if len(geometry) < _LEAST_ANCHORS:
            return (
                f"it hears {len(geometry)} anchors that know where they are, and needs {_LEAST_ANCHORS}. "
                "Switch them on, and give them their positions in cfclient"
            )
        return None
    if not health.received:
        return "it sees no base station. Switch them on, and uncover its deck"
    if unknown := health.received & ~health.calibrated:
        return f"it has no calibration for base station {_numbers(unknown)} yet. Leave it in their view for a minute"
    if health.status != _FEEDING or health.active.bit_count() < _LEAST_BASE_STATIONS:
        if unplaced := health.received & ~health.placed:
            return f"it has no geometry for base station {_numbers(unplaced)}. Estimate or load it in cfclient"
        return f"it uses {health.active.bit_count()} base stations, and needs {_LEAST_BASE_STATIONS}. Uncover its deck"
    return None


def _numbers(bits: int) -> str:
    """The base stations in a bit mask, numbered from 1 as cfclient shows them."""
    return " and ".join(str(bit + 1) for bit in range(bits.bit_length()) if bits >> bit & 1)


def pose(flight: Flight, pilot: Pilot) -> Finding:
    track, config = pilot.body.track, flight.config
    if pilot.report.deck is None or pilot.report.geometry is None:
        return WAITING
    if trouble := _deck_trouble(flight, pilot):
        return Finding(False, trouble)
    if track is None or not pilot.seen or pilot.body.trouble:
        return Finding(False, f"its estimator gets nothing from {config.system.label}. Uncover its deck, or restart it")
    if pilot.body.rate < _LEAST_RATE:
        return Finding(False, f"only {pilot.body.rate:.0f} positions a second arrive. Use a quieter radio channel")
    x, y, z = track.position
    where, doubt = f"at ({x:.2f}, {y:.2f}, {z:.2f})", _DOUBT_SIGMAS * config.system.error
    if not _LEAST_REST_HEIGHT - doubt < z - config.arena.floor < _MOST_REST_HEIGHT + doubt:
        return Finding(False, f"{where}, which is not on the floor. Check the system's origin, and arena.min")
    if track.attitude and tilt_of(track.attitude) > _MOST_TILT:
        return Finding(False, "it does not stand level. Level it, or restart it")
    if pilot.stated_heading is None:
        return Finding(True, where)
    nose = f"{math.degrees(pilot.stated_heading):.0f}° from x towards y"
    return Finding(True, f"{where}. Its nose must point {nose}, as {pilot.role}.heading says")
