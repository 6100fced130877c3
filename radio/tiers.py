"""The two kinds of firmware: how each is set up, and how each takes on the pair's mass."""

import struct
from typing import Protocol

from config.settings import Config
from config.vehicles import Vehicle, pair_inertia
from estimation.records import Demand, FlightPlan, Load, Setpoint, VehicleReport
from estimation.rotations import Vec3
from radio import app_packets, crtp
from radio.app_packets import AppCommand, Result
from radio.app_settings import app_settings, with_measurements
from radio.lee_gains import Mixer
from radio.params import ParamWriter, encode_value
from radio.requests import Request, RequestQueue
from radio.stock_controllers import LEE_MASS as LEE_MASS
from radio.stock_controllers import LEE_PER_AXIS as LEE_PER_AXIS
from radio.stock_controllers import Hover, make_controller

APP_VERSION_PARAM = "dock.version"
APP_SETTINGS_PARAM = "dock.settings"
"""How many settings the app takes. The first release's app lacks it."""
_OUT_OF_TREE_CONTROLLER = 6  # the value of stabilizer.controller that selects the app's controller


class Tier(Protocol):
    """A driver for one kind of firmware: stock, or with our app."""

    def prepare(self, plan: FlightPlan) -> None:
        """Queues the controller's settings."""

    def follow(self, demand: Demand) -> None:
        """Queues whatever change of mode or load the demand holds."""

    def shape(self, now: float, setpoint: Setpoint) -> Setpoint:
        """The setpoint to send, so that the vehicle flies the one that is given."""


def _body(config: Config, vehicle: Vehicle, carrying: bool) -> tuple[float, Vec3]:
    if carrying and config.mission.mass_update:
        return config.active.mass + config.passive.mass, pair_inertia(config.active, config.passive)
    return vehicle.mass, vehicle.inertia


class StockTier:
    """The driver for stock firmware, which sets one of its controllers up through params."""

    def __init__(self, config: Config, vehicle: Vehicle, report: VehicleReport, params: ParamWriter) -> None:
        self._config = config
        self._vehicle = vehicle
        self._params = params
        self._controller = make_controller(vehicle, params.original("stabilizer.controller"), report.params)
        report.controller, report.lee_full_mass = (
            self._controller.name,
            Mixer.of(vehicle, report.params).hovering_mass(1),
        )
        self._own_throttle = vehicle.command_for(vehicle.hover_share)
        self._carrying = False
        self._gain_share, self._dead_reckoning = 1.0, False
        self._softened: dict[str, float] = {}
        self._written: dict[str, float] = {}

    def prepare(self, plan: FlightPlan) -> None:
        self._written.clear()
        self._write({"stabilizer.controller": self._controller.number})

    def follow(self, demand: Demand) -> None:
        if demand.rate_gain_share != self._gain_share:
            self._gain_share = demand.rate_gain_share
            self._softened = self._controller.softened(self._gain_share)
            self._write({})
        if demand.dead_reckoning and not self._dead_reckoning:
            self._dead_reckoning = True
            self._write({})
        wanted = (demand.hover_throttle or self._own_throttle, demand.load is Load.PAIR)
        # A rising throttle waits its turn, so that no queue builds up. A change of load cannot.
        if wanted != (self._own_throttle, self._carrying) and (wanted[1] != self._carrying or not self._params.busy):
            self._own_throttle, self._carrying = wanted
            self._write({})

    def shape(self, now: float, setpoint: Setpoint) -> Setpoint:
        return self._controller.shape(now, setpoint)

    def _write(self, first: dict[str, float]) -> None:
        vehicle = self._vehicle
        mass, inertia = _body(self._config, vehicle, self._carrying)
        # The slope of thrust is far better known than the throttle that hovers, so the load is added and not scaled.
        alone, loaded = (vehicle.command_for(vehicle.hover_share * load) for load in (1.0, mass / vehicle.mass))
        x, y, z = (now / own for now, own in zip(inertia, vehicle.inertia, strict=True))
        ours = first | self._controller.params(Hover(self._own_throttle + loaded - alone, loaded / alone, (x, y, z)))
        ours |= self._softened | (self._controller.for_dead_reckoning() if self._dead_reckoning else {})
        others = {name: value for name, value in vehicle.stock.params.items() if name not in ours}
        others.pop("stabilizer.controller", None)
        for name, value in (ours | others).items():
            if self._written.get(name) != value:
                self._written[name] = value
                self._params.set(name, value)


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
    """The driver for our onboard app, which is set up through the app's own packets."""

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
        self._asked: tuple[Vec3 | None, Load, bool, bool] = (None, Load.OWN, False, False)

    def prepare(self, plan: FlightPlan) -> None:
        self._params.set("stabilizer.controller", _OUT_OF_TREE_CONTROLLER)
        settings = app_settings(self._config, self._vehicle, plan, self._report.idle_throttle)
        # An older app takes fewer.
        if taken := round(self._report.params.get(APP_SETTINGS_PARAM, 0)):
            settings = [*with_measurements(settings, self._vehicle), self._config.system.error][:taken]
        for command in app_packets.upload(settings):
            self._queue(command)

    def follow(self, demand: Demand) -> None:
        wanted = (demand.anchor, demand.load, demand.cruising, demand.drifting)
        if wanted == self._asked:
            return
        self._asked = wanted
        mass, inertia = _body(self._config, self._vehicle, demand.load is not Load.OWN)
        # A mode command is absolute, so it replaces one that is still unanswered.
        self._commands.clear()
        on_contact = demand.load is Load.PAIR_ON_CONTACT
        self._queue(
            app_packets.mode(
                demand.anchor, mass, inertia, on_contact, cruising=demand.cruising, drifting=demand.drifting
            )
        )

    def shape(self, now: float, setpoint: Setpoint) -> Setpoint:
        return setpoint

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
