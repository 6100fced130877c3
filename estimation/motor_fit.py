"""How a vehicle answers its motor commands, from the tones of a tuning flight.

Each motor's thrust is the battery's voltage times a curve of its command, after a dead time and a first-order lag.
Their sum is felt by the accelerometer and their differences by the gyro. The model is matched to the phasors of
commands and motion at each tone, weighted by the noise in both. Nothing is assumed of the controller.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from config.vehicles import GRAVITY, Vehicle
from estimation.arrays import Array
from estimation.excitation import AXES, FREQUENCIES
from estimation.records import Motion
from estimation.tones import Phasors, Tones

FULL_CELL = 4.2  # V of a charged lithium cell, at which max_thrust is stated
_ACCELEROMETER_CUTOFF = 30.0  # Hz; ACCEL_LPF_CUTOFF_FREQ of the firmware's second-order Butterworth filter
_GYRO_CUTOFF = 80.0  # Hz; the firmware's GYRO_LPF_CUTOFF_FREQ
_MIX = np.array([[1, -1, -1, -1], [1, -1, 1, 1], [1, 1, 1, -1], [1, 1, -1, 1]]) / 4
"""Each motor's share of the thrust and of the torques about x, y and z, in the firmware's order."""
_STRAIGHT = 0  # the first of four signal columns with the part of thrust and torque that is linear in the command
_BENT = 4  # the first of four with the part that the thrust curve adds
_FELT = 8  # the first of four with what the accelerometer and the gyro felt

_MODEL_ERROR = 0.01
"""Share of each tone's amplitude. This and the errors below are what no length of flight averages out. All are assumed,
and each is added to the fit's own σ."""
_CURVE_ERROR = 0.025
"""of the curve, for 1 % of the accelerometer's scale and a sag that the voltmeter is too slow to show."""
_GAIN_ERROR = 0.02  # share of an inertia
_LAG_ERROR = 0.02  # share of the motors' lag
_TIMING_ERROR = 0.001  # s; a log sample is not of one instant, and the sensors have filters of their own
_OFFSET_ERROR = 0.001  # share of the arm, for the weight's offset
_IN_STEP_ERROR = 0.003  # s; the σ of an unknown part of 10 ms, if the samples are in step with the controller
_IN_STEP_YAW_ERROR = 0.2  # a share; PID's yaw command spikes every 10 ms, and such samples miss all spikes or none
_IN_STEP_PERIOD = 0.01  # s, the cycle of the firmware's position controller
_IN_STEP_COHERENCE = 0.2  # of the samples' phases in that cycle, from 0 for scattered to 1 for in step; assumed
_FIRST_CURVE = 0.5  # the thrust curve from which the search starts; the middle of its range
_FIRST_DEAD_TIME = 0.006  # s, from which the search starts; the config's default

_NUISANCES = np.array([0.3, 0.0, 0.0])
"""The likely values of three effects that would pass for lag, and so are fitted too: the air's damping of a climb and
of a roll, in 1/s, and the time by which a rotor that speeds up twists the frame before its drag does, in s. All are
assumed."""
_NUISANCE_SIGMAS = np.array([0.5, 1.0, 0.1])  # in the same units; the σ that holds each to its likely value; assumed
_LAG_RANGE = (0.002, 1.0)  # s, the bounds of the search; far beyond any real motor
_DEAD_TIME_RANGE = (-0.02, 0.1)  # s, likewise
_CURVE_RANGE = (-1.0, 1.6)  # likewise; a real curve is from 0 to 1


class Measured(NamedTuple):
    value: float
    sigma: float
    """One standard deviation."""


class MotorFit(NamedTuple):
    """Forces and inertias are for the stated mass and arm: a flight shows only their ratios."""

    hover_throttle: Measured
    """The steady command that carries its weight, at this flight's voltage."""
    thrust_slope: Measured
    """The slope of one motor's thrust in that hover, N for a whole command."""
    max_thrust: Measured
    thrust_curve: Measured
    """The fitted curve, which may lie outside 0 to 1. `max_thrust` and the inertias are for the nearest inside."""
    motor_lag: Measured
    dead_time: Measured
    inertia: tuple[Measured, Measured, Measured]
    """The moments about x, y and z, kg m². The one about z holds for the stated `yaw_torque_per_thrust`."""
    weight_offset: tuple[Measured, Measured]
    """The centre of mass off the thrust axis as the motors feel it, m. A weak motor counts as weight on its side."""
    cell_volts: float
    misfit: float
    """About 1 if the model explains all but the noise. Each σ has been widened by any excess."""


