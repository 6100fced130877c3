"""The stock estimator and the stock PID controller, stepped in C."""

import struct

from _cfdock_sim import ffi, lib

from estimation.rotations import IDENTITY, Quat, Vec3
from onboard.flight_core import Quadruple, Setpoint
from sim.compiled._struct import InStruct, stored_in
from sim.firmware.estimator import Estimator, _Covariance
from sim.firmware.lee import OFF
from sim.firmware.pid import Pid

_ESTIMATE = struct.Struct("10d")  # `sim_estimate_t`, the first field of `sim_estimator_t`
_PID_INPUT = struct.Struct("17d")  # `sim_pid_input_t`, the first field of `sim_pid_t`
_MOTORS = struct.Struct("4d")
_MOTORS_AT = ffi.offsetof("sim_pid_t", "motors")


@stored_in("sim_covariance_t", "_pp", "_vv", "_tt", "_pv", "_pt", "_vt", "_push")
class _CompiledCovariance(InStruct, _Covariance):
    pass


@stored_in("sim_estimator_t", "keeps_attitude", "_misreads_poses", "_initial_attitude", "_heading_variance")
class CompiledEstimator(InStruct, Estimator):
    """The estimate is read far more often than it changes. So it stays in Python, and C works on a copy."""

    _covariance_type = _CompiledCovariance
    _sideways: _CompiledCovariance
    _vertical: _CompiledCovariance

    def reset(self) -> None:
        super().reset()
        self.c.sideways, self.c.vertical = self._sideways.c, self._vertical.c

    def _propagate(self, flying: bool, force_sum: Vec3, rate_sum: Vec3, densities: Vec3) -> None:
        self._copy_to_c()
        lib.sim_estimator_predict(self.c, flying, *force_sum, *rate_sum, *densities)
        self._copy_from_c()

    def _correct(self, position: Vec3, variance: float, attitude: Quat | None, attitude_variance: float) -> None:
        has_attitude = attitude is not None
        self._copy_to_c()
        lib.sim_estimator_fuse(self.c, *position, variance, has_attitude, *(attitude or IDENTITY), attitude_variance)
        self._copy_from_c()

    def _copy_to_c(self) -> None:
        _ESTIMATE.pack_into(self._memory, 0, *self.position, *self.velocity, *self.attitude)

    def _copy_from_c(self) -> None:
        x, y, z, vx, vy, vz, qx, qy, qz, qw = _ESTIMATE.unpack_from(self._memory)
        self.position, self.velocity, self.attitude = (x, y, z), (vx, vy, vz), (qx, qy, qz, qw)


@stored_in("sim_pid_t", "_resets_on_mode_change", "_thrust", "_roll", "_pitch")
class CompiledPid(InStruct, Pid):
    def load(self) -> None:
        super().load()
        params, pid = self._params, self.c
        for loop, twin in zip(pid.loops, self._loops, strict=True):
            loop.gains, loop.period, loop.most_integral = twin._gains, twin._period, twin._most_integral
        pid.fastest = self._speed_limits()
        pid.roll_limit, pid.pitch_limit = params["posCtlPid.rLimit"], params["posCtlPid.pLimit"]
        pid.thrust_base, pid.least_thrust = params["posCtlPid.thrustBase"], params["posCtlPid.thrustMin"]

    def step(self, state: Estimator, gyro: Vec3, setpoint: Setpoint | None, *, levelling: bool = False) -> Quadruple:
        self._steps += 1
        if setpoint is None:
            self.c.running = False
            return OFF
        _PID_INPUT.pack_into(
            self._memory, 0, *state.position, *state.velocity, *state.attitude, *gyro, *setpoint.position, setpoint.yaw
        )
        lib.sim_pid_step(self.c, self._steps, levelling)
        return _MOTORS.unpack_from(self._memory, _MOTORS_AT)
