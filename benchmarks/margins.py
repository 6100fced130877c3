"""Finds how far a vehicle may be from its settings before the app's controller stops damping it.

The C core flies one simulated airframe in still air, on its noisy IMU and its true pose, and is knocked once.
"""

import math
from collections.abc import Callable

from config.settings import Config
from estimation.records import FlightPlan
from estimation.rotations import ZERO, sideways, yaw_of
from onboard.flight_core import FlightCore, Setpoint
from radio import app_packets
from radio.app_settings import app_settings, with_measurements
from sim.airframe import Airframe
from sim.body import STEP
from sim.errors import Draw, VehicleDraw

_KNOCK = (1.0, -0.7, 0.0)  # rad/s
_SECONDS, _JUDGED = 6.0, 1.5
_CALM_RATE, _CALM_OFFSET = 0.3, 0.1  # rad/s RMS, m
_START = (0.0, 0.0, 1.0)
_STATED_DEAD_TIME = Config().active.dead_time
_BISECTIONS = 8


def is_damped(role: str, *, gain: float = 1.0, lag: float = 1.0, dead_time: float = _STATED_DEAD_TIME) -> bool:
    """`gain` is the true turning per command over the stated one. It must not have needed to lower its gains."""
    config = Config()
    vehicle, core = getattr(config, role), FlightCore()
    settings = with_measurements(app_settings(config, vehicle, FlightPlan(ZERO, 0.0, (0.0, 0.0)), 0.1), vehicle)
    for sequence, command in enumerate(app_packets.upload(settings)):
        core.receive(command.packet(sequence)[1:])
    errors = VehicleDraw(mass=1.0, lag=lag, dead_time=dead_time)
    airframe = Airframe(role, vehicle, 0, _START, Draw(active=errors, passive=errors))
    airframe.battery.thrust_share, body = 1.0, airframe.body
    x, y, z = vehicle.inertia
    body.inertia = (x / gain, y / gain, z)
    hover, squares = Setpoint(_START, ZERO, ZERO, yaw_of(body.attitude), 0.0), []
    for step in range(round(_SECONDS / STEP)):
        if step == round(1 / STEP):
            body.rate = _KNOCK
        sensed = (*airframe.sense(), body.position, body.velocity, body.attitude)
        airframe.drive(core.step(2 * step, *sensed, hover, 0, 0).motors)
        body.step(airframe.thrust, airframe.torque, ZERO)
        squares.append(sideways(body.rate) ** 2)
        if squares[-1] > 400:
            return False
    judged = squares[-round(_JUDGED / STEP) :]
    calm = math.sqrt(sum(judged) / len(judged)) < _CALM_RATE and sideways(body.position) < _CALM_OFFSET
    return calm and core.state.control.gain_share == 1


def _limit(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    for _ in range(_BISECTIONS):
        middle = math.sqrt(inside * outside)
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside


def _margins(role: str) -> str:
    least, most = (_limit(lambda gain: is_damped(role, gain=gain), 1, far) for far in (0.1, 10))
    quickest, slowest = (_limit(lambda lag: is_damped(role, lag=lag), 1, far) for far in (0.1, 10))
    dead_time = _limit(lambda time: is_damped(role, dead_time=time), _STATED_DEAD_TIME, 0.1)
    return (
        f"{role}: gain {least:.2f} to {most:.2f} times, motor lag {quickest:.2f} to {slowest:.2f} times, "
        f"dead time up to {dead_time * 1000:.0f} ms (simulated)"
    )


if __name__ == "__main__":
    print(*map(_margins, ("active", "passive")), sep="\n")
