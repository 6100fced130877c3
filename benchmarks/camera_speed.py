"""The camera program's CPU time for each 640 × 480 picture, on one thread. A quarter of a core at 30 Hz is 8.3 ms."""

import argparse
import math
import os
import time
from collections.abc import Iterator

import cv2
import numpy as np

from estimation.rotations import from_yaw, multiply
from onboard.camera.arrays import Array
from onboard.camera.detector import Detector
from onboard.camera.line import SerialLine
from onboard.camera.marker import Marker
from onboard.camera.program import Program
from onboard.camera.sources import Frame, FrozenGuard
from sim.renderer import Renderer, View

BUDGET = 0.25 / 30
_FACING = (1.0, 0.0, 0.0, 0.0)


def _view(depth: float, phase: float, *, jumping: bool = False) -> View:
    sway = 0.25 * math.copysign(1, math.sin(phase * 25)) if jumping else 0.1 * math.sin(phase)
    attitude = multiply(from_yaw(phase / 4), _FACING)
    return View((sway * depth, 0.1 * math.cos(phase) * depth, depth), attitude, (0.1 * abs(depth), 0.0, 0.0))


def cases(frames: int) -> Iterator[tuple[str, list[View]]]:
    phases = np.arange(frames) / 8
    yield "no marker", [_view(-1.0, phase) for phase in phases]
    for depth in (1.1, 0.6, 0.2, 0.08):
        yield f"marker at {depth:g} m", [_view(depth, phase) for phase in phases]
    yield "found anew in every picture", [_view(0.6, phase, jumping=True) for phase in phases]


def measure(renderer: Renderer, views: list[View]) -> tuple[Array, int]:
    """Seconds for each picture, from a colour frame to the serial write; and how many showed the marker."""
    far_end, near_end = os.openpty()
    line, guard = SerialLine(os.ttyname(near_end), 115200), FrozenGuard()
    program, seconds = Program(Detector(Marker(), renderer.lens), line), []
    for number, view in enumerate(views):
        colour = cv2.cvtColor(renderer.render(view, number), cv2.COLOR_GRAY2BGR)
        sent, began = program.counts["sent"], time.process_time()
        picture = cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY)
        if not guard.is_repeat(picture):
            program.step(Frame(picture, time.monotonic()))
        seconds.append(time.process_time() - began)
        if program.counts["sent"] > sent:
            os.read(far_end, 1024)
    line.close()
    os.close(far_end)
    os.close(near_end)
    return np.array(seconds), program.counts["detected"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=60, help="for each case in each of three scenes")
    frames = parser.parse_args().frames
    cv2.setNumThreads(1)
    renderers, worst = [Renderer(seed, Marker(), math.radians(60)) for seed in range(3)], 0.0
    print(f"{'':30}{'found':>7}{'mean ms':>9}{'95th ms':>9}{'of a core':>11}")
    for name, views in cases(frames):
        times, counts = zip(*(measure(renderer, views) for renderer in renderers), strict=True)
        seconds = np.concatenate(times)
        mean, high = seconds.mean(), np.percentile(seconds, 95)
        print(f"{name:30}{sum(counts) / len(seconds):7.0%}{mean * 1e3:9.1f}{high * 1e3:9.1f}{mean * 30:11.0%}")
        worst = max(worst, mean)
    return int(worst > BUDGET)


if __name__ == "__main__":
    raise SystemExit(main())
