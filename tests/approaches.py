"""Sensor streams with known truth, made from the filter's own noise model."""

import math

import numpy as np

from config.vehicles import GRAVITY
from config.vision import NOISE_PRESETS
from estimation.rotations import exp, from_yaw, inverse, multiply, rotate, sub

DT = 0.002
MARKER_FROM_PASSIVE = (1.0, 0.0, 0.0, 0.0)


def approach(seed, seconds, noise="typical", *, heading=None, delay_steps=0, sway=0.03):
    """Yields (accelerometer, gyro, passive attitude, detection or None, true position, true attitude)."""
    rng, figures = np.random.default_rng(seed), NOISE_PRESETS[noise]
    heading = rng.uniform(-math.pi, math.pi) if heading is None else heading
    passive, attitude = from_yaw(heading), from_yaw(heading + 0.2)
    position, velocity, past = np.array([0.0, 0.0, -0.45]), np.array([2 * sway, 0.0, 0.0]), []
    for step in range(round(seconds / DT)):
        t = step * DT
        if step % 500 == 0:
            imu_noise = rng.normal(0, [0.5] * 3 + [0.1] * 3, (500, 6))
        rate = (0.1 * math.cos(3 * t), 0.1 * math.cos(2 * t), 0.2 * math.cos(t))
        acceleration = -4 * (position - [0, 0, -0.45])
        force = rotate(inverse(attitude), (acceleration[0], acceleration[1], acceleration[2] + GRAVITY))
        position, velocity = position + velocity * DT, velocity + acceleration * DT
        attitude = multiply(attitude, exp((rate[0] * DT, rate[1] * DT, rate[2] * DT)))
        past = [*past[-delay_steps:], (position, attitude)] if delay_steps else [(position, attitude)]
        detection = None
        if step % 17 == 16:
            then, was = past[0]
            marker = sub(rotate(inverse(was), sub((0.0, 0.0, -0.015), tuple(then))), (0.0, 0.0, 0.02))
            seen = multiply(inverse(was), multiply(passive, inverse(MARKER_FROM_PASSIVE)))
            detection = (
                tuple((marker + marker[2] * rng.normal(0, figures.position)).tolist()),
                multiply(exp(tuple(rng.normal(0, figures.attitude).tolist())), seen),
                (len(past) - 1) * DT,
            )
        imu = (imu_noise[step % 500] + (*force, *rate)).tolist()
        yield imu[:3], imu[3:], passive, detection, position, attitude


def feed(estimator, stream, spoil=lambda t, detection: detection):
    """Yields (t, true position, true attitude, whether a detection came) after each step."""
    for step, (accelerometer, gyro, passive, detection, position, attitude) in enumerate(stream):
        estimator.predict(accelerometer, gyro, DT)
        estimator.set_passive_attitude(passive)
        if detection := detection and spoil(step * DT, detection):
            estimator.detect(*detection)
        yield step * DT, position, attitude, bool(detection)
