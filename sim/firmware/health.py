"""The firmware's propeller test. It runs in place of the stabiliser, so it obeys no emergency stop."""

import math
import random
import statistics
from collections.abc import Callable, Generator
from functools import partial
from typing import NamedTuple

from estimation.rotations import Vec3
from onboard.flight_core import Quadruple
from sim.firmware.logs import FLOAT, U8, U16, Variables

_FULL_RATIO = 0xFFFF
_WINDOW_MS = 100  # over which the accelerometer is sampled, once a millisecond
_FINISHED = 1 << 7  # in `health.motorPass`
_USUAL_IMBALANCE = 0.2  # g at full throttle; assumed, and not felt by the airframe
# The simulated IMU's own noise is that of flight, which already holds the shaking of four propellers.
_NOISE_AT_REST = 0.005  # g; assumed, for an accelerometer with its filters opened for the test
_SHAKE_PER_SAMPLE = 2.4  # rad; a propeller turns too fast for the samples to follow it


class _Timing(NamedTuple):
    on_ms: int
    off_ms: int
    window_start_ms: int
    default_ratio: int


_BRUSHED = _Timing(on_ms=50, off_ms=950, window_start_ms=0, default_ratio=_FULL_RATIO)
_BRUSHLESS = _Timing(on_ms=2000, off_ms=1000, window_start_ms=1500, default_ratio=0)


class Health:
    def __init__(
        self, params: dict[str, float], say: Callable[[str], None], tick_ms: int, *, brushed: bool, dshot: bool
    ) -> None:
        """A `dshot` build prepares each motor's command during the test, and never sends it."""
        self.imbalances = [_USUAL_IMBALANCE] * 4
        self._params, self._say, self._tick_ms, self._dshot = params, say, tick_ms, dshot
        self._timing = _BRUSHED if brushed else _BRUSHLESS
        self._variances = {axis: [0.0] * 4 for axis in "XYZ"}
        self._passed = self._count = 0
        self._noise = random.Random(0)
        self._test: Generator[Quadruple, None, None] | None = None

    def variables(self) -> Variables:
        variances: Variables = {
            f"health.motorVar{axis}M{motor + 1}": (FLOAT, partial(self._variances[axis].__getitem__, motor))
            for motor in range(4)
            for axis in "XY"
        }
        return variances | {
            "health.motorPass": (U8, lambda: self._passed),
            "health.motorTestCount": (U16, lambda: self._count),
        }

    def step(self) -> Quadruple | None:
        """The motor commands, or None if no test runs."""
        if self._params["health.startPropTest"]:
            self._params["health.startPropTest"] = 0
            self._test = self._run()
        if self._test is None:
            return None
        motors = next(self._test, None)
        if motors is None:
            self._test = None
        return motors

    def _run(self) -> Generator[Quadruple, None, None]:
        self._passed = 0
        x, y, z = yield from self._spin(0, _Timing(0, _WINDOW_MS, 0, 0))
        self._say(f"HEALTH: Acc noise floor variance X+Y:{x + y:f}, (Z:{z:f})")
        for motor in range(4):
            x, y, z = yield from self._spin(motor, self._timing)
            self._variances["X"][motor], self._variances["Y"][motor] = x, y
            self._say(f"HEALTH: Motor M{motor + 1} variance X+Y: {x + y:.2f} (Z:{z:.2f}), voltage sag:0.00")
        for motor in range(4):
            self._judge(motor)
        self._count += 1
        self._passed |= _FINISHED

    def _spin(self, motor: int, timing: _Timing) -> Generator[Quadruple, None, list[float]]:
        """Gives what the firmware calls each axis's variance: the sum of the squared deviations, in g²."""
        ratio = 0 if self._dshot else self._params["health.propTestPWMRatio"] or timing.default_ratio
        samples: list[Vec3] = []
        for elapsed_ms in range(0, timing.on_ms + timing.off_ms, self._tick_ms):
            throttle = ratio / _FULL_RATIO if elapsed_ms < timing.on_ms else 0.0
            if 0 <= elapsed_ms - timing.window_start_ms < _WINDOW_MS:
                x, y, z = (self._noise.gauss(0.0, _NOISE_AT_REST) for _ in range(3))
                shake, angle = self.imbalances[motor] * math.sqrt(throttle), _SHAKE_PER_SAMPLE * len(samples)
                samples.append((x + shake * math.cos(angle), y + shake * math.sin(angle), z))
            m1, m2, m3, m4 = (throttle if each == motor else 0.0 for each in range(4))
            yield m1, m2, m3, m4
        return [statistics.pvariance(axis) * _WINDOW_MS for axis in zip(*samples, strict=True)]

    def _judge(self, motor: int) -> None:
        low, high = self._params["health.propTestThresholdL"], self._params["health.propTestThreshold"]
        measured = self._variances["X"][motor] + self._variances["Y"][motor]
        if not high:
            # Its bit stays clear, though nothing is wrong.
            self._say(f"HEALTH: Propeller test on M{motor + 1}. No threshold set. measured: {measured:.2f}")
            return
        passed = low <= measured <= high
        self._passed |= passed << motor
        verdict = f"[{'PASS' if passed else 'FAIL'}]. low: {low:.2f}, high: {high:.2f}, measured: {measured:.2f}"
        self._say(f"HEALTH: Propeller test on M{motor + 1} {verdict}")
