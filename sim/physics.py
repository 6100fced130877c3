"""The air, the floor, and what happens when the two vehicles touch."""

import math
from typing import NamedTuple

from config.settings import Config
from config.vehicles import GRAVITY, PAPER_ACTIVE, PAPER_PASSIVE, Vehicle
from config.wake import wake_radius
from estimation import rotations
from estimation.rotations import ZERO, Vec3, add, add_scaled, cross, from_yaw, inverse, multiply, rotate, scale, sub
from sim import sizes
from sim.airframe import Airframe
from sim.body import STEP, Body
from sim.errors import draw_errors
from sim.noise import generator

_ACTIVE_REST_HEIGHT = 0.06  # m from its centre to its feet; assumed
WAKE_RADIUS = wake_radius(PAPER_ACTIVE, PAPER_PASSIVE)
"""Where the wake's force has halved, m. This and the next three are for the paper's pair, and scale for others."""
_WAKE_EXTENT = 1.0  # m off the axis; there the force is under a ten-thousandth of its peak
_WAKE_TORQUE_RADIUS = 0.17  # m off the axis, where the paper's lab measured the greatest torque
_WAKE_TORQUE_PER_FORCE = 0.06 / 0.6  # m; that torque in N m, over the force on the axis in N
_CALM = 0.04  # m/s², σ of the turbulence out of the wake; assumed
_ROUGH = 0.12  # m/s², σ of the turbulence in the wake; assumed
_ACTIVE_GUST = 1.0  # m/s², as the fault `wind:gust` is defined
_PASSIVE_GUST = 1.5  # m/s²; a gust moves the lighter vehicle more
CAPTURE_RADIUS = Config().mission.capture_radius
"""Of the default platform, m."""
_CAPTURE_HEADING = math.radians(20)  # turned further, the legs are assumed to miss their seats
_CAPTURE_TILT = math.radians(15)  # tilted further, the vehicle is assumed to tip off
_CAPTURE_DEPTH = 0.015  # m; deeper than one step of a fall can reach, so the legs came in from the side
_CRASH_SPEED = 1.5  # m/s at the floor, as after a fall of 11 cm; assumed
_CRASH_TILT = math.radians(30)  # at the floor, where a propeller is assumed to strike first
_ON_FLOOR = 1e-3  # m; more than a resting pair moves in one step
_APART = 0.03  # m; a smaller gap is a bounce, and the next touch is no new contact
_GROUND_EFFECT = 0.16  # the share of thrust that is gained with no clearance; assumed
_LEAST_BOUNCE_SPEED = 0.25  # m/s; a gentler touch neither bounces nor rings
_SIDEWAYS_THROW = 0.2  # of the speed that comes back, since one leg lands first; assumed
_FRICTION = 0.3  # the coefficient between the legs and the platform; assumed
_HEADING_SLIP = math.radians(5)  # of a vehicle that is pointed by eye
_SEATING_ERROR = 0.001  # m, σ of a careful hand
_SEATING_HEADING_ERROR = math.radians(2)  # σ of the same hand


class Contact(NamedTuple):
    point: tuple[float, float]
    """Of the legs, in the platform's frame."""
    captured: bool


class Pair:
    """The two vehicles as one rigid body, after an inelastic impact."""

    _body_type = Body

    def __init__(self, active: Body, passive: Body, seat: Vec3, slip: Vec3 = ZERO) -> None:
        """`seat` is where the passive vehicle stands and `slip` how fast it slides, in the active one's frame."""
        mass = active.mass + passive.mass
        self._active, self._passive = active, passive
        self.slip = slip
        self._sit(seat)
        self.turn = from_yaw(rotations.yaw_of(multiply(inverse(active.attitude), passive.attitude)))
        reduced = active.mass * passive.mass / mass
        spread = sum(part * part for part in seat)
        jx, jy, jz = (active.inertia[i] + passive.inertia[i] + reduced * (spread - seat[i] ** 2) for i in range(3))
        position = sub(active.position, rotate(active.attitude, self.active_at))
        self.body = self._body_type(mass, (jx, jy, jz), position, active.attitude)
        closing = sub(passive.velocity, active.velocity)
        self.body.velocity = add_scaled(active.velocity, closing, passive.mass / mass)
        kick = scale(cross(seat, rotate(inverse(active.attitude), closing)), reduced)
        spin = rotate(self.turn, passive.rate)
        p, q, r = (
            (active.inertia[i] * active.rate[i] + passive.inertia[i] * spin[i] + kick[i]) / self.body.inertia[i]
            for i in range(3)
        )
        self.body.rate = (p, q, r)
        self.place_vehicles()

    def _sit(self, seat: Vec3) -> None:
        share = self._passive.mass / (self._active.mass + self._passive.mass)
        self.seat, self.active_at, self.passive_at = seat, scale(seat, -share), scale(seat, 1 - share)

    def slide(self) -> None:
        """One step of the legs against friction."""
        self._sit(add_scaled(self.seat, self.slip, STEP))
        left = 1 - _FRICTION * GRAVITY * STEP / rotations.sideways(self.slip)
        self.slip = scale(self.slip, left) if left > 0 else ZERO

    def place_vehicles(self) -> None:
        body = self.body
        for vehicle, at in ((self._active, self.active_at), (self._passive, self.passive_at)):
            vehicle.position = add(body.position, rotate(body.attitude, at))
            vehicle.velocity = add(body.velocity, rotate(body.attitude, cross(body.rate, at)))
        self._active.attitude, self._active.rate = body.attitude, body.rate
        self._passive.attitude = multiply(body.attitude, self.turn)
        self._passive.rate = rotate(inverse(self.turn), body.rate)


