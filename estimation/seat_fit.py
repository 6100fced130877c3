"""Where mocap has the passive vehicle while it stands on the platform."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from config.fragment import Setting
from config.settings import Config
from config.vehicles import Vehicle
from estimation.records import Track
from estimation.rotations import Vec3, from_yaw, rotate, sideways, tilt_of, wrap, yaw_of

DURATION = 2.0  # s for which both bodies are watched; enough to show a hand that has not let go
_MOST_SHAKE = 0.002  # m RMS about the mean; mocap's noise is under half of this, and a hand's tremor is more
_MOST_WOBBLE = math.radians(1.5)  # rad RMS of heading, likewise
_MOST_CREEP = 0.002  # m between the first and the last quarter of the time; assumed
_MOST_BESIDE = 0.05  # m; two origins that are placed by eye are each assumed to be up to 2 cm out sideways
_MOST_HEIGHT_ERROR = 0.08  # m; and each up to 4 cm out in height
_MOST_TURN = math.radians(10)  # rad; half of what the platform's guides are assumed to take
_MOST_TILT = math.radians(12)  # rad; preflight takes up to 10° of a body's tilt as a slip of the eye
_MILLIMETRES = 10.0  # m; no two bodies in a room are this far apart


class SeatFit(NamedTuple):
    seat: Vec3
    """The passive body's position from the active one: ahead, left and up, m."""
    sigma: Vec3
    """The σ that mocap's noise leaves, m. It does not include how well the vehicle was centred by hand."""
    turn: float | None
    """The passive heading less the active one; None if mocap tracks only the passive vehicle's position."""
    poses: int

    def settings(self) -> list[Setting]:
        noise = f"± {max(self.sigma) * 1000:.2f} mm, and however far from the platform's centre it stood"
        return [Setting("mocap.seat", [round(part, 4) + 0.0 for part in self.seat], f"m ahead, left and up; {noise}")]


class _Still:
    """The mean pose of one body that should be standing still, and whether it moved."""

    def __init__(self, vehicle: Vehicle, tracks: Sequence[Track]) -> None:
        places = np.array([track.position for track in tracks])
        quarters = np.array([part.mean(axis=0) for part in np.array_split(places, 4)])
        self.position = places.mean(axis=0)
        # Mocap smooths its poses, so they are not independent; the quarters are.
        self.sigma = np.maximum(quarters.std(axis=0, ddof=1) / 2, places.std(axis=0) / math.sqrt(len(places)))
        shake, creep = float(np.linalg.norm(places.std(axis=0))), math.dist(quarters[0], quarters[-1])
        self.heading, self.tilt, wobble = vehicle.heading or 0.0, 0.0, 0.0
        if attitudes := [track.attitude for track in tracks if track.attitude]:
            first = yaw_of(attitudes[0])
            turns = np.array([wrap(yaw_of(attitude) - first) for attitude in attitudes])
            self.heading, wobble = first + float(turns.mean()), float(turns.std())
            self.tilt = float(np.mean([tilt_of(attitude) for attitude in attitudes]))
        self.moves = shake > _MOST_SHAKE or creep > _MOST_CREEP or wobble > _MOST_WOBBLE


def fit_seat(config: Config, active: Sequence[Track], passive: Sequence[Track]) -> tuple[SeatFit, list[str]]:
    """Returns the fit, and any reasons why it must not be used, each with its remedy.

    The tracks must be as mocap gave them, without `mocap.seat` taken off.
    """
    below, above = _Still(config.active, active), _Still(config.passive, passive)
    x, y, z = (above.position - below.position).tolist()
    sigma_x, sigma_y, sigma_z = np.hypot(below.sigma, above.sigma).tolist()
    # A stated heading is that of the passive vehicle's own starting spot, and says nothing of how it stands here.
    turn = wrap(above.heading - below.heading) if config.passive.heading is None else None
    beside = max(sigma_x, sigma_y)
    seat = rotate(from_yaw(-below.heading), (x, y, z))
    fit = SeatFit(seat, (beside, beside, sigma_z), turn, min(len(active), len(passive)))
    bodies = (("active", below), ("passive", above))
    if math.hypot(x, y, z) > _MILLIMETRES:
        return fit, [f"the bodies are {math.hypot(x, y, z):.0f} apart, like millimetres. Make mocap stream in metres"]
    # This is checked first, since with the wrong axis up a still body's heading seems to wobble.
    if misplaced := _misplaced(config, (x, y, z)):
        return fit, [misplaced]
    problems = [
        f"the {role} vehicle moves. Stop its motors, let go of it, and check that no marker is half hidden"
        for role, body in bodies
        if body.moves
    ]
    problems = problems or [
        f"the {role} body is tilted by {math.degrees(body.tilt):.0f}°. Stand the vehicle level, on all its legs, "
        "or define its rigid body again"
        for role, body in bodies
        if body.tilt > _MOST_TILT
    ]
    if not problems and turn is not None and abs(turn) > _MOST_TURN:
        stated = "" if config.active.heading is None else ", as active.heading says"
        problems = [
            f"the headings differ by {abs(math.degrees(turn)):.0f}°. Point both noses the same way{stated}. "
            "If they already do, a rigid body is turned: define it again with the nose along x"
        ]
    return fit, problems


def _misplaced(config: Config, offset: Vec3) -> str | None:
    def seated(x: float, y: float, z: float) -> bool:
        return math.hypot(x, y) <= _MOST_BESIDE and z > 0 and abs(z - config.docked_spacing) <= _MOST_HEIGHT_ERROR

    (x, y, z), axis = offset, config.mocap.up_axis
    if seated(x, y, z):
        return None
    if seated(x, y, -z):
        return "the passive body is under the active one. Check whether active.body and passive.body are swapped"
    # Lying on the floor, two vehicles could not be this close.
    other_axis = seated(x, z, y) if axis == "z" else seated(x, z, -y)
    advice = f"Set mocap.up_axis to {'y' if axis == 'z' else 'z'}, if that is up in the stream. Otherwise stand"
    return (
        f"the passive vehicle is not on the platform: its body is {sideways(offset) * 100:.0f} cm beside the active "
        f"one and {z * 100:.0f} cm above it, where the mounts say 0 and {config.docked_spacing * 100:.0f}. "
        f"{advice if other_axis else 'Stand'} it on the platform's centre. If it is there, "
        "move each rigid body's origin to its vehicle's centre, and check the mounts"
    )
