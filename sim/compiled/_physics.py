"""The rigid bodies, the IMUs, the motors and the air, stepped in C."""

import struct
from collections.abc import Sequence
from typing import Any

from _cfdock_sim import ffi, lib

from config.settings import Config
from estimation.rotations import Vec3
from sim.airframe import Airframe
from sim.body import Body
from sim.compiled._struct import InStruct, stored_in
from sim.imu import Imu
from sim.physics import Pair, Physics

_unpack_vector = struct.Struct("3d").unpack_from
_ACCELEROMETER_AT = ffi.offsetof("sim_imu_t", "reading", "accelerometer")
_GYRO_AT = ffi.offsetof("sim_imu_t", "reading", "gyro")


@stored_in("sim_body_t", "mass", "inertia", "position", "velocity", "rate", "attitude")
class CompiledBody(InStruct, Body):
    pass


@stored_in("sim_imu_t", "_drift", "_sensed_velocity", "_ring_axis", "_ring_frequency", "_ringing_for")
class CompiledImu(InStruct, Imu):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        if self._from_body:
            self.c.is_tilted, self.c.from_body = True, self._from_body
        for name, twin in (("accelerometer_filter", self._accelerometer_filter), ("gyro_filter", self._gyro_filter)):
            setattr(self.c, name, (twin._coefficients, twin._state[:3], twin._state[3:]))
        if self._wander:
            self.c.wander = self._wander._values
        self._draw_noise()

    def _draw_noise(self) -> None:
        # C only points to the batch, so it is kept alive here.
        self._batch = ffi.from_buffer("sim_reading_t[]", next(self._noise_batches))
        self.c.noise, self.c.noise_left = self._batch, len(self._batch)

    def step_slow(self, dt: float) -> None:
        if self._wander:
            x, y, z = next(self._wander._rows)
            lib.sim_imu_step_slow(self.c, dt, x, y, z)

    def sense(self, body: CompiledBody) -> tuple[Vec3, Vec3]:  # type: ignore[override]
        if not lib.sim_imu_sense(self.c, body.c):
            self._draw_noise()
        return _unpack_vector(self._memory, _ACCELEROMETER_AT), _unpack_vector(self._memory, _GYRO_AT)


@stored_in(
    "sim_airframe_t",
    *("rest_z", "weight", "thrust", "cushion", "torque", "turbulence", "weight_offset"),
    *("_motors", "_compensated", "_stops_below", "_response", "_part_step", "_lever", "_yaw_lever"),
)
class CompiledAirframe(InStruct, Airframe):
    _body_type = CompiledBody
    _imu_type = CompiledImu
    body: CompiledBody

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._queue = ffi.new("double[]", len(self._motors) * len(self._on_the_way))
        self.c.queue, self.c.queue_length = self._queue, len(self._on_the_way)
        self.c.body, self.c.curve = self.body.c, self.thrust_curve
        self._pointed_to = self.body  # kept alive for as long as C points to it

    def drive(self, commands: Sequence[float]) -> None:
        (u1, u2, u3, u4), (k1, k2, k3, k4) = commands, self.strengths
        supply = 0.0 if self.crash else self.battery.thrust_share
        lib.sim_airframe_drive(self.c, supply, u1, u2, u3, u4, k1, k2, k3, k4)

    def step_slow(self, dt: float) -> None:
        x, y, z = next(self._eddies)
        self.battery.step(lib.sim_airframe_step_slow(self.c, dt, x, y, z), dt)
        self.imu.step_slow(dt)


@stored_in("sim_pair_t", "active_at", "passive_at", "turn")
class _CompiledPair(InStruct, Pair):
    _body_type = CompiledBody
    body: CompiledBody
    _active: CompiledBody
    _passive: CompiledBody

    def place_vehicles(self) -> None:
        pair = self.c
        pair.body, pair.active, pair.passive = self.body.c, self._active.c, self._passive.c
        lib.sim_pair_place_vehicles(pair)


@stored_in(
    "sim_physics_t",
    *("spacing", "wake_force", "wake_radius", "gusting", "_gust", "_reach", "_have_parted", "_drags"),
    *("_wake_speed", "_wake_extent", "_torque_radius", "_torque_per_force", "_calm", "_passives_calm", "_rough"),
)
class CompiledPhysics(InStruct, Physics):
    _airframe_type = CompiledAirframe
    _pair_type = _CompiledPair
    active: CompiledAirframe
    passive: CompiledAirframe
    pair: _CompiledPair | None

    def __init__(self, config: Config, seed: int) -> None:
        super().__init__(config, seed)
        self.c.active, self.c.passive = self.active.c, self.passive.c
        self._pointed_to = (self.active, self.passive)
        self.c.active_radius, self.c.passive_radius = self.active.vehicle.radius, self.passive.vehicle.radius
        self.c.platform_reach = self._capture_radius + self.passive.vehicle.radius

    def step(self) -> None:
        if self.pair and lib.sim_physics_step_docked(self.c, self.pair.c):
            self._settle_pair(self.pair)
            return
        self.pair = None
        if events := lib.sim_physics_step_apart(self.c):
            for airframe, hit in ((self.active, lib.SIM_ACTIVE_HIT_FLOOR), (self.passive, lib.SIM_PASSIVE_HIT_FLOOR)):
                if events & hit:
                    self._meet_floor(airframe.body, airframe.rest_z, (airframe,))
            if events & lib.SIM_MAY_TOUCH:
                self._look_for_contact()

    def _find_cushions(self) -> None:
        lib.sim_physics_find_cushions(self.c)
