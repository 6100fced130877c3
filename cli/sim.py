"""`cfdock sim`: the simulator alone."""

import argparse
import contextlib
import gc
import os
import threading

from cli.common import say, settings
from config.errors import InputError
from config.files import save_config
from config.processes import on_stop_signals
from sim.realtime import RealtimeSimulator


def run(args: argparse.Namespace) -> int:
    simulator = RealtimeSimulator(settings(args))
    stops: list[str] = []
    on_stop_signals(stops.append)

    def stop_at_end_of_input() -> None:
        while os.read(0, 1024):
            pass
        stops.append("end of input")

    try:
        with args.truth.open("w", encoding="utf-8") if args.truth else contextlib.nullcontext() as truth:
            served = simulator.station_config
            if args.write_config:
                save_config(served, args.write_config)
            if args.attached:
                threading.Thread(target=stop_at_end_of_input, daemon=True).start()
            else:
                say(f"Simulating {served.active.uri} (active) and {served.passive.uri} (passive).")
                say(f"NatNet is on port {served.mocap.options['port_command']}. Ctrl-C stops.")
            gc.freeze()
            simulator.run(lambda: bool(stops), truth)
    except OSError as error:
        raise InputError(f"cannot write {args.truth}: {error.strerror}. Choose another place.") from None
    return 0
