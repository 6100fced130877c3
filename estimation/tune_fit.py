"""A tuning flight's records, judged and fitted."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from config.vehicles import Vehicle
from estimation.excitation import DURATION
from estimation.mocap_fit import fit_body_tilt, fit_delay
from estimation.motor_fit import Measured, MotorFit, fit_motors
from estimation.records import Excitation, Motion, Track

_Record = TypeVar("_Record", Motion, Track)

_LONGEST_TICK = 0.1  # s; a longer gap in the shaking is a pause
_LEAST_RATE = 40  # samples a second, of the 100 sent and of mocap's: four to each cycle of the quickest tone
_FULL_THROTTLE = 0.99  # share from which a motor counts as at its limit; as in the tuning flight
_MOST_SATURATED = 0.15  # of the samples; with more, the curve's top end would be fitted in place of the hover
_MOST_LAG_SIGMA = 0.1  # σ as a share of the motors' lag, which is wanted within 20 % at two σ
_MOST_SLOPE_SIGMA = 0.1  # σ as a share of the slope of thrust; with more, the value is no better than a guess
_MOST_INERTIA_SIGMA = 0.25  # σ as a share of an inertia, likewise
_MOST_TIME_SIGMA = 0.006  # s of σ in the dead time or mocap's delay, likewise
_MOST_TILT_SIGMA = math.radians(1)  # rad of σ in the rigid body's tilt, likewise
_CURVE_SLACK = 0.35  # beyond 0 to 1; further out, the nearest curve's slope would be over 20 % wrong
_LEAST_TIME = -0.005  # s; a delay that comes out below this cannot be noise about zero
_LEAST_CELL_VOLTS = 2.0  # V; no cell flies a vehicle on less
_WEAK_SHAKING = 0.35  # of the full amplitudes, as a mean; the flight backs off this far only if it must
_AGAIN = "Stop any draught, check that the board, battery and propellers are tight, and tune again"
_RESTLESS = (
    "It swung or ran out of throttle by itself, and could hardly be shaken. On PID, lower its pid_rate gains in "
    "stock.params. Otherwise state a longer motor_lag, or lighten it. Then tune again"
)


class TuneRecords(NamedTuple):
    """The records of the vehicle that flew, each in time order."""

    motion: Sequence[Motion]
    excitation: Sequence[Excitation]
    poses: Sequence[Track]


class TuneFit(NamedTuple):
    motors: MotorFit
    body_tilt: tuple[Measured, Measured] | None
    """The rigid body's roll and pitch, or None if mocap tracks only its position."""
    mocap_delay: Measured
    samples: int
    saturated: float
    """The share of the samples in which a motor is at full throttle."""

    def figures(self) -> dict[str, Any]:
        """The fit as plain values, for JSON."""
        named = self.motors._asdict() | self._asdict()
        return {name: _plain(value) for name, value in named.items() if name != "motors"}


def _plain(value: Any) -> Any:
    if isinstance(value, Measured):
        return value._asdict()
    return [_plain(part) for part in value] if isinstance(value, tuple) else value


def _while_shaken(records: Sequence[_Record], excitation: Sequence[Excitation]) -> list[_Record]:
    """The records from while the vehicle was shaken at full strength."""
    ticks, progress = np.array([(each.t, each.progress) for each in excitation]).T
    steady = np.concatenate([[False], (np.diff(progress) > 0) & (np.diff(ticks) < _LONGEST_TICK), [False]])
    keep = steady[np.searchsorted(ticks, [each.t for each in records])]
    return [each for each, kept in zip(records, keep.tolist(), strict=True) if kept]


def fit_tune(vehicle: Vehicle, records: TuneRecords) -> tuple[TuneFit | None, list[str]]:
    """The fit, if one can be made, and why it must not be used, each with its remedy."""
    excitation = [each for each in records.excitation if math.isfinite(each.t + each.progress)]
    progress = excitation[-1].progress if excitation else 0.0
    if progress < 1:
        return None, [f"the flight is too short: it has {progress * DURATION:.0f} s of the {DURATION:g} s of shaking"]
    motion = _while_shaken([m for m in records.motion if math.isfinite(sum((*m[:6], *m.gyro, m[7])))], excitation)
    poses = _while_shaken([p for p in records.poses if math.isfinite(p.t + sum(p.position))], excitation)
    turned = [p for p in poses if p.attitude and p.attitude_t == p.t and math.isfinite(sum(p.attitude))]
    if len(motion) < _LEAST_RATE * DURATION:
        remedy = "Give the vehicle its own Crazyradio and a quiet channel"
        return None, [f"only {len(motion) / DURATION:.0f} of its 100 samples a second were recorded. {remedy}"]
    if (seen := len(turned if vehicle.heading is None else poses)) < _LEAST_RATE * DURATION:
        return None, [f"mocap gave only {seen / DURATION:.0f} poses a second. Fly where more cameras see it"]
    saturated = sum(max(each.m1, each.m2, each.m3, each.m4) > _FULL_THROTTLE for each in motion) / len(motion)
    if saturated > _MOST_SATURATED:
        remedy = "Lighten or balance the vehicle, or fit a charged battery"
        return None, [f"a motor was at full throttle for {saturated:.0%} of the time. {remedy}"]
    if (volts := min(each.battery_volts for each in motion)) < _LEAST_CELL_VOLTS * vehicle.battery_cells:
        return None, [f"its battery read {volts:.1f} V in flight. Check its leads, and battery_cells"]

    round_trip = min((each.round_trip for each in excitation if each.round_trip is not None), default=0.0)
    tilt = fit_body_tilt(turned) if vehicle.heading is None else None
    fit = TuneFit(fit_motors(vehicle, motion), tilt, fit_delay(poses, motion, round_trip), len(motion), saturated)
    weak = np.mean([each.level for each in excitation]) < _WEAK_SHAKING
    return fit, _shortcomings(fit, _RESTLESS if weak else _AGAIN)


def _shortcomings(fit: TuneFit, remedy: str) -> list[str]:
    motors = fit.motors
    shares = [
        ("the motors' lag", motors.motor_lag, _MOST_LAG_SIGMA),
        ("the slope of thrust", motors.thrust_slope, _MOST_SLOPE_SIGMA),
        *((f"the inertia about {x}", one, _MOST_INERTIA_SIGMA) for x, one in zip("xyz", motors.inertia, strict=True)),
    ]
    times = [("the dead time", motors.dead_time), ("mocap's delay", fit.mocap_delay)]
    vague = [
        f"{name} (± {min(sigma / max(value, 1e-12), 9.99):.0%})"
        for name, (value, sigma), most in shares
        if not sigma <= most * value
    ]
    vague += [f"{name} (± {sigma * 1000:.0f} ms)" for name, (_, sigma) in times if not sigma <= _MOST_TIME_SIGMA]
    if fit.body_tilt and not (sigma := max(part.sigma for part in fit.body_tilt)) <= _MOST_TILT_SIGMA:
        vague.append(f"the rigid body's tilt (± {math.degrees(sigma):.1f}°)")
    if vague:
        return [f"these are too uncertain: {', '.join(vague)}. {remedy}"]
    problems = [
        f"{name} comes out at {value * 1000:.0f} ms, which cannot be. Close other programs, and tune again"
        for name, (value, _) in times
        if value < _LEAST_TIME
    ]
    if not -_CURVE_SLACK < motors.thrust_curve.value < 1 + _CURVE_SLACK:
        problems.append(
            f"thrust_curve comes out at {motors.thrust_curve.value:.2f}, far outside 0 to 1. "
            "Calibrate the speed controllers' range, and take off any tether"
        )
    return problems
