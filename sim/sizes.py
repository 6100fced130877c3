"""What follows from a vehicle's size and weight. The paper's two get the paper's figures."""

import math

import numpy as np

from config.vehicles import GRAVITY, PAPER_ACTIVE, PAPER_PASSIVE, Vehicle

_CRAZYFLIE_MASS = 0.032  # kg
_AIR_DENSITY = 1.2  # kg/m³
_MASSES = (_CRAZYFLIE_MASS, PAPER_PASSIVE.mass, PAPER_ACTIVE.mass)
_DRAGS = (0.013, 0.03, 0.129)  # N per m/s
_WAKE_FORCES = ((0.08, 0.4), (0.13, 1.0))  # N: the least and the most, under the first two
_IMU_NOISES = ((0.17, 0.5), (0.05, 0.1))  # m/s² and rad/s, on the first two


def _in_proportion(mass: float, values: tuple[float, ...]) -> float:
    """Between the known vehicles, and with the mass beyond them."""
    masses = _MASSES[: len(values)]
    return float(np.interp(mass, masses, values)) * (mass / min(max(mass, masses[0]), masses[-1]))


def drag(vehicle: Vehicle) -> float:
    return _in_proportion(vehicle.mass, _DRAGS)


def wake_forces(upper: Vehicle) -> tuple[float, float]:
    least, most = (_in_proportion(upper.mass, forces) for forces in _WAKE_FORCES)
    return least, most


def wake_speed(upper: Vehicle) -> float:
    """How fast its wake sinks, m/s: half of what momentum theory gives at the propellers, since the jet slows."""
    disc_area = math.pi * upper.propeller**2
    return math.sqrt(upper.mass * GRAVITY / (2 * _AIR_DENSITY * disc_area)) / 2


def draught_share(vehicle: Vehicle) -> float:
    """Of the paper's turbulence, in the open. Moving air pushes by drag, so a light vehicle feels more of it."""
    return max(drag(vehicle) / vehicle.mass / (drag(PAPER_PASSIVE) / PAPER_PASSIVE.mass), 1.0)


def wake_turbulence_share(active: Vehicle, passive: Vehicle) -> float:
    """The same in the wake, which pushes by the upper vehicle's weight."""
    return max(passive.mass / active.mass / (PAPER_PASSIVE.mass / PAPER_ACTIVE.mass), draught_share(active))


def imu_noise(vehicle: Vehicle) -> tuple[float, float]:
    """σ of a sample of the accelerometer and of the gyro."""
    accelerometer, gyro = (float(np.interp(vehicle.mass, _MASSES[:2], sigmas)) for sigmas in _IMU_NOISES)
    return accelerometer, gyro


def marker_share(passive: Vehicle) -> float:
    """Of the paper's marker, that fits between its motors."""
    return min(passive.arm / PAPER_PASSIVE.arm, 1.0)
