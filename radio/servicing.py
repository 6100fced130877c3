"""Asks a vehicle on the ground for its last assert, and reboots it."""

import re
import time
from collections.abc import Callable
from typing import NamedTuple

from estimation.records import Supervisor
from host.errors import InputError
from radio.log_blocks import Block
from radio.power import power_cycle
from radio.service_link import NoAnswer, ServiceLink, connected

_SUPERVISOR = Block(1, {"supervisor.info": "H"})
_NO_ASSERT = "No assert information found"
_ASSERT_LINE = re.compile(rf"SYS: ({_NO_ASSERT}|Assert failed.*|Hardfault\..*)")
_BOOT_TIME = 8.0  # s; generous, since a self-test with decks takes a few
_CLOCK_SLACK = 1.0  # s


class Condition(NamedTuple):
    supervisor: Supervisor
    uptime: float | None
    """In s. None if it failed its self-test, as it does after an assert, and so has not started."""


def read_condition(link: ServiceLink) -> Condition:
    if link.param("system.selftestPassed") == 0:
        return Condition(Supervisor(0), None)
    link.start_logging(_SUPERVISOR)
    uptime, info = link.sample(_SUPERVISOR)
    return Condition(Supervisor(int(info)), uptime)


def require_grounded(condition: Condition) -> None:
    if Supervisor.FLYING in condition.supervisor:
        raise InputError("the vehicle reports that it is flying, and it would fall. Land it first.")


def read_last_assert(link: ServiceLink) -> str | None:
    """The firmware keeps it through the restart that it causes, but not through a loss of power."""

    def answers() -> list[str]:
        return [found[1].strip() for line in link.console_lines()[earlier:] if (found := _ASSERT_LINE.search(line))]

    earlier = len(link.console_lines())
    link.write("system.assertInfo", 1)
    link.wait_until(answers)
    return None if answers()[-1] == _NO_ASSERT else answers()[-1]


def reboot(uri: str, patience: float, should_stop: Callable[[], bool], *, even_if_silent: bool = False) -> str | None:
    """Gives the last assert, which the reboot erases. It returns once the vehicle is seen to have started afresh."""
    last_assert = None
    try:
        with connected(uri, patience, should_stop) as link:
            require_grounded(read_condition(link))
            if link.param("system.assertInfo") is not None:
                last_assert = read_last_assert(link)
    except NoAnswer as silence:
        if not even_if_silent:
            raise InputError(
                f"{silence} It was not rebooted, since it may be flying. "
                "If you can see it on the ground, use its power button, or `cfdock reboot` with --force."
            ) from None
    began = time.monotonic()
    power_cycle(uri)
    with connected(uri, patience + _BOOT_TIME) as link:
        uptime = read_condition(link).uptime
    if uptime is None:
        raise InputError("the vehicle failed its self-test after the reboot. Check its decks, and stand it level.")
    if uptime > time.monotonic() - began + _CLOCK_SLACK:
        raise InputError("the vehicle did not restart. Use its power button.")
    return last_assert
