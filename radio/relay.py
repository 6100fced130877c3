"""Forwards the passive vehicle's attitude to the active one, the moment it arrives."""

from config.vehicles import GRAVITY, Vehicle
from estimation.records import Telemetry
from radio import app_packets
from radio.vehicle import VehicleRadio

_LIFETIME = 0.15  # s, assumed; after an outage the backlog arrives in a rush, and only its end is of use


class Relay:
    def __init__(self, passive: VehicleRadio, active: VehicleRadio, passive_vehicle: Vehicle) -> None:
        self._active = active
        self._thrust_share = passive_vehicle.thrust_share
        self._load_at_full_throttle = 4 * passive_vehicle.max_thrust / (passive_vehicle.mass * GRAVITY)
        passive.downlink.on_telemetry = self._forward

    def _forward(self, telemetry: Telemetry, arrival: float) -> None:
        active = self._active
        if active.report.app is None or active.report.choked or arrival - telemetry.t > _LIFETIME:
            return
        stamp_ms = active.downlink.clock.to_vehicle_ms(telemetry.t)
        if stamp_ms is not None:
            load = self._thrust_share(telemetry.throttle) * self._load_at_full_throttle
            packet = app_packets.relay(stamp_ms, telemetry.attitude, telemetry.position, load)
            active.link.outbox.put("relay", packet, expires=telemetry.t + _LIFETIME)
            active.relayed.mark(arrival)
