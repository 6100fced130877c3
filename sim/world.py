"""The whole simulated lab, stepped 2 ms at a time. It has no sockets and no wall clock."""

from config.settings import Config
from sim.air_link import AirLink
from sim.body import STEP
from sim.camera import Camera
from sim.compiled import _fastest
from sim.decks import Decks
from sim.faults import Fault, FaultSchedule, configured_faults
from sim.firmware.platforms import platform_of
from sim.firmware.positioning_deck import PositioningDeck
from sim.firmware.releases import RELEASES
from sim.firmware.vehicle import Firmware
from sim.noise import generator
from sim.score import Scorer

SLOW_STEPS = 5
"""Batteries, turbulence, faults and the score move at 100 Hz."""
_RANGE_STEPS = 15  # 30 ms, about the period of a deck's range sensor
_LOG_CLOCK_WRAP_MS = 1 << 24  # a log packet's time stamp has three bytes
TRUTH_COLUMNS = (
    "t",
    *(f"{role}_{axis}" for role in ("active", "passive") for axis in "xyz"),
    "active_thrust",
    "passive_thrust",
    "docked",
    "active_crashed",
    "passive_crashed",
)


class World:
    _physics_type = _fastest.PHYSICS
    _mocap_type = _fastest.MOCAP

    def __init__(self, config: Config, seed: int) -> None:
        self.steps = 0
        self.t = 0.0
        self.physics = physics = self._physics_type(config, seed)
        self.airframes = {"active": physics.active, "passive": physics.passive}
        self.radios = {role: AirLink(role, seed) for role in self.airframes}
        with_app = {"app": ("active", "passive"), "app-on-active": ("active",), "stock": ()}[config.sim.firmware]
        release = RELEASES[config.sim.release]
        clocks = generator(seed, "clocks")
        self.firmware = {
            role: Firmware(
                airframe.vehicle,
                self.radios[role],
                has_app=role in with_app and not release.is_old,
                auto_arm=config.sim.auto_arm or platform_of(airframe.vehicle).arms_itself,
                # Unrelated clocks, and in most flights one of them wraps.
                uptime_ms=_LOG_CLOCK_WRAP_MS - int(clocks.integers(0, 60_000)),
                release=release,
                decks=(*getattr(config.sim, f"{role}_decks"), *(deck[2:] for deck in config.system.decks)),
                positioning=PositioningDeck(config.positioning, config.arena),
            )
            for role, airframe in self.airframes.items()
        }
        self.mocap = self._mocap_type(config, seed)
        self._decks = Decks(config, seed) if config.system.is_on_board else None
        self.schedule = FaultSchedule(configured_faults(config), seed)
        self.camera = Camera(config, seed)
        self._scorer, self._arena = Scorer(physics), config.arena
        self.score = self._scorer.score
        self._ranges = not {"Flow", "Flow2", "ZRanger2"}.isdisjoint(config.sim.passive_decks)
        self._in_force: set[tuple[str, str]] = set()
        self._vehicles = tuple(zip(self.airframes.values(), self.firmware.values(), strict=True))

    def step(self) -> None:
        if self.steps % SLOW_STEPS == 0:
            self._step_slow()
        self.steps += 1
        t = self.t = self.steps * STEP
        physics = self.physics
        physics.step()
        if self._decks:
            if t >= self._decks.due:
                fixes = self._decks.measure(physics.active.body, physics.passive.body, self._in_force)
                for firmware, fix in zip(self.firmware.values(), fixes, strict=True):
                    firmware.locate(fix)
        elif t >= self.mocap.capture_due:
            self.mocap.capture(t, (physics.active.body, physics.passive.body), self._in_force)
        if core := self._vehicles[0][1].core:
            if t >= self.camera.capture_due:
                self.camera.capture(t, physics.active.body, physics.passive.body, self._in_force)
            if frame := self.camera.read(t):
                core.receive_camera(frame)
        for airframe, firmware in self._vehicles:
            accelerometer, gyro = airframe.sense()
            airframe.drive(firmware.step(t, accelerometer, gyro))

    def inject(self, fault: Fault) -> None:
        next_slow_step = self.steps + -self.steps % SLOW_STEPS
        self.schedule.add(fault, next_slow_step * STEP, self.score.moments)

    def truth_row(self) -> tuple[float, ...]:
        active, passive = self.physics.active, self.physics.passive
        flags = (self.physics.pair, active.crash, passive.crash)
        return (
            self.t,
            *active.body.position,
            *passive.body.position,
            active.thrust,
            passive.thrust,
            *(int(flag is not None) for flag in flags),
        )

    def _step_slow(self) -> None:
        active, passive = self.firmware.values()
        self._scorer.observe(self.t, active.core)
        self._scorer.observe_motors(self.t, self._arena, (any(active.motors), any(passive.motors)))
        if self.schedule.faults:
            self._apply(self.schedule.in_force(self.t, self.score.moments))
        self.physics.step_slow()
        if self._ranges and self.steps % _RANGE_STEPS == 0:
            passive.estimator.fuse_range(self.physics.range_below_passive)
        for airframe, firmware in self._vehicles:
            airframe.step_slow(SLOW_STEPS * STEP)
            firmware.battery_volts = airframe.battery.cell_volts * airframe.vehicle.battery_cells

    def _apply(self, in_force: set[tuple[str, str]]) -> None:
        for role, link in self.radios.items():
            link.off = (f"radio.{role}", "off") in in_force
            link.delayed = (f"radio.{role}", "delayed") in in_force
            link.narrow = (f"radio.{role}", "narrow") in in_force
            if (f"battery.{role}", "low") in in_force - self._in_force:
                self.airframes[role].battery.run_low()
        self.physics.gusting = ("wind", "gust") in in_force
        self._in_force = in_force
