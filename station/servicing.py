"""Jobs on one vehicle that stands on the ground: a reboot, the propeller test, and reading its last assert."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any

from config.settings import Config
from host.errors import InputError
from missions.snapshot import Check, Role
from radio.propeller_test import run_propeller_test
from radio.service_link import Stopped, connected
from radio.servicing import read_last_assert, reboot
from station.claims import Claims
from station.control import ControlServer
from station.gamepad import Gamepad
from station.service_jobs import Job, JobResult

_NO_MOTOR_TURNED = (
    "No motor turned. Check the battery. Brushless motors may need a higher --throttle, "
    "and firmware that drives them by DShot, as a Crazyflie 2.1 Brushless does, may not turn them in this test at all."
)


@dataclass(frozen=True)
class Order:
    job: Job
    role: Role
    throttle: float | None = None
    """Of the propeller test, from 0 to 1."""
    force: bool = False
    """Reboots a vehicle that does not say whether it flies."""


def carry_out(order: Order, config: Config, should_stop: Callable[[], bool]) -> JobResult:
    """It is refused while any station of this user's has the vehicle, in the air or on the ground."""
    uri = getattr(config, order.role).uri
    if uri is None:
        raise InputError(f"the settings name no {order.role} vehicle. Set {order.role}.uri.")
    patience, vehicle = config.radio.connect_timeout, f"The {order.role} vehicle"
    with closing(Claims([(order.role, uri)])):
        try:
            if order.job is Job.PROPELLER_TEST:
                return _test_propellers(uri, patience, should_stop, order.throttle)
            if order.job is Job.REBOOT:
                last = reboot(uri, patience, should_stop, even_if_silent=order.force)
                before = f" Before that, it had restarted by itself: {last}" if last else ""
                return JobResult(True, f"{vehicle} has rebooted.{before}", facts={"last_assert": last})
            with connected(uri, patience, should_stop) as link:
                last = read_last_assert(link)
        except Stopped:
            how = " If its motors had started, it was rebooted to stop them." * (order.job is Job.PROPELLER_TEST)
            return JobResult(False, f"Stopped before it was done.{how}")
    found = f"restarted by itself: {last}" if last else "has had no assert since it was switched on."
    return JobResult(True, f"{vehicle} {found}", facts={"last_assert": last})


def _test_propellers(uri: str, patience: float, should_stop: Callable[[], bool], throttle: float | None) -> JobResult:
    """`cfdock abort`, `cfdock kill` and a gamepad stop these motors as they would a flight's."""
    with ExitStack() as stack:
        control, gamepad = stack.enter_context(closing(ControlServer())), stack.enter_context(closing(Gamepad()))

        def is_told_to_stop() -> bool:
            return bool(control.take_words() or gamepad.take_words()) or should_stop()

        motors = run_propeller_test(uri, patience, is_told_to_stop, throttle)
    failed = [motor.motor for motor in motors if motor.passed is False]
    if not any(motor.turned for motor in motors):
        summary = _NO_MOTOR_TURNED
    elif failed:
        summary = f"Check {' and '.join(failed)}."
    elif all(motor.passed for motor in motors):
        summary = "All four motors passed."
    else:
        summary = "All four motors turned, and none stands out. The vehicle has no limit set to judge them by."
    rows = tuple(
        Check(motor.motor, motor.passed, f"vibration {motor.vibration:.2f}: {motor.remark}") for motor in motors
    )
    facts: dict[str, Any] = {"motors": [motor._asdict() for motor in motors]}
    return JobResult(not failed, summary, rows, facts)
