"""`cfdock calibrate seat`: where mocap has the docked pair. It opens no radio, so it cannot arm."""

import argparse
import select
import time
from datetime import UTC, datetime

from cli.common import require_measurable, say, settings
from cli.fragments import check_new_file, deliver
from config.lab import Mocap
from config.settings import Config
from estimation.seat_fit import DURATION, SeatFit
from host.errors import InputError
from mocap.seat import SeatMeter
from mocap.source import MocapSource

_POLL_PERIOD = 0.05  # s


def _names_a_lab(config: Config) -> bool:
    """It needs no vehicle's address, so a config that names only a mocap server is a lab's too."""
    given, default = config.mocap, Mocap()
    server_is_named = (given.backend, given.host, given.options) != (default.backend, default.host, default.options)
    return config.names_vehicles or server_is_named


def _measure(config: Config) -> tuple[SeatFit | None, list[str]]:
    meter, source = SeatMeter(config), MocapSource(config.mocap)
    deadline = time.monotonic() + config.mocap.connect_timeout + DURATION
    try:
        while not meter.done:
            select.select([source.connection] if source.connection else [], [], [], _POLL_PERIOD)
            if frame := source.newest_frame():
                if not meter.started:
                    deadline = frame[0] + 2 * DURATION
                meter.see(frame[1], frame[0])
            elif source.error or time.monotonic() > deadline:
                return None, [source.error or "no frames arrive. Check that the server is streaming"]
    finally:
        source.close()
    return meter.result()


def run(args: argparse.Namespace) -> int:
    config = settings(args)
    require_measurable(config, "seat")
    check_new_file(args.out)
    if _names_a_lab(config):
        if "fault" in args or "seed" in args:
            raise InputError("--fault and --seed need the built-in simulator. Give them to `cfdock sim` instead.")
        say(f"Watching for {DURATION:g} s. The passive vehicle must stand on the platform's centre, noses alike.")
        (fit, problems), simulated = _measure(config), config.names_vehicles and config.is_simulated
    else:
        from sim.seating import measure_seat

        say(f"No lab is configured: using the built-in simulator (seed {config.sim.seed}), with sim.seated.")
        (fit, problems), simulated = measure_seat(config, config.sim.seed), True
    if fit and not problems and fit.turn is None:
        say("Mocap tracks only the passive vehicle's position, so the headings were not compared.")
    heading = [f"From `cfdock calibrate seat`, on {datetime.now(UTC):%Y-%m-%d %H:%M} UTC."]
    heading.append("Measure again if a marker, a rigid body, the legs or the platform change.")
    result = {"problems": problems, "simulated": simulated, "fit": fit._asdict() if fit else None}
    return deliver(args.out, heading, fit.settings() if fit else [], result, as_json=args.json)