def accelerometer_filter(frequency: float) -> complex:
    return _low_pass(frequency / _ACCELEROMETER_CUTOFF)


def _low_pass(ratio: float) -> complex:
    return 1 / complex(1 - ratio**2, math.sqrt(2) * ratio)


def _signals(vehicle: Vehicle, motion: Sequence[Motion]) -> Array:
    """The columns to fit. Thrust is `straight + curve × bent`.

    Both parts are worked out sample by sample, since the curve turns noise in a command into thrust.
    """
    commands = np.array([(each.m1, each.m2, each.m3, each.m4) for each in motion])
    charge = np.array([[each.battery_volts] for each in motion]) / (FULL_CELL * vehicle.battery_cells)
    felt = np.array([(each.lift, *each.gyro) for each in motion])
    return np.column_stack([charge * commands @ _MIX, charge * commands * (commands - 1) @ _MIX, felt, charge])


class _Model:
    """A frequency-domain model from motor commands to motion.

    Its parameters are the curve, the log of the lag, the dead time, the log of each axis's effectiveness, and the
    nuisances.
    """

    def __init__(self, tones: Tones) -> None:
        self._means = tones.means
        self._tones: list[tuple[int, complex, Phasors, Phasors]] = []
        for axis, of_axis in enumerate(AXES):
            columns = [_STRAIGHT + axis, _BENT + axis, _FELT + axis]
            for frequency, _ in of_axis:
                sensor = _low_pass(frequency / _GYRO_CUTOFF) if axis else accelerometer_filter(frequency)
                unfiltered = np.array([1, 1, 1 / sensor])
                phasors, errors = tones.at(frequency)[columns], tones.errors_at(frequency)[:, columns]
                self._tones.append((axis, 1j * math.tau * frequency, phasors * unfiltered, errors * unfiltered))

    def share(self, curve: float, axis: int = 0) -> float:
        """The mean drive about an axis, as a share of the four motors' full thrust. On axis 0 it carries the weight."""
        return float(self._means[_STRAIGHT + axis] + curve * self._means[_BENT + axis])

    def start(self, vehicle: Vehicle) -> Array:
        """The first guess.

        Each effectiveness comes from that axis's slowest tone, so a wrong config cannot mislead it.
        """
        guess = np.array([_FIRST_CURVE, math.log(vehicle.motor_lag), _FIRST_DEAD_TIME, 0.0, 0.0, 0.0, *_NUISANCES])
        for axis in (1, 2, 3):
            _, s, (straight, bent, felt), _ = next(tone for tone in self._tones if tone[0] == axis)
            expected = self._response(guess, axis, s) * (straight + guess[0] * bent)
            guess[2 + axis] = math.log((abs(felt) + 1e-9) / (abs(expected) + 1e-9))
        return guess

    def residuals(self, parameters: Array) -> Array:
        misses = []
        for axis, s, phasors, errors in self._tones:
            response = self._response(parameters, axis, s)
            weights = np.array([-response, -response * parameters[0], 1])
            variance = np.mean(np.abs(errors @ weights) ** 2) / 2 + abs(_MODEL_ERROR * phasors[2]) ** 2
            misses.append(phasors @ weights / math.sqrt(variance + 1e-18))
        return np.concatenate([np.real(misses), np.imag(misses), (parameters[6:] - _NUISANCES) / _NUISANCE_SIGMAS])

    def _response(self, parameters: Array, axis: int, s: complex) -> complex:
        curve, log_lag, dead_time, *log_effectiveness, heave_damping, tilt_damping, twist = parameters.tolist()
        motors: complex = GRAVITY / max(self.share(curve), 1e-3) * np.exp(-s * dead_time) / (1 + s * math.exp(log_lag))
        if axis == 0:
            return motors * s / complex(s + heave_damping)
        body: complex = (1 + s * twist) / s if axis == 3 else 1 / (s + tilt_damping)
        return motors * math.exp(log_effectiveness[axis - 1]) * body


