"""The baselines: the least script on cflib that relays an attitude, or that forwards poses."""

import logging
import os
import struct
import sys
import time
from pathlib import Path
from typing import Any

import cflib.crtp
import yaml
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import LogConfig
from cflib.crazyflie.syncCrazyflie import SyncCrazyflie

from radio.app_packets import RELAY


def _connect(uri: str) -> Any:
    link = SyncCrazyflie(uri, Crazyflie())
    link.open_link()
    link.wait_for_params()
    return link.cf


def _relay(active: Any, passive: Any, seconds: float) -> None:
    def forward(stamp: int, values: dict[str, float], _block: object) -> None:
        active.appchannel.send_packet(struct.pack("<BH4f", RELAY, stamp & 0xFFFF, *values.values()))

    block = LogConfig("attitude", 10)
    for axis in "xyzw":
        block.add_variable(f"stateEstimate.q{axis}", "float")
    passive.log.add_config(block)
    block.data_received_cb.add_callback(forward)
    block.start()
    time.sleep(seconds)


def _poses(vehicles: dict[str, Any], capture: Any, seconds: float) -> None:
    for frame in range(round(seconds * 200)):
        capture.waitForNextFrame()
        for name, body in capture.rigidBodies.items() if frame % 2 else ():
            turn = body.rotation
            vehicles[name].extpos.send_extpose(*body.position, turn.x, turn.y, turn.z, turn.w)


def main() -> None:
    job, config, seconds = sys.argv[1], yaml.safe_load(Path(sys.argv[2]).read_text()), float(sys.argv[3])
    logging.disable(logging.WARNING)
    cflib.crtp.init_drivers()
    vehicles = {config[role]["body"]: _connect(config[role]["uri"]) for role in ("active", "passive")}
    if job == "relay":
        active, passive = vehicles.values()
        _relay(active, passive, seconds)
    else:
        import motioncapture

        mocap = config["mocap"]
        _poses(
            vehicles, motioncapture.connect(mocap["backend"], {"hostname": mocap["host"]} | mocap["options"]), seconds
        )
    os._exit(0)


if __name__ == "__main__":
    main()
