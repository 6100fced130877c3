"""Whether a vehicle's firmware has what the mission needs."""

from config.vehicles import Vehicle
from radio import app_packets
from radio.link import Tables
from radio.log_blocks import LOG_NAMES
from radio.params import ParamWriter
from radio.stock_controllers import LEE_MASS, LEE_PER_AXIS, PID_PARAMS, flies_pid
from radio.tiers import APP_VERSION_PARAM, unusable_stock_param

OLDEST_PROTOCOL = 12
COMMON_PARAMS = (
    "stabilizer.estimator",
    "stabilizer.controller",
    "locSrv.extPosStdDev",
    "locSrv.extQuatStdDev",
    "kalman.initialX",
    "kalman.initialY",
    "kalman.initialZ",
    "kalman.initialYaw",
    "kalman.resetEstimation",
    "powerDist.idleThrust",
    "supervisor.crashDetectGs",
)
STOCK_PARAMS = (LEE_MASS, *LEE_PER_AXIS)


def incompatibility(tables: Tables, vehicle: Vehicle, params: ParamWriter) -> str | None:
    if tables.protocol < OLDEST_PROTOCOL:
        return (
            f"its firmware speaks protocol {tables.protocol}, whose arming and supervisor are not supported. "
            f"Flash a release with protocol {OLDEST_PROTOCOL} or later"
        )
    app = tables.params.get(APP_VERSION_PARAM)
    if app and app.value != app_packets.VERSION:
        return (
            f"its app speaks version {app.value:g} and this station {app_packets.VERSION}. "
            "Flash the app from this cfdock release"
        )
    missing = [name for name in LOG_NAMES if name not in tables.log_ids]
    missing += [name for name in COMMON_PARAMS if name not in tables.params]
    if not (app or missing):
        needed = PID_PARAMS if flies_pid(vehicle, params.original("stabilizer.controller")) else STOCK_PARAMS
        missing = [name for name in needed if name not in tables.params]
    if missing:
        return f"its firmware lacks {', '.join(missing)}. Flash a current release with the Kalman estimator"
    return None if app else unusable_stock_param(vehicle, params)
