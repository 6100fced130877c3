"""The stock Kalman filter's params for a flight."""

from config.lab import Mocap
from config.positioning import PositioningSystem
from estimation.records import FlightPlan, VehicleReport

_KALMAN_ESTIMATOR = 2  # its value of stabilizer.estimator
_PUSH_NOISE = "kalman.pNAcc_xy"  # the param for the sideways process noise
_GYRO_NOISE = "kalman.mNGyro_rollpitch"  # the param for the gyro's noise in roll and pitch
OPTIONAL_PARAMS = (_PUSH_NOISE, _GYRO_NOISE)
_QUICKER = {_PUSH_NOISE: 2.5}
"""m/s², chosen in simulated flights. In flight the filter ignores the sideways accelerometer, so by default it follows
a gust too late for a dock. The app feels gusts for itself, and does not need this."""
_QUICKER_ON_POSITIONS = {_PUSH_NOISE: 3.0, _GYRO_NOISE: 0.35}
"""m/s² and rad/s. Without attitudes the tilt must follow more quickly too, or it drifts."""

_ON_A_WANDER = {_PUSH_NOISE: 2.0}
"""m/s². A position that wanders is then put down to pushes, and not to a tilt that the controller would answer."""
_DRIFTING_GYRO_NOISE = 0.06  # rad/s; under the firmware's 0.1, so the tilt is corrected more slowly; assumed
_LENT_POSITION_SIGMA = 0.006  # m, assumed; a lent position is the passive vehicle's estimate, and is filtered already


def filter_params(mocap: Mocap, plan: FlightPlan, report: VehicleReport, *, has_attitude: bool) -> dict[str, float]:
    """The params for a flight on mocap. The estimator must be reset after they are written."""
    quicker = {} if report.app_version is not None else _QUICKER if has_attitude else _QUICKER_ON_POSITIONS
    return {
        "stabilizer.estimator": _KALMAN_ESTIMATOR,
        "locSrv.extPosStdDev": mocap.position_sigma,
        "locSrv.extQuatStdDev": mocap.attitude_sigma,
        **{name: max(value, report.params[name]) for name, value in quicker.items() if name in report.params},
        **_start(plan),
    }


def params_on_a_deck(system: PositioningSystem, plan: FlightPlan, report: VehicleReport) -> dict[str, float]:
    """The params for a flight on Lighthouse or Loco.

    A system that shows the heading has set the estimator right already, so it is not given a starting pose.
    """
    quicker = _ON_A_WANDER if system.wander else {} if report.app_version is not None else _QUICKER_ON_POSITIONS
    return {
        "stabilizer.estimator": _KALMAN_ESTIMATOR,
        "locSrv.extPosStdDev": _LENT_POSITION_SIGMA,
        **{name: max(value, report.params[name]) for name, value in quicker.items() if name in report.params},
        **({} if system.sees_heading else _start(plan)),
    }


def params_for_drifting(report: VehicleReport, *, drifting: bool) -> dict[str, float]:
    """The params that correct the tilt more slowly while the vehicle is docked with, or that undo that.

    They cannot stay for the whole flight, since at a lift-off they would be too slow.
    """
    usual = report.params.get(_GYRO_NOISE)
    return {} if usual is None else {_GYRO_NOISE: min(usual, _DRIFTING_GYRO_NOISE) if drifting else usual}


def _start(plan: FlightPlan) -> dict[str, float]:
    """The starting pose. The filter starts very sure of its heading, and cannot correct one that is half a turn out."""
    start = zip(("X", "Y", "Z", "Yaw"), (*plan.start, plan.start_yaw), strict=True)
    return {f"kalman.initial{name}": value for name, value in start}
