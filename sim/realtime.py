"""Runs the world against the wall clock, behind its servers."""

import time
from collections.abc import Callable
from typing import TextIO

from config.settings import Config
from sim.body import STEP
from sim.servers import HOST, CrtpServer, NatNetServer
from sim.world import SLOW_STEPS, TRUTH_COLUMNS, World

_FLUSH_STEPS = 25


class RealtimeSimulator:
    def __init__(self, config: Config) -> None:
        self.world = World(config, config.sim.seed)
        self.world.camera.waits = False
        self._vehicles = {role: CrtpServer(link) for role, link in self.world.radios.items()}
        version = config.sim.natnet
        self._mocap = NatNetServer(self.world.mocap.names, (int(version[0]), int(version[2])) if version else None)
        self._mocap.delay = self.world.mocap.latency
        backend = "optitrack_motioncapture" if config.mocap.backend == "optitrack_motioncapture" else "optitrack"
        options = {"port_command": str(self._mocap.port)}
        self.station_config = config.model_copy(
            update={
                "active": config.active.model_copy(update={"uri": self._vehicles["active"].uri}),
                "passive": config.passive.model_copy(update={"uri": self._vehicles["passive"].uri}),
                "mocap": config.mocap.model_copy(update={"backend": backend, "host": HOST, "options": options}),
            }
        )
        """The settings with which a station reaches this simulator."""

    def run(self, should_stop: Callable[[], bool], truth: TextIO | None) -> None:
        """After a stall it catches up: the world does not wait for anybody. `should_stop` is asked between steps."""
        world, vehicles = self.world, tuple(self._vehicles.values())
        if truth:
            truth.write(",".join(TRUTH_COLUMNS) + "\n")
        began = time.monotonic()
        while not should_stop():
            # Even a sleep of no length gives the core away, and a busy host may keep it for longer than a step.
            if (early := began + world.t + STEP - time.monotonic()) > 0:
                time.sleep(early)
            for vehicle in vehicles:
                vehicle.take_in()
            self._mocap.take_in()
            world.step()
            for vehicle in vehicles:
                vehicle.give_out()
            for frame in world.mocap.take_frames(world.t):
                self._mocap.give_out(frame, world.t)
            if truth and world.steps % SLOW_STEPS == 0:
                truth.write(",".join(f"{round(value, 5)}" for value in world.truth_row()) + "\n")
                if world.steps % _FLUSH_STEPS == 0:
                    truth.flush()
