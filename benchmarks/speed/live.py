"""The rows that need the wall clock: whole missions with the window and the log running, timed from outside."""

import contextlib
import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import psutil

from benchmarks.speed.long_flight import ENDLESS
from benchmarks.speed.rows import Row, at_most, at_most_times, percentile_ms
from benchmarks.speed.window_probe import REAL_KILLS
from benchmarks.speed.wire import Wire
from estimation.arrays import Period
from flightlog.reader import read_log
from radio import crtp
from station.control import tell_stations

_BASELINE_TIME = 20
_FREEZE_TIME = 3.0
_CYCLES = 6
_ENDURANCE = 1800.0
_PROCESSES = {"window": "window", "station.process": "flight process", "station.log_process": "log writer"}
_ALWAYS = (0.0, float("inf"))
_POSE, _FLIGHT_SETPOINT = bytes([crtp.LOCALIZATION, 8]), bytes([crtp.SETPOINT, 6])


def _bare(folder: Path, job: str) -> Wire:
    wire = Wire(folder)
    wire.serve([sys.executable, "-m", "benchmarks.speed.bare", job, str(wire.config_path), str(_BASELINE_TIME)])
    return wire


def _in_window(wire: Wire, job: str, each_step: Any = None) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks.speed.window_probe", job, "--config", str(wire.config_path)]
    return {"started": time.time()} | dict(json.loads(wire.serve(command, each_step)))


class _Usage:
    """Of the window and its descendants, by module, from take-off until one of them ends."""

    def __init__(self, wire: Wire) -> None:
        self._moments = wire.simulator.world.score.moments
        self._processes: dict[str, psutil.Process] = {}
        self._samples: dict[str, list[tuple[float, float, int]]] = {}
        self._due = 0.0

    def __call__(self, window: subprocess.Popen[str]) -> None:
        if "airborne" not in self._moments or time.time() < self._due:
            return
        self._due = time.time() + 2.0
        with contextlib.suppress(psutil.Error):
            if not self._processes:
                parent = psutil.Process(window.pid)
                self._processes = {child.cmdline()[3]: child for child in parent.children(recursive=True)}
                self._processes["window"] = parent
            for module, process in self._processes.items():
                if not (memory := process.memory_info().rss):
                    return
                self._samples.setdefault(module, []).append((time.time(), sum(process.cpu_times()[:2]), memory))

    def percent(self, module: str, between: Period = _ALWAYS) -> float:
        (began, first, _), *_, (ended, last, _) = self._within(module, between)
        return 100 * (last - first) / (ended - began)

    def megabytes(self, module: str, between: Period) -> float:
        return max(memory for _, _, memory in self._within(module, between)) / 1e6

    def _within(self, module: str, between: Period) -> list[tuple[float, float, int]]:
        return [sample for sample in self._samples[module] if between[0] <= sample[0] <= between[1]]


def _gate_delays(wire: Wire, seen: dict[str, Any]) -> list[float]:
    log = read_log(Path(seen["log"]))
    drops = [log.began.timestamp() + dock.t for dock in log.docks]
    stops = [t for t, _ in wire.arrivals("passive", crtp.STOP, _ALWAYS)]
    return [stops[bisect_left(stops, t - 0.002)] - t for t in drops]


def _frame_rate(seen: dict[str, Any], between: Period = _ALWAYS) -> float:
    frames = [t for t in seen["frames"] if between[0] <= t <= between[1]]
    return float((len(frames) - 1) / (frames[-1] - frames[0]))


def mission_rows(folder: Path) -> Iterator[Row]:
    bare_relay = _bare(folder, "relay").relay_delays(_ALWAYS, in_own_clock=True)
    bare_poses = _bare(folder, "poses").pose_delays(_ALWAYS)
    wire = Wire(folder, f"mission.cycles={_CYCLES}")
    cpu = _Usage(wire)
    seen = _in_window(wire, "fly", cpu)
    if seen["outcome"] != "completed":
        raise RuntimeError(f"the mission ended as {seen['outcome']} ({seen['reason']}). Is the machine busy?")
    began, ended = seen["frames"][0], seen["frames"][-1]

    relay, poses = wire.relay_delays((began, ended), in_own_clock=False), wire.pose_delays((began, ended))
    for name, percent, ratio in (("median", 50, 1.5), ("99th percentile", 99, 3)):
        baseline = percentile_ms(bare_relay, percent)
        yield at_most_times(f"Relay delay, {name}", percentile_ms(relay, percent), "ms", baseline, ratio)
    rate = len(relay) / (ended - began)
    yield Row("Relay rate", rate, "Hz", "100 ± 1 Hz", abs(rate - 100) <= 1)
    median, baseline = percentile_ms(poses, 50), percentile_ms(bare_poses, 50)
    yield Row("Mocap frame to pose packet, median", median, "ms", "within 1 ms", median <= baseline + 1, baseline)

    stops = _gate_delays(wire, seen)
    yield at_most(f"Gate met to stop packet, worst of {len(stops)}", 1000 * max(stops), "ms", 5)

    frame_rate = _frame_rate(seen)
    yield Row("Window, frames", frame_rate, "Hz", "≥ 30 Hz", frame_rate >= 30)
    yield at_most("Window, of a core", cpu.percent("window"), "%", 50)
    yield at_most("Window, first paint", seen["painted"] - seen["started"], "s", 2)
    yield at_most("Flight process, of a core", cpu.percent("station.process"), "%", 35)
    yield Row(
        "Mocap reader and log writer, of a core", cpu.percent("mocap.reader") + cpu.percent("station.log_process"), "%"
    )


