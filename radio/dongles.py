"""The Crazyradios on this computer: which there are, why one cannot be used, and who has which.

cflib's own manager knows dongles by their place in the USB list, which changes when one is unplugged: a link that
reconnects would then reset the other vehicle's dongle. Its shared thread also dies for good on a USB error.
"""

import errno
import operator
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import usb.core
from cflib.drivers import crazyradio

from host.errors import InputError
from radio import inline_mode

_UDEV_RULE = 'SUBSYSTEM=="usb", ATTRS{idVendor}=="1915", ATTRS{idProduct}=="7777", MODE="0664", GROUP="plugdev"'
DENIED = (
    "permission to use the Crazyradio is denied. Join the group plugdev, put the line "
    f"{_UDEV_RULE} in /etc/udev/rules.d/99-bitcraze.rules, then replug it and log in again"
)
BUSY = "the Crazyradio is busy. Close cfclient, Crazyswarm or the other cfdock that is using it"

# As the USB device gives them. A Crazyradio PA has 0.5x, or 99.55 with Crazyswarm's firmware.
_VERSIONS_OF_2_0 = range(0x0500, 0x9900)
_LAST_CHANNEL_OF_2_0 = 100


class Tuning(NamedTuple):
    channel: int
    rate: int
    """As cflib's `DR_2MPS` and its like."""
    address: tuple[int, ...]


def explain(error: Exception) -> str:
    if isinstance(error, usb.core.NoBackendError):
        return "libusb cannot be loaded. Install libusb-1.0-0"
    number = getattr(error, "errno", None)
    # pyusb raises ValueError for the serial number of a device that it may not open.
    if number in (errno.EACCES, errno.EPERM) or (isinstance(error, ValueError) and "langid" in str(error)):
        return DENIED
    return BUSY if number == errno.EBUSY else f"the Crazyradio does not answer ({error}). Replug it"


def plugged_in() -> list[tuple[str | None, Any]]:
    """Each with its serial number, if that can be read and is its own, in the order of `radio://0`, `radio://1`."""
    try:
        devices = list(crazyradio._find_devices())
    except (OSError, ValueError) as error:
        raise InputError(explain(error)) from None
    serials = [_serial(device) for device in devices]
    return [
        (serial if serials.count(serial) == 1 else None, device)
        for serial, device in zip(serials, devices, strict=True)
    ]


def _serial(device: Any) -> str | None:
    try:
        return str(device.serial_number).upper() if device.serial_number else None
    except (OSError, ValueError, NotImplementedError):
        return None


class Dongle:
    """An open Crazyradio. Links that share it take turns."""

    def __init__(self, key: str, device: Any) -> None:
        try:
            self.radio: Any = crazyradio.Crazyradio(device=device)
        except (OSError, ValueError) as error:
            raise InputError(explain(error)) from None
        self.key = key
        self.users = 0
        self.broken = False
        self.tunings: list[Tuning] = []
        """Of the links that use it."""
        self._is_2_0 = device.bcdDevice in _VERSIONS_OF_2_0
        self.has_inline_mode = self._is_2_0 and device.bcdDevice >= inline_mode.FIRST_FIRMWARE
        self._turns = threading.Condition()
        self._waiting: deque[object] = deque()

    def cannot_reach(self, tuning: Tuning) -> str | None:
        slow = tuning.rate == crazyradio.Crazyradio.DR_250KPS
        if self._is_2_0 and (slow or tuning.channel > _LAST_CHANNEL_OF_2_0):
            what = "at 250K" if slow else f"above channel {_LAST_CHANNEL_OF_2_0}"
            fix = f"give the vehicle 2M and a channel up to {_LAST_CHANNEL_OF_2_0}"
            return f"a Crazyradio 2.0 sends nothing {what}. With cfclient over USB, {fix}"
        return None

    @contextmanager
    def turn(self) -> Iterator[Any]:
        self.await_turn()
        try:
            yield self.radio
        finally:
            self.end_turn()

    def await_turn(self) -> None:
        """First come, first served: with a plain lock, one polling link would starve the other."""
        ticket = object()
        with self._turns:
            self._waiting.append(ticket)
            while self._waiting[0] is not ticket:
                self._turns.wait()

    def end_turn(self) -> None:
        with self._turns:
            self._waiting.popleft()
            self._turns.notify_all()

    def turn_length(self, tuning: Tuning, burst: int) -> int:
        """In transfers. Each setting that is changed takes as long as three, so a link that needs more stays longer."""
        radio = self.radio
        changes = sum(map(operator.ne, tuning, (radio.current_channel, radio.current_datarate, radio.current_address)))
        return 1 if self._goes_inline or len(self.tunings) < 2 or burst == 1 else burst * (1 + max(changes, 1)) // 2

    def transfer(self, tuning: Tuning, packet: Sequence[int]) -> Any:
        """In one's turn. Gives the ack as cflib has it, or None or an `OSError` if the dongle fails."""
        radio = self.radio
        if self._goes_inline:
            if not inline_mode.may_be_on(radio):
                try:
                    inline_mode.enter(radio)
                except usb.core.USBError as error:
                    # A stall is how a device refuses a request.
                    self.has_inline_mode = error.errno != errno.EPIPE
                    raise
            return inline_mode.transfer(radio, tuning.channel, tuning.address, packet)
        radio.set_channel(tuning.channel)
        radio.set_address(tuning.address)
        radio.set_data_rate(tuning.rate)
        return radio.send_packet(packet)

    @property
    def _goes_inline(self) -> bool:
        """A link that is alone never changes a setting, and has no need of it."""
        rates = [tuning.rate for tuning in self.tunings[:]]
        return self.has_inline_mode and len(rates) > 1 and set(rates) == {inline_mode.RATE}


class Dongles:
    """A number in a URI stays with the dongle that it first meant, whatever is plugged or unplugged later."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._first_meant: dict[str, str] = {}
        self._open: dict[str, Dongle] = {}

    def claim(self, name: str) -> Dongle:
        """`name` is the number or the serial from a URI."""
        with self._lock:
            found = {serial or f"#{index}": device for index, (serial, device) in enumerate(plugged_in())}
            key = self._resolve(name.upper(), list(found))
            if key not in found:
                raise InputError(_absent(name, list(found)))
            dongle = self._open.get(key)
            if dongle is None or dongle.broken:
                dongle = self._open[key] = Dongle(key, found[key])
            self._first_meant[name.upper()] = key
            dongle.users += 1
            return dongle

    def release(self, dongle: Dongle) -> None:
        with self._lock:
            dongle.users -= 1
            if dongle.users == 0:
                if self._open.get(dongle.key) is dongle:
                    del self._open[dongle.key]
                with suppress(OSError):
                    dongle.radio.close()

    def _resolve(self, name: str, keys: list[str]) -> str | None:
        if not is_index(name):
            return name
        if name in self._first_meant:
            return self._first_meant[name]
        if int(name) >= len(keys):
            return None
        taken = {key for other, key in self._first_meant.items() if is_index(other)}
        return next((key for key in (keys[int(name)], *keys) if key not in taken), None)


def is_index(name: str) -> bool:
    return len(name) < 10 and name.isdecimal()


def _absent(name: str, keys: list[str]) -> str:
    if not is_index(name) and any(key.startswith("#") for key in keys):
        return f"a Crazyradio's serial number cannot be read, perhaps because {DENIED}"
    others = f"plugged in: {', '.join(keys)}" if keys else "none is plugged in"
    return f"no Crazyradio {name} ({others}). Plug it in, or correct the dongle's number or serial in the URI"


DONGLES = Dongles()
