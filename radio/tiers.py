"""The two kinds of firmware: how each is set up, and how each takes on the pair's mass."""

import struct
from typing import Protocol

from config.settings import Config
from config.vehicles import Vehicle, pair_inertia
from estimation.records import Demand, FlightPlan, Load, VehicleReport
from estimation.rotations import Vec3
from radio import app_packets, crtp
from radio.app_packets import AppCommand, Result
from radio.app_settings import app_settings
from radio.params import ParamWriter, encode_value
from radio.requests import Request, RequestQueue

APP_VERSION_PARAM = "dock.version"
LEE_MASS = "ctrlLee.mass"
# Lee uses J only for the gyroscopic term, so the attitude gains must grow with it too.
LEE_PER_AXIS = {f"ctrlLee.{gain}_{axis}": "xyz".index(axis) for gain in ("KR", "Kw", "KI", "J") for axis in "xyz"}
_LEE_CONTROLLER, _OUT_OF_TREE_CONTROLLER = 5, 6


class Tier(Protocol):
    def prepare(self, plan: FlightPlan) -> None:
        """Queues the controller's settings."""

    def follow(self, demand: Demand) -> None:
        """Queues whatever change of mode or load the demand holds."""


def _body(config: Config, vehicle: Vehicle, carrying: bool) -> tuple[float, Vec3]:
    if carrying and config.mission.mass_update:
        return config.active.mass + config.passive.mass, pair_inertia(config.active, config.passive)
    return vehicle.mass, vehicle.inertia


class StockTier:
    """The Lee controller. Its params are in the stock mixer's units, not ours, so only ratios are used."""

    def __init__(self, config: Config, vehicle: Vehicle, report: VehicleReport, params: ParamWriter) -> None:
        self._config = config
        self._vehicle = vehicle
        self._report = report
        self._params = params
        self._carrying = False

    def prepare(self, plan: FlightPlan) -> None:
        self._params.set("stabilizer.controller", _LEE_CONTROLLER)
        for name, value in self._vehicle.stock.params.items():
            self._params.set(name, value)

    def follow(self, demand: Demand) -> None:
        carrying = demand.load is Load.PAIR
        if carrying == self._carrying:
            return
        self._carrying = carrying
        vehicle, tuned = self._vehicle, self._report.params
        mass, inertia = _body(self._config, vehicle, carrying)
        self._params.set(LEE_MASS, tuned[LEE_MASS] * (mass / vehicle.mass))
        for name, axis in LEE_PER_AXIS.items():
            self._params.set(name, tuned[name] * (inertia[axis] / vehicle.inertia[axis]))


def unusable_stock_param(vehicle: Vehicle, params: ParamWriter) -> str | None:
    for name, value in vehicle.stock.params.items():
        if name not in params.table:
            return f"its firmware has no param {name}. Correct stock.params in the config"
        try:
            encode_value(params.table[name], value)
        except (struct.error, OverflowError):
            return f"param {name} cannot hold {value:g}. Correct stock.params in the config"
    return None


class AppTier:
    """Our onboard app."""

    def __init__(
        self,
        config: Config,
        vehicle: Vehicle,
        report: VehicleReport,
        params: ParamWriter,
        commands: RequestQueue,
    ) -> None:
        self._config = config
        self._vehicle = vehicle
        self._report = report
        self._params = params
        self._commands = commands
        self._sequence = 0
        self._asked: tuple[Vec3 | None, Load] = (None, Load.OWN)

    def prepare(self, plan: FlightPlan) -> None:
        self._params.set("stabilizer.controller", _OUT_OF_TREE_CONTROLLER)
        settings = app_settings(self._config, self._vehicle, plan, self._report.idle_throttle)
        for command in app_packets.upload(settings):
            self._queue(command)

    def follow(self, demand: Demand) -> None:
        wanted = (demand.anchor, demand.load)
        if wanted == self._asked:
            return
        self._asked = wanted
        mass, inertia = _body(self._config, self._vehicle, demand.load is not Load.OWN)
        # A mode command is absolute, so it replaces one that is still unanswered.
        self._commands.clear()
        self._queue(app_packets.mode(demand.anchor, mass, inertia, demand.load is Load.PAIR_ON_CONTACT))

    def _queue(self, command: AppCommand) -> None:
        self._sequence = (self._sequence + 1) % 256
        on_reply = None if command.kind == app_packets.MODE else self._check_settings_reply
        reply_start = bytes([crtp.APP, app_packets.ACK, self._sequence])
        self._commands.add(Request(command.packet(self._sequence), reply_start, on_reply))

    def _check_settings_reply(self, reply: bytes) -> None:
        if reply[3] == Result.IN_FLIGHT:
            self._report.incompatibility = "its app takes itself to be flying. Restart the vehicle"
        elif reply[3] != Result.ACCEPTED:
            self._report.incompatibility = "its app refused the settings. Flash the app from this cfdock release"
