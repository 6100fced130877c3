"""The stock Kalman filter's params for a flight."""

from config.lab import Mocap
from config.positioning import PositioningSystem
from estimation.records import FlightPlan, VehicleReport

_KALMAN_ESTIMATOR = 2
_PUSH_NOISE, _GYRO_NOISE = "kalman.pNAcc_xy", "kalman.mNGyro_rollpitch"
OPTIONAL_PARAMS = (_PUSH_NOISE, _GYRO_NOISE)
# In flight the filter ignores the sideways accelerometer, and by default follows a gust too late for a dock. The app
# feels gusts for itself. Without attitudes, the tilt must follow as much more quickly, or it drifts.
_QUICKER = {_PUSH_NOISE: 2.5}
_QUICKER_ON_POSITIONS = {_PUSH_NOISE: 3.0, _GYRO_NOISE: 0.35}

# A position that wanders is then put down to pushes, and not to a tilt that the controller would answer.
_ON_A_WANDER = {_PUSH_NOISE: 2.0}
_DRIFTING_GYRO_NOISE = 0.06
_LENT_POSITION_SIGMA = 0.006  # m. The passive vehicle's estimate is sent on, and has been filtered once already.


def filter_params(mocap: Mocap, plan: FlightPlan, report: VehicleReport, *, has_attitude: bool) -> dict[str, float]:
    """To be followed by a reset."""
    quicker = {} if report.app_version is not None else _QUICKER if has_attitude else _QUICKER_ON_POSITIONS
    return {
        "stabilizer.estimator": _KALMAN_ESTIMATOR,
        "locSrv.extPosStdDev": mocap.position_sigma,
        "locSrv.extQuatStdDev": mocap.attitude_sigma,
        **{name: max(value, report.params[name]) for name, value in quicker.items() if name in report.params},
        **_start(plan),
    }


def params_on_a_deck(system: PositioningSystem, plan: FlightPlan, report: VehicleReport) -> dict[str, float]:
    """A system that shows the heading has set the estimator right already, and it is not started anew."""
    quicker = _ON_A_WANDER if system.wander else {} if report.app_version is not None else _QUICKER_ON_POSITIONS
    return {
        "stabilizer.estimator": _KALMAN_ESTIMATOR,
        "locSrv.extPosStdDev": _LENT_POSITION_SIGMA,
        **{name: max(value, report.params[name]) for name, value in quicker.items() if name in report.params},
        **({} if system.sees_heading else _start(plan)),
    }


def params_for_drifting(report: VehicleReport, *, drifting: bool) -> dict[str, float]:
    """While it is docked with, its tilt is corrected more slowly still. At a lift-off that would be too slow."""
    usual = report.params.get(_GYRO_NOISE)
    return {} if usual is None else {_GYRO_NOISE: min(usual, _DRIFTING_GYRO_NOISE) if drifting else usual}


def _start(plan: FlightPlan) -> dict[str, float]:
    """It starts very sure of its heading, and cannot correct one that is half a turn out."""
    start = zip(("X", "Y", "Z", "Yaw"), (*plan.start, plan.start_yaw), strict=True)
    return {f"kalman.initial{name}": value for name, value in start}