def _in_step(t: Array) -> bool:
    return bool(abs(np.mean(np.exp(1j * math.tau * t / _IN_STEP_PERIOD))) > _IN_STEP_COHERENCE)


def fit_motors(vehicle: Vehicle, motion: Sequence[Motion]) -> MotorFit:
    """Fits the model to `motion`, which must hold only the samples from while the vehicle was shaken."""
    t = np.array([each.t for each in motion])
    tones = Tones(t, _signals(vehicle, motion), FREQUENCIES)
    model = _Model(tones)
    low, high = np.array([_CURVE_RANGE, np.log(_LAG_RANGE), _DEAD_TIME_RANGE, *[(-30, 30)] * 6]).T
    found = least_squares(model.residuals, model.start(vehicle), bounds=(low, high), x_scale="jac", max_nfev=60)
    misfit = math.sqrt(2 * found.cost / (len(found.fun) - len(found.x)))
    # The small ridge makes what the data do not show very uncertain, instead of an error.
    covariance = np.linalg.inv(found.jac.T @ found.jac + 1e-6 * np.eye(len(found.x))) * max(misfit, 1.0) ** 2
    (free_curve, log_lag, dead_time), sigmas = found.x[:3].tolist(), np.sqrt(np.abs(np.diag(covariance))).tolist()

    curve, curve_sigma = min(max(free_curve, 0.0), 1.0), math.hypot(sigmas[0], _CURVE_ERROR)
    share, charge, weight = max(model.share(curve), 1e-3), float(tones.means[-1]), vehicle.mass * GRAVITY
    max_thrust = weight / (4 * share)
    # Thrust is taken to go with the voltage. On a real motor it may go with up to its square.
    thrust_sigma = math.hypot(curve_sigma * tones.means[_BENT] / share, (1 - charge) / 2)
    hover = vehicle.model_copy(update={"thrust_curve": curve}).command_for(share / charge)
    slope, free_slope = (
        weight / 4 * charge * (1 + c * (2 * hover - 1)) / max(model.share(c), 1e-3) for c in (curve, free_curve)
    )
    slope_sigma = curve_sigma * hover**2 * charge / share / (1 + curve * (2 * hover - 1))
    mean_errors = tones.errors_of_means()
    share_sigmas = np.std(mean_errors[:, _STRAIGHT:_BENT] + curve * mean_errors[:, _BENT:_FELT], axis=0).tolist()
    hover_sigma = math.hypot(share_sigmas[0] * max_thrust / slope, 0.01 * hover)

    lever, in_step = vehicle.arm / math.sqrt(2), _in_step(t)

    def inertia(axis: int, arm: float) -> Measured:
        # Scaled so that the curve that is written gives the effectiveness that was measured.
        value = vehicle.mass * arm / math.exp(found.x[2 + axis]) * slope / free_slope
        aliasing = _IN_STEP_YAW_ERROR if in_step and axis == 3 else 0.0
        return Measured(value, abs(value) * math.hypot(sigmas[2 + axis], slope_sigma, _GAIN_ERROR, aliasing))

    def offset(axis: int, sign: int) -> Measured:
        value = sign * lever * model.share(curve, axis) / share
        sigma = math.hypot(lever * share_sigmas[axis] / share, value * slope_sigma, _OFFSET_ERROR * vehicle.arm)
        return Measured(value, sigma)

    lag = math.exp(log_lag)
    return MotorFit(
        hover_throttle=Measured(hover, hover_sigma),
        thrust_slope=Measured(free_slope, abs(free_slope) * slope_sigma),
        max_thrust=Measured(max_thrust, max_thrust * thrust_sigma),
        thrust_curve=Measured(free_curve, curve_sigma),
        motor_lag=Measured(lag, lag * math.hypot(sigmas[1], _LAG_ERROR)),
        dead_time=Measured(dead_time, math.hypot(sigmas[2], _TIMING_ERROR, _IN_STEP_ERROR if in_step else 0.0)),
        inertia=(inertia(1, lever), inertia(2, lever), inertia(3, vehicle.yaw_torque_per_thrust)),
        weight_offset=(offset(2, -1), offset(1, 1)),
        cell_volts=charge * FULL_CELL,
        misfit=misfit,
    )
