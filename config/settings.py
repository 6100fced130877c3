"""The whole configuration."""

from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from config import circuit
from config.base import Count, Section
from config.lab import Arena, Mocap, Radio
from config.logs import Logs
from config.mission import Downwash, Mission, Safety
from config.positioning import SYSTEMS, PositioningSystem, SystemName
from config.presets import over_preset
from config.ranges import is_to_be_used
from config.simulation import Simulation
from config.uris import UdpUri, parse_uri
from config.vehicles import PAPER_ACTIVE, PAPER_PASSIVE, ActiveVehicle, PassiveVehicle, Vehicle, docked_spacing
from config.vision import Camera, Filter
from config.wake import sized_map


class Config(Section):
    version: Annotated[Count, Field(ge=1, le=1)] = 1
    """Version of this file's format."""
    positioning: SystemName = "mocap"
    """What tells where the vehicles are. With `lighthouse` or `loco`, each flies on its own deck."""
    active: ActiveVehicle = PAPER_ACTIVE
    passive: PassiveVehicle = PAPER_PASSIVE
    mocap: Mocap = Mocap()
    radio: Radio = Radio()
    arena: Arena = Arena()
    mission: Mission = Mission()
    safety: Safety = Safety()
    downwash: Downwash = Downwash()
    camera: Camera = Camera()
    filter: Filter = Filter()
    logs: Logs = Logs()
    sim: Simulation = Simulation()

    @property
    def names_vehicles(self) -> bool:
        """False when there is nothing to connect to, which selects the built-in simulator."""
        return self.active.uri is not None or self.passive.uri is not None

    @property
    def is_simulated(self) -> bool:
        """For labels only. No real vehicle is reached by UDP on this computer."""
        uris = [parse_uri(uri) for uri in (self.active.uri, self.passive.uri) if uri]
        return all(isinstance(uri, UdpUri) and uri.is_local for uri in uris)

    @property
    def system(self) -> PositioningSystem:
        return SYSTEMS[self.positioning]

    def stated_heading(self, vehicle: Vehicle) -> float | None:
        """Where its nose points at the start, if the positioning system does not show that."""
        if not self.system.is_on_board:
            return vehicle.heading
        return None if self.system.sees_heading else vehicle.heading or 0.0

    @property
    def docked_spacing(self) -> float:
        return docked_spacing(self.active, self.passive)

    @property
    def wake_map(self) -> Downwash:
        """`downwash`, with its default table brought to these vehicles' size."""
        return sized_map(self.downwash, self.active, self.passive)

    def defaults(self) -> "Config":
        """Those of its two presets."""
        return Config.model_validate({role: {"preset": getattr(self, role).preset} for role in ("active", "passive")})

    @field_validator("active", "passive", mode="before")
    @classmethod
    def _over_its_preset(cls, given: Any, info: ValidationInfo) -> Any:
        return over_preset(given, str(info.field_name)) if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if alone := self.mission.alone:
            if self.names_vehicles and getattr(self, alone).uri is None:
                raise ValueError(f"mission.alone is {alone}, so set {alone}.uri")
        elif self.mission.plan == "tune":
            raise ValueError("mission.plan=tune flies one vehicle, so set mission.alone to active or passive")
        elif (self.active.uri is None) != (self.passive.uri is None):
            raise ValueError("set both active.uri and passive.uri, or neither to use the built-in simulator")
        if self.system.is_on_board and self.mission.sensing == "mocap":
            raise ValueError(f"mission.sensing is mocap, but positioning is {self.positioning}. Set it to vision")
        if self.system.is_on_board and self.mission.plan == "survey":
            raise ValueError(f"mission.plan=survey measures against mocap, but positioning is {self.positioning}")
        if self.active.body == self.passive.body:
            raise ValueError("active.body and passive.body are the same; each vehicle needs its own rigid body")
        if self.mission.separation < self.docked_spacing + self.mission.drop_gap + 0.05:
            raise ValueError("mission.separation must be at least 5 cm more than the mounts and mission.drop_gap")
        return self

    @model_validator(mode="after")
    def _has_room_to_cruise(self) -> Self:
        speed, most = self.mission.dock_speed, circuit.top_speed(self.arena, self.system.error)
        if speed > most:
            raise ValueError(
                f"mission.dock_speed is {speed:g} m/s, but this arena can hold only {most:g} m/s. "
                "Lower it to that, or widen the arena"
            )
        return self

    @model_validator(mode="after")
    def _names_two_vehicles(self, info: ValidationInfo) -> Self:
        active, passive = self.active.uri, self.passive.uri
        if not (active and passive) or (vehicle := parse_uri(active).vehicle) != parse_uri(passive).vehicle:
            return self
        if active == passive or is_to_be_used(info):
            fix = "own address, which cfclient can set" if active.startswith("radio") else "own port"
            raise ValueError(f"active.uri and passive.uri are the same vehicle ({vehicle}); each needs its {fix}")
        return self
