"""The motion-capture system: noisy, late, and open to faults."""

import math
from collections import deque

from config.settings import Config
from estimation.rotations import Quat, Vec3, add, exp, from_yaw, multiply, rotate
from sim.body import Body
from sim.errors import draw_errors, in_seeded_direction
from sim.faults import DELAY
from sim.noise import generator, normal_rows

Pose = tuple[float, ...]
Frame = dict[str, Pose]

PERIOD = 0.005  # s; the paper's system ran at 200 Hz
_LATENCY = 0.005  # s in the ideal world; assumed to be one frame
_POSITION_SIGMA = 0.0003  # m; assumed, for a well calibrated room
_ATTITUDE_SIGMA = math.radians(0.2)  # assumed, for markers a few centimetres apart


class MocapSystem:
    def __init__(self, config: Config, seed: int) -> None:
        self.names = (config.active.body, config.passive.body)
        self.capture_due = 0.0
        draw = draw_errors(config, seed)
        self._period = 1 / draw.mocap_rate if draw.mocap_rate else PERIOD
        self.latency = _LATENCY if draw.mocap_delay is None else draw.mocap_delay
        self.rigid_bodies = [
            (
                in_seeded_direction(seed, f"{role} origin", errors.origin_xy, errors.origin_z),
                exp(in_seeded_direction(seed, f"{role} body tilt", math.radians(errors.body_tilt_deg))),
            )
            for role, errors in (("active", draw.active), ("passive", draw.passive))
        ]
        """Each one's origin and turn in its vehicle's frame. For scoring only."""
        self._y_up = config.mocap.up_axis == "y"
        self._noise = normal_rows(generator(seed, "mocap"), [_POSITION_SIGMA] * 3 + [_ATTITUDE_SIGMA / 2] * 3)
        self._seen: deque[list[Pose]] = deque(maxlen=round(DELAY / self._period) + 1)
        self._held: list[Pose | None] = [None, None]
        self._on_the_way: deque[tuple[float, Frame]] = deque()

    def capture(self, t: float, bodies: tuple[Body, Body], faults: set[tuple[str, str]]) -> None:
        self.capture_due += self._period
        actives, passives = self.rigid_bodies
        poses = [self._measure(bodies[0], *actives), self._measure(bodies[1], *passives)]
        self._seen.append(poses)
        if not (faults or self._y_up):
            self._held[:] = poses
            self._on_the_way.append((t + self.latency, {self.names[0]: poses[0], self.names[1]: poses[1]}))
            return
        if ("mocap", "off") in faults:
            return
        names = self.names[::-1] if ("mocap", "swapped") in faults else self.names
        frame = {}
        for index, part in enumerate(("mocap.active", "mocap.passive")):
            modes = {mode for faulty, mode in faults if faulty in ("mocap", part)}
            pose = self._spoil(index, modes) if modes else poses[index]
            self._held[index] = pose if "stuck" not in modes else self._held[index] or pose
            if "off" not in modes:
                frame[names[index]] = _to_y_up(pose) if self._y_up or "y-up" in modes else pose
        self._on_the_way.append((t + self.latency, frame))

    def take_frames(self, t: float) -> list[Frame]:
        frames = []
        while self._on_the_way and self._on_the_way[0][0] <= t:
            frames.append(self._on_the_way.popleft()[1])
        return frames

    def _measure(self, body: Body, origin: Vec3, turn: Quat) -> Pose:
        (x, y, z), (nx, ny, nz, rx, ry, rz) = add(body.position, rotate(body.attitude, origin)), next(self._noise)
        return (x + nx, y + ny, z + nz, *multiply(multiply(body.attitude, turn), (rx, ry, rz, 1.0)))

    def _spoil(self, index: int, modes: set[str]) -> Pose:
        if "stuck" in modes and (held := self._held[index]):
            return held
        if "nan" in modes:
            return (math.nan,) * 7
        x, y, z, qx, qy, qz, qw = self._seen[0 if "delayed" in modes else -1][index]
        attitude = multiply((qx, qy, qz, qw), from_yaw(math.pi)) if "flipped" in modes else (qx, qy, qz, qw)
        unit = 1000 if "millimetres" in modes else 1
        return (x * unit, y * unit, z * unit, *attitude)


def _to_y_up(pose: Pose) -> Pose:
    x, y, z, qx, qy, qz, qw = pose
    return (x, z, -y, qx, qz, -qy, qw)