def _untuned(config: Config, role: str) -> Vehicle:
    """A tune changes what the station believes, and must not change the vehicle that it measured."""
    vehicle: Vehicle = getattr(config, role)
    before = getattr(config.sim, f"{role}_untuned")
    return vehicle.model_copy(update=dict(before)) if before else vehicle


class Physics:
    _airframe_type = Airframe
    _pair_type = Pair

    def __init__(self, config: Config, seed: int) -> None:
        rng, arena = generator(seed, "room"), config.arena
        self._reach = config.active.radius + config.passive.radius
        larger_by = self._reach - (PAPER_ACTIVE.radius + PAPER_PASSIVE.radius)
        bearing, half_apart = rng.uniform(0, math.tau), (rng.uniform(0.8, 1.5) + larger_by) / 2
        dx, dy = half_apart * math.cos(bearing), half_apart * math.sin(bearing)
        x, y = ((arena.min[axis] + arena.max[axis]) / 2 for axis in (0, 1))
        self.draw = draw = draw_errors(config, seed)
        self.active, self.passive = (
            self._airframe_type(role, _untuned(config, role), seed, spot, draw)
            for role, spot in (
                ("active", (x + dx, y + dy, arena.floor + _ACTIVE_REST_HEIGHT)),
                ("passive", (x - dx, y - dy, arena.floor - config.passive.mounts.legs)),
            )
        )
        if not config.system.sees_heading:
            for airframe in (self.active, self.passive):
                slip = generator(seed, f"{airframe.role} heading").uniform(-_HEADING_SLIP, _HEADING_SLIP)
                airframe.body.attitude = from_yaw((config.stated_heading(airframe.vehicle) or 0.0) + slip)
        self._wake_speed = sizes.wake_speed(config.passive)
        self.wake_force = float(rng.uniform(*sizes.wake_forces(config.passive)))
        self.wake_radius = wake_radius(config.active, config.passive)
        self._wake_extent = _WAKE_EXTENT * (self.wake_radius / WAKE_RADIUS)
        self._torque_radius = _WAKE_TORQUE_RADIUS * (self.wake_radius / WAKE_RADIUS)
        self._torque_per_force = _WAKE_TORQUE_PER_FORCE * (config.active.radius / PAPER_ACTIVE.radius)
        self._drags = (sizes.drag(config.active), sizes.drag(config.passive))
        gust_bearing = rng.uniform(0, math.tau)
        self.gusting = False
        self.pair: Pair | None = None
        self.contacts: list[Contact] = []
        self.spacing = config.docked_spacing
        self._gust = (math.cos(gust_bearing), math.sin(gust_bearing), 0.0)
        self._have_parted = True
        self._capture_radius = config.mission.capture_radius
        self._calm, self._passives_calm = (
            _CALM * draw.turbulence * sizes.draught_share(vehicle) for vehicle in (config.active, config.passive)
        )
        self._rough = _ROUGH * draw.turbulence * sizes.wake_turbulence_share(config.active, config.passive)
        self._legs = generator(seed, "legs")
        if config.sim.seated:
            self._stand_on_platform()

    def _stand_on_platform(self) -> None:
        active, passive = self.active.body, self.passive.body
        x, y, turn = self._legs.normal(0, (_SEATING_ERROR, _SEATING_ERROR, _SEATING_HEADING_ERROR)).tolist()
        passive.attitude = multiply(active.attitude, from_yaw(turn))
        self.pair, self._have_parted = self._pair_type(active, passive, (x, y, self.spacing)), False

    def step_slow(self) -> None:
        """The cushion of air under each vehicle."""
        if self.pair:
            self.pair.body.limit_spin()
        if self.draw.ordinary:
            self._find_cushions()

    def _find_cushions(self) -> None:
        active, passive = self.active, self.passive
        offset = rotations.sideways(sub(passive.body.position, active.body.position))
        over_platform = offset < self._capture_radius + passive.vehicle.radius and self.gap > -_CAPTURE_DEPTH
        for airframe, gap in ((active, math.inf), (passive, self.gap if over_platform else math.inf)):
            clearance = max(min(airframe.body.position[2] - airframe.rest_z, gap), 0.0)
            airframe.cushion = 1 + _GROUND_EFFECT * math.exp(-2 * clearance / airframe.vehicle.radius)

    @property
    def gap(self) -> float:
        return self.passive.body.position[2] - self.active.body.position[2] - self.spacing

    @property
    def range_below_passive(self) -> float:
        """To the active vehicle if that is under it, and else to the floor."""
        x, y, z = sub(self.passive.body.position, self.active.body.position)
        over = z > 0 and math.hypot(x, y) < self.active.vehicle.radius
        return z - self.spacing + self.passive.rest_z if over else self.passive.body.position[2]

    def step(self) -> None:
        active, passive = self.active, self.passive
        dx, dy, _ = sub(passive.body.position, active.body.position)
        within_reach = dx * dx + dy * dy < self._reach**2
        torque, on_active, on_passive = self._loads()
        if self.pair and self._lifts_off(on_active, on_passive):
            self.pair = None
        if self.pair:
            self._step_pair(self.pair, torque, on_active, on_passive)
            return
        active.body.step(active.thrust, torque, on_active)
        passive.body.step(passive.thrust, passive.torque, on_passive)
        for airframe in (active, passive):
            if airframe.body.position[2] <= airframe.rest_z:
                self._meet_floor(airframe.body, airframe.rest_z, (airframe,))
        if within_reach:
            self._look_for_contact()

    def _loads(self) -> tuple[Vec3, Vec3, Vec3]:
        """The torque on the active vehicle in its own frame, and the air's force on each vehicle in the world frame."""
        active, passive = self.active, self.passive
        dx, dy, dz = sub(passive.body.position, active.body.position)
        # The wake sinks through still air, so it lies under where the passive vehicle was when it left.
        (vx, vy, _), sinking_time = passive.body.velocity, dz / self._wake_speed
        dx, dy = dx - vx * sinking_time, dy - vy * sinking_time
        offset_squared = dx * dx + dy * dy
        wake, torque = 0.0, active.torque
        if dz > 0 and offset_squared < self._wake_extent**2:
            strength = passive.thrust / passive.weight
            wake = strength * 2 ** (-offset_squared / self.wake_radius**2)
            # Zero on the axis and greatest at its radius; it pushes the nearer side down.
            twist = strength * self.wake_force * self._torque_per_force / self._torque_radius
            twist *= math.exp(0.5 - offset_squared / (2 * self._torque_radius**2))
            torque = add(torque, rotate(inverse(active.body.attitude), (-dy * twist, dx * twist, 0.0)))
        roughness = self._calm + (self._rough - self._calm) * min(wake, 1.0)
        on_active = self._air(active, self._drags[0], roughness, _ACTIVE_GUST, wake * self.wake_force)
        on_passive = self._air(passive, self._drags[1], self._passives_calm, _PASSIVE_GUST, 0.0)
        return torque, on_active, on_passive

    def _air(self, airframe: Airframe, drag: float, roughness: float, gust: float, downwash: float) -> Vec3:
        body = airframe.body
        (vx, vy, vz), (tx, ty, tz), shake = body.velocity, airframe.turbulence, roughness * body.mass
        force = (shake * tx - drag * vx, shake * ty - drag * vy, shake * tz - drag * vz - downwash)
        return add_scaled(force, self._gust, gust * body.mass) if self.gusting else force

    def _lifts_off(self, on_active: Vec3, on_passive: Vec3) -> bool:
        active, passive = self.active, self.passive
        on_floor = active.body.position[2] < active.rest_z + _ON_FLOOR
        platform = (active.thrust + on_active[2]) / active.body.mass
        return (passive.thrust + on_passive[2]) / passive.body.mass > max(platform, GRAVITY if on_floor else 0.0)

    def _step_pair(self, pair: Pair, active_torque: Vec3, on_active: Vec3, on_passive: Vec3) -> None:
        active, passive = self.active, self.passive
        torque = add(active_torque, rotate(pair.turn, passive.torque))
        for at, thrust in ((pair.active_at, active.thrust), (pair.passive_at, passive.thrust)):
            torque = add(torque, (at[1] * thrust, -at[0] * thrust, 0.0))
        pair.body.step(active.thrust + passive.thrust, torque, add(on_active, on_passive))
        self._settle_pair(pair)

    def _settle_pair(self, pair: Pair) -> None:
        """After its body has moved: the floor may stop it, and the legs may slide."""
        active, passive = self.active, self.passive
        rest_z = active.rest_z - pair.active_at[2]
        if pair.body.position[2] <= rest_z:
            self._meet_floor(pair.body, rest_z, (active, passive))
        if pair.slip is not ZERO:
            pair.slide()
            if rotations.sideways(pair.seat) > self._capture_radius:
                self._crash_both("slid off the platform")
                self.pair = None
        pair.place_vehicles()

    def _crash_both(self, cause: str) -> None:
        for airframe in (self.active, self.passive):
            airframe.crash = airframe.crash or cause

    @staticmethod
    def _meet_floor(body: Body, rest_z: float, airframes: tuple[Airframe, ...]) -> None:
        speed, tilt = math.hypot(*body.velocity), rotations.tilt_of(body.attitude)
        if speed > _CRASH_SPEED or tilt > _CRASH_TILT:
            for airframe in airframes:
                airframe.crash = airframe.crash or f"hit the floor at {speed:.1f} m/s, tilted {math.degrees(tilt):.0f}°"
        if speed > _LEAST_BOUNCE_SPEED:
            for airframe in airframes:
                airframe.imu.knock()
        body.position = (body.position[0], body.position[1], rest_z)
        body.attitude = from_yaw(rotations.yaw_of(body.attitude))
        body.velocity = body.rate = ZERO

    def _look_for_contact(self) -> None:
        if self.active.crash and self.passive.crash:
            return
        active, passive = self.active.body, self.passive.body
        to_platform = inverse(active.attitude)
        x, y, z = rotate(to_platform, sub(passive.position, active.position))
        gap = z - self.spacing
        self._have_parted = self._have_parted or gap > _APART
        if gap > 0 or z < -_ACTIVE_REST_HEIGHT:
            return
        relative = multiply(to_platform, passive.attitude)
        captured = (
            math.hypot(x, y) <= self._capture_radius
            and gap > -_CAPTURE_DEPTH
            and abs(rotations.yaw_of(relative)) <= _CAPTURE_HEADING
            and rotations.tilt_of(relative) <= _CAPTURE_TILT
        )
        if self._have_parted:
            self._have_parted = False
            self.contacts.append(Contact((x, y), captured))
        closing = rotate(to_platform, sub(passive.velocity, active.velocity))
        if not captured:
            tilt = math.degrees(rotations.tilt_of(relative))
            self._crash_both(f"collided {math.hypot(x, y) * 100:.0f} cm off centre, tilted {tilt:.0f}°")
        elif closing[2] < 0:
            self._touch((x, y, self.spacing), closing)

    def _touch(self, seat: Vec3, closing: Vec3) -> None:
        """`closing` is the legs' velocity in the platform's frame."""
        active, passive = self.active.body, self.passive.body
        hard = -closing[2] > _LEAST_BOUNCE_SPEED
        if hard:
            self.active.imu.knock()
            self.passive.imu.knock()
        if not (hard and self.draw.bounce):
            sliding = self.draw.ordinary and rotations.sideways(closing) > 0
            self.pair = self._pair_type(active, passive, seat, rotations.at_height(closing, 0.0) if sliding else ZERO)
            return
        back, bearing = -closing[2] * self.draw.bounce, self._legs.uniform(0, math.tau)
        throw = _SIDEWAYS_THROW * back
        change = (throw * math.cos(bearing), throw * math.sin(bearing), back - closing[2])
        impulse = scale(change, active.mass * passive.mass / (active.mass + passive.mass))
        passive.velocity = add_scaled(passive.velocity, rotate(active.attitude, impulse), 1 / passive.mass)
        active.velocity = add_scaled(active.velocity, rotate(active.attitude, impulse), -1 / active.mass)
        kick = cross(seat, impulse)
        p, q, r = (active.rate[axis] - kick[axis] / active.inertia[axis] for axis in range(3))
        # The leg that lands first stops it tipping further, but does not level it.
        active.rate, passive.rate = (p, q, r), (0.0, 0.0, passive.rate[2])