def endurance_rows(folder: Path) -> Iterator[Row]:
    """Half an hour of docking against the wall clock: its last minute against its third."""
    wire = Wire(folder, *ENDLESS)
    usage, abort = _Usage(wire), threading.Timer(_ENDURANCE + 15, tell_stations, ["abort"])
    abort.start()
    try:
        seen = _in_window(wire, "fly", usage)
    finally:
        abort.cancel()
    began, ended = seen["frames"][0], seen["frames"][-1]
    if ended - began < _ENDURANCE:
        raise RuntimeError(f"the flight ended after {ended - began:.0f} s: {seen['reason']}")
    early, late = ((began + end - 60, began + end) for end in (_ENDURANCE / 10, _ENDURANCE))

    stops, relay = _gate_delays(wire, seen), wire.relay_delays((began, ended), in_own_clock=False)
    yield at_most(f"Gate met to stop packet, 99th percentile of {len(stops)}", percentile_ms(stops, 99), "ms", 5)
    yield Row("Relay delay over 30 minutes, 99th percentile", percentile_ms(relay, 99), "ms")
    rate = _frame_rate(seen, late)
    yield Row("Minute 30 against minute 3: frames", rate, "Hz", "≥ 30 Hz", rate >= 30, _frame_rate(seen, early))
    before, after = ({module: usage.megabytes(module, span) for module in _PROCESSES} for span in (early, late))
    yield at_most_times("  memory in all", sum(after.values()), "MB", sum(before.values()), 1.1)
    for module, name in _PROCESSES.items():
        yield Row(f"  {name}, memory", after[module], "MB", baseline=before[module])
        yield Row(f"  {name}, of a core", usage.percent(module, late), "%", baseline=usage.percent(module, early))


def kill_rows(folder: Path) -> Iterator[Row]:
    """A flight can be killed only once, so the key's wait in mid-flight is added to the way of a later press."""
    wire, rng = Wire(folder, "mission.cycles=4"), random.Random(0)
    pressed: list[float] = []

    def press(window: subprocess.Popen[str]) -> None:
        due = not pressed or time.time() > pressed[-1] + rng.uniform(0.05, 0.15)
        if due and "airborne" in wire.simulator.world.score.moments and window.stdin:
            pressed.append(time.time())
            with contextlib.suppress(BrokenPipeError):
                os.write(window.stdin.fileno(), b" ")

    seen = _in_window(wire, "kill", press)
    waits = [handled - t for t, handled in zip(pressed, seen["held back"], strict=False)]
    ways = [
        max(wire.arrivals(role, crtp.EMERGENCY_STOP, (t, t + 1))[0][0] for role in wire.up) - t
        for t in seen["sent"][:REAL_KILLS]
    ]
    delays = [wait + way for wait in waits for way in ways]
    yield at_most("Kill key to both stop packets, 99th percentile", percentile_ms(delays, 99), "ms", 5)
    yield Row(f"  the key's wait for the window, of {len(waits)}", percentile_ms(waits, 99), "ms")
    yield Row(f"  from there to the packets, of {len(ways)}", percentile_ms(ways, 99), "ms")


def freeze_rows(folder: Path) -> Iterator[Row]:
    wire = Wire(folder)
    moments = wire.simulator.world.score.moments
    frozen: list[float] = []

    def freeze(window: subprocess.Popen[str]) -> None:
        if "airborne" in moments and not frozen:
            os.kill(window.pid, signal.SIGSTOP)
            frozen.append(time.time())
        elif len(frozen) == 1 and time.time() > frozen[0] + _FREEZE_TIME:
            os.kill(window.pid, signal.SIGCONT)
            frozen.append(time.time())

    _in_window(wire, "fly", freeze)
    # With the second after it, in which the window catches up.
    span = (frozen[0] - 0.1, frozen[1] + 1)
    streams = [wire.arrivals(role, start, span) for role in wire.up for start in (_POSE, _FLIGHT_SETPOINT)]
    gap = max(later - earlier for stream in streams for (earlier, _), (later, _) in pairwise(stream))
    yield at_most("Window frozen for 3 s, longest gap in any stream", 1000 * gap, "ms", 30)
