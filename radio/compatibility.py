"""Whether a vehicle's firmware has what the mission needs, and which of its params the station reads."""

from config.settings import Config
from config.vehicles import Vehicle
from radio import app_packets, decks, releases, stock_filter
from radio.app_settings import ALL_SETTINGS
from radio.link import Tables
from radio.log_blocks import DECK_BLOCKS, LOG_NAMES
from radio.params import ParamWriter
from radio.releases import OLDEST_PROTOCOL as OLDEST_PROTOCOL
from radio.stock_controllers import LEE_MASS, LEE_PER_AXIS, NEEDED_PARAMS, chosen_controller
from radio.tiers import APP_SETTINGS_PARAM, APP_VERSION_PARAM, unusable_stock_param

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
)
STOCK_PARAMS = (LEE_MASS, *LEE_PER_AXIS)
_USED = {*COMMON_PARAMS, *(name for names in NEEDED_PARAMS.values() for name in names)}
_USED |= {"supervisor.crashDetectGs", "supervisor.tmblChckEn", *stock_filter.OPTIONAL_PARAMS}
_USED_GROUPS = (decks.PARAM_GROUP, "dock.", "quadSysId.")


def is_used(vehicle: Vehicle, param: str) -> bool:
    return param in _USED or param.startswith(_USED_GROUPS) or param in vehicle.stock.params


def incompatibility(tables: Tables, vehicle: Vehicle, params: ParamWriter, *, is_dropped: bool = False) -> str | None:
    if tables.protocol < OLDEST_PROTOCOL:
        return f"its firmware is {releases.name_of(tables)}, which is too old. Flash release {releases.OLDEST} or later"
    app = tables.params.get(APP_VERSION_PARAM)
    if app and app.value != app_packets.VERSION:
        return (
            f"its app speaks version {app.value:g} and this station {app_packets.VERSION}. "
            "Flash the app from this cfdock release"
        )
    missing = [name for name in LOG_NAMES if name not in tables.log_ids]
    missing += [name for name in COMMON_PARAMS if name not in tables.params]
    if not (app or missing):
        needed = NEEDED_PARAMS[chosen_controller(vehicle, params.original("stabilizer.controller"))]
        missing = [name for name in needed if name not in tables.params]
    if missing:
        return f"its firmware lacks {', '.join(missing)}. Flash a current release with the Kalman estimator"
    values = {name: param.value for name, param in tables.params.items()}
    trouble = decks.deck_trouble(values, has_app=app is not None, is_dropped=is_dropped)
    return trouble or (None if app else unusable_stock_param(vehicle, params))


def unfit_for_the_mission(tables: Tables, config: Config, vehicle: Vehicle) -> str | None:
    """What flying without mocap, or on the move, needs besides."""
    values, system = {name: param.value for name, param in tables.params.items()}, config.system
    if block := DECK_BLOCKS.get(config.positioning):
        if not any(values.get(decks.PARAM_GROUP + deck) for deck in system.decks):
            return f"it has no {system.label} deck. Fit one and restart the vehicle, or correct the setting positioning"
        if missing := [name for name in block.variables if name not in tables.log_ids]:
            return (
                f"its firmware lacks {', '.join(missing)}. Flash a release that was built for the {system.label} deck"
            )
    cruises = config.mission.dock_speed > 0 and vehicle is config.active and not config.mission.alone
    has_an_old_app = APP_VERSION_PARAM in values and values.get(APP_SETTINGS_PARAM, 0) < ALL_SETTINGS
    if has_an_old_app and (block or cruises):
        what = f"fly on {system.label}" if block else "dock on the move"
        return f"its app is too old to {what}. Flash the app from this cfdock release"
    return None
