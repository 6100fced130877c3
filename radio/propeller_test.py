"""The firmware's propeller test: it turns each motor in turn, and measures how much the vehicle shakes."""

import re
import statistics
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from estimation.records import Supervisor
from host.errors import InputError
from radio.log_blocks import FULL_THROTTLE, Block
from radio.power import power_cycle
from radio.service_link import NoAnswer, ServiceLink, connected
from radio.servicing import read_condition, require_grounded

MOST_THROTTLE = 0.3  # of a brushless motor; one that pushes harder for two seconds could tip the vehicle over
_FALLBACK_THROTTLE = 7000 / FULL_THROTTLE  # the firmware's usual idle, for a build that has none
_RATIO, _UPPER_LIMIT = "health.propTestPWMRatio", "health.propTestThreshold"
_PROGRESS = Block(2, {"health.motorTestCount": "H", "health.motorPass": "B"})
_SHAKING = {
    axis: Block(ident, {f"health.motorVar{axis}M{motor}": "f" for motor in "1234"})
    for ident, axis in enumerate("XY", _PROGRESS.ident + 1)
}
_BRUSHED_DEVICE = re.compile(r"Crazyflie 2\.[01]\+?$")
_NOISE_FLOOR = re.compile(r"noise floor variance X\+Y: ?(\d+\.\d+)")
_LONGEST_TEST = 20.0  # s; four brushless motors take 12, and each that fails then beeps
_LEAST_VIBRATION = 0.01  # g², the firmware's own default for a motor that turns
_ABOVE_NOISE = 2.0  # times the vibration at rest; two readings of noise alone differ by less
_STANDS_OUT = 3.0  # times the median of the other motors; assumed


class MotorResult(NamedTuple):
    motor: str
    vibration: float
    """The firmware's figure: the squared deviations of 100 sideways accelerations, summed, in g²."""
    turned: bool
    passed: bool | None
    """None if it turned, but the vehicle has no limit to judge it by."""
    remark: str


def run_propeller_test(
    uri: str, patience: float, should_stop: Callable[[], bool], throttle: float | None = None
) -> list[MotorResult]:
    """The firmware ignores an emergency stop during its test, so whatever ends this early cuts the vehicle's power."""
    may_be_turning = False
    try:
        with connected(uri, patience, should_stop) as link:
            _require_fit(link)
            for block in (_PROGRESS, *_SHAKING.values()):
                link.start_logging(block)
            _, tests_before, _ = link.sample(_PROGRESS)
            link.write(_RATIO, _ratio(link, throttle))
            may_be_turning = True
            link.write("health.startPropTest", 1)
            passed_bits = _await_the_end(link, tests_before)
            may_be_turning = False
            link.write(_RATIO, link.param(_RATIO) or 0)
            return _results(link, passed_bits)
    finally:
        if may_be_turning:
            _cut_power(uri)


def _cut_power(uri: str) -> None:
    try:
        power_cycle(uri)
    except InputError as error:
        raise InputError(f"{error} Its motors may go on turning for {_LONGEST_TEST:g} s: keep clear.") from None


def _require_fit(link: ServiceLink) -> None:
    condition = read_condition(link)
    require_grounded(condition)
    if condition.uptime is None or Supervisor.LOCKED in condition.supervisor:
        raise InputError("the vehicle is locked, or has failed its self-test. Reboot it first.")
    if Supervisor.TUMBLED in condition.supervisor:
        raise InputError("the vehicle is on its side. Stand it up first.")


def _ratio(link: ServiceLink, throttle: float | None) -> float:
    """At a ratio of 0 the firmware gives a brushed motor a short burst, and leaves a brushless one at rest."""
    own = link.param(_RATIO) or 0
    if throttle is not None:
        return min(throttle, MOST_THROTTLE) * FULL_THROTTLE
    if _BRUSHED_DEVICE.search(link.tables.device or ""):
        return own
    usable = (ratio for ratio in (own, link.param("powerDist.idleThrust") or 0) if ratio)
    return min(next(usable, _FALLBACK_THROTTLE * FULL_THROTTLE), MOST_THROTTLE * FULL_THROTTLE)


def _await_the_end(link: ServiceLink, tests_before: float) -> int:
    deadline = time.monotonic() + _LONGEST_TEST
    while time.monotonic() < deadline:
        _, tests, passed_bits = link.sample(_PROGRESS)
        if tests != tests_before:
            return int(passed_bits)
    raise NoAnswer("the vehicle did not finish its propeller test. Stand it still, and try again.")


def _results(link: ServiceLink, passed_bits: int) -> list[MotorResult]:
    along_x, along_y = (link.sample(block)[1:] for block in _SHAKING.values())
    floors = _NOISE_FLOOR.findall("\n".join(link.console_lines()))
    vibrations = [x + y for x, y in zip(along_x, along_y, strict=True)]
    # A release without that param has a fixed limit.
    has_limit = link.param(_UPPER_LIMIT) != 0
    return judge(vibrations, float(floors[-1]) if floors else 0.0, passed_bits if has_limit else None)


def judge(vibrations: Sequence[float], at_rest: float, passed_bits: int | None) -> list[MotorResult]:
    """Without a limit the firmware clears every motor's bit, so `passed_bits` is then None."""
    least = max(_LEAST_VIBRATION, _ABOVE_NOISE * at_rest)
    results = []
    for index, vibration in enumerate(vibrations):
        others = [other for place, other in enumerate(vibrations) if place != index and other >= least]
        times_the_others = vibration / statistics.median(others) if others else 1.0
        passed: bool | None = None
        turned = vibration >= least
        if not turned:
            passed, remark = False, "it did not turn, or too gently to be felt"
        elif passed_bits is not None:
            passed = bool(passed_bits >> index & 1)
            remark = "within the vehicle's limits" if passed else "outside the vehicle's limits. Change its propeller"
        elif times_the_others > _STANDS_OUT:
            passed, remark = (
                False,
                f"it shakes {times_the_others:.0f} times as much as the others. Change its propeller",
            )
        else:
            remark = "it turned"
        results.append(MotorResult(f"M{index + 1}", vibration, turned, passed, remark))
    return results
