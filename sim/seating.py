"""`cfdock calibrate seat` in the simulated lab."""

from config.fragment import Setting, with_settings
from config.settings import Config
from estimation.seat_fit import DURATION, SeatFit
from mocap.seat import SeatMeter
from sim.world import World


def measure_seat(config: Config, seed: int) -> tuple[SeatFit | None, list[str]]:
    """As `SeatMeter.result`. No radio is opened, so nothing can arm."""
    world, meter = World(with_settings(config, [Setting("sim.seated", True)]), seed), SeatMeter(config)
    while not meter.done and world.t < config.mocap.connect_timeout + DURATION:
        world.step()
        for frame in world.mocap.take_frames(world.t):
            meter.see(frame, world.t)
    return meter.result() if meter.started else (None, ["no frames arrive. Check that the server is streaming"])
