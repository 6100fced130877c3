"""The stock Mellinger controller. Its position gains are forces, and its attitude gains are motor counts."""

from collections.abc import Mapping

from config.vehicles import GRAVITY
from estimation.rotations import ZERO, Vec3, inverse, rotate, yaw_of
from onboard.flight_core import Quadruple, Setpoint
from sim.body import STEP
from sim.firmware.estimator import Estimator
from sim.firmware.lee import OFF, attitude_error
from sim.firmware.pid import mix, within

_MOST_OUTPUT = 32000
_DEFAULTS = {
    **{"mass": 0.029, "massThrust": 132000.0},
    **{"kp_xy": 0.4, "kd_xy": 0.2, "ki_xy": 0.05, "i_range_xy": 2.0},
    **{"kp_z": 1.25, "kd_z": 0.4, "ki_z": 0.05, "i_range_z": 0.4},
    **{"kR_xy": 70000.0, "kw_xy": 20000.0, "ki_m_xy": 0.0, "i_range_m_xy": 1.0, "kd_omega_rp": 200.0},
    **{"kR_z": 60000.0, "kw_z": 12000.0, "ki_m_z": 500.0, "i_range_m_z": 1500.0},
}
DEFAULT_GAINS = {f"ctrlMel.{name}": value for name, value in _DEFAULTS.items()}


class Mellinger:
    def __init__(self, params: Mapping[str, float]) -> None:
        self._params = params
        self._position_integral, self._attitude_integral, self._gyro = [0.0] * 3, [0.0] * 3, ZERO
        self.load()

    def load(self) -> None:
        gain = {name: self._params[f"ctrlMel.{name}"] for name in _DEFAULTS}
        self._mass, self._counts_per_newton = gain["mass"], gain["massThrust"]
        self._position_gains, self._attitude_gains = (
            [[gain[f"{term}_{axes}"] for term in terms] for axes in ("xy", "xy", "z")]
            for terms in (("kp", "kd", "ki", "i_range"), ("kR", "kw", "ki_m", "i_range_m"))
        )
        self._leads = (gain["kd_omega_rp"], gain["kd_omega_rp"], 0.0)

    def step(self, state: Estimator, gyro: Vec3, setpoint: Setpoint | None, *, levelling: bool = False) -> Quadruple:
        """Motor commands, before the cap and the idle floor. `levelling`: the supervisor has taken x and y away."""
        before, self._gyro, thrust = self._gyro, gyro, 0.0
        if setpoint:
            x, y, z = (self._force(axis, state, setpoint) for axis in range(3))
            wanted = (0.0, 0.0, z + self._mass * (GRAVITY - setpoint.acceleration[2] * levelling))
            to_body = inverse(state.attitude)
            force = rotate(to_body, wanted if levelling else (x, y, wanted[2]))
            thrust = self._counts_per_newton * force[2]
        if setpoint is None or not thrust > 0:
            self._position_integral, self._attitude_integral = [0.0] * 3, [0.0] * 3
            return OFF
        errors = attitude_error(to_body, force, yaw_of(state.attitude) if levelling else setpoint.yaw)[0]
        rates, counts = (0.0, 0.0, 0.0 if levelling else setpoint.yaw_rate), []
        for axis, (kr, kw, ki, most) in enumerate(self._attitude_gains):
            error = 2 * errors[axis]
            integral = self._attitude_integral[axis] = within(self._attitude_integral[axis] - error * STEP, most)
            lead = self._leads[axis] * (before[axis] - gyro[axis]) / STEP
            counts.append(within(kw * (rates[axis] - gyro[axis]) - kr * error + ki * integral + lead, _MOST_OUTPUT))
        return mix(thrust, counts[0], -counts[1], -counts[2])

    def _force(self, axis: int, state: Estimator, setpoint: Setpoint) -> float:
        kp, kd, ki, most = self._position_gains[axis]
        error = setpoint.position[axis] - state.position[axis]
        integral = self._position_integral[axis] = within(self._position_integral[axis] + error * STEP, most)
        damping = kd * (setpoint.velocity[axis] - state.velocity[axis])
        return self._mass * setpoint.acceleration[axis] + kp * error + damping + ki * integral
