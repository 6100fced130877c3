"""`cfdock sim`: the simulator alone."""

import argparse
import contextlib
import gc
import threading
import time
from collections import deque
from pathlib import Path

from cli.common import say, settings
from config.commented import MARK
from config.files import load_config, save_config
from config.yaml_tree import MOST_CHARACTERS
from host.errors import InputError
from host.processes import on_stop_signals
from host.replacing import refuse_if_a_log, start_of
from sim.faults import parse_fault
from sim.realtime import RealtimeSimulator

_PICTURE_PERIOD = 0.1


def _keep_picture(simulator: RealtimeSimulator, path: Path) -> None:
    partial = path.with_name(f".{path.name}.part")
    try:
        while True:
            time.sleep(_PICTURE_PERIOD)
            if jpeg := simulator.world.camera.picture():
                partial.write_bytes(jpeg)
                partial.replace(path)
    except OSError as error:
        if path.parent.exists():
            say(f"cfdock: cannot write {path}: {error.strerror}. Choose another place.")


def _holds_a_labs_settings(path: Path) -> bool:
    """As opposed to those that an earlier simulator wrote, which are there to be replaced."""
    start = start_of(path, MOST_CHARACTERS)
    try:
        config = load_config(path) if b":" in start else None
    except InputError:
        return b"radio://" in start or MARK.encode() in start
    return config is not None and not (config.names_vehicles and config.is_simulated)


def run(args: argparse.Namespace) -> int:
    config = settings(args)
    if args.picture and (config.sim.camera != "rendered" or not args.picture.parent.is_dir()):
        raise InputError("--picture needs a file in a folder that exists, and --set sim.camera=rendered.")
    for path in filter(None, (args.write_config, args.truth, args.picture)):
        refuse_if_a_log(path)
        if _holds_a_labs_settings(path):
            raise InputError(f"{path} holds settings of your own, and is left as it is. Choose another name.")
    simulator = RealtimeSimulator(config)
    stops: list[str] = []
    lines: deque[str] = deque()
    on_stop_signals(stops.append)

    def read_input() -> None:
        # Unbuffered: a thread that waits in a buffered read aborts the interpreter at exit.
        with contextlib.suppress(OSError), open(0, "rb", buffering=0, closefd=False) as stream:
            for line in stream:
                if text := line.decode(errors="replace").strip():
                    lines.append(text)
        stops.append("end of input")

    def inject_or_stop() -> bool:
        stopping = bool(stops)
        while lines:
            try:
                simulator.world.inject(parse_fault(lines.popleft(), config, running=True))
            except InputError as error:
                say(f"cfdock: {error}")
        return stopping

    try:
        with args.truth.open("w", encoding="utf-8") if args.truth else contextlib.nullcontext() as truth:
            served = simulator.station_config
            if args.write_config:
                save_config(served, args.write_config)
            if args.picture:
                threading.Thread(target=_keep_picture, args=(simulator, args.picture), daemon=True).start()
            if args.attached:
                threading.Thread(target=read_input, daemon=True).start()
            else:
                say(f"Simulating {served.active.uri} (active) and {served.passive.uri} (passive).")
                if config.system.is_on_board:
                    say(f"Each has a {config.system.label} deck. Ctrl-C stops.")
                else:
                    say(f"NatNet is on port {served.mocap.options['port_command']}. Ctrl-C stops.")
            gc.freeze()
            simulator.run(inject_or_stop, truth)
    except OSError as error:
        raise InputError(f"cannot write {args.truth}: {error.strerror}. Choose another place.") from None
    for fault in simulator.world.schedule.faults:
        if fault.text not in simulator.world.schedule.fired:
            say(f"Warning: the moment for {fault.text} never came.")
    return 0
