"""The Crazyradio 2.0's inline mode, in which each packet carries its own channel and address. cflib lacks it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from cflib.drivers import crazyradio

FIRST_FIRMWARE = 0x0501  # 5.1, the first with this mode, as the USB device gives its version
RATE = crazyradio.Crazyradio.DR_2MPS
"""The only data rate that works. Up to 5.4, the firmware takes a packet's 1M for 2M, and its 2M for "no change"."""
_SET_INLINE_MODE = 0x23  # the USB vendor request
_WANT_ACK = 0x10  # a bit beside the data rate, in a packet's header
_ACKNOWLEDGED = 0x01  # a bit in the answer's header
_HEADER_OUT = 8  # bytes: the length, the rate and flags, the channel, and five of address
_HEADER_IN = 2  # bytes: the length and the flags
_USB_TIMEOUT_MS = 1000  # as in cflib


class Ack(NamedTuple):
    """The dongle's answer to one packet, with the field names of cflib's own."""

    ack: bool
    retry: int
    data: Sequence[int]


def enter(radio: Any) -> None:
    radio.set_data_rate(RATE)
    crazyradio._send_vendor_setup(radio.handle, _SET_INLINE_MODE, 1, 0, ())
    # cflib must not take these to be set any more. When it next sets one, the mode ends.
    radio.current_channel = radio.current_address = radio.current_datarate = None


def may_be_on(radio: Any) -> bool:
    return radio.current_channel is radio.current_address is radio.current_datarate is None


def transfer(radio: Any, channel: int, address: Sequence[int], packet: Sequence[int]) -> Ack | None:
    """Sends one packet. Returns the dongle's answer, or None if that makes no sense."""
    header = bytes([_HEADER_OUT + len(packet), RATE | _WANT_ACK, channel, *address])
    radio.handle.write(endpoint=1, data=header + bytes(packet), timeout=_USB_TIMEOUT_MS)
    answer = radio.handle.read(0x81, 64, timeout=_USB_TIMEOUT_MS)
    if len(answer) < _HEADER_IN or answer[0] != len(answer):
        return None
    acknowledged = bool(answer[1] & _ACKNOWLEDGED)
    # Without an ack, what follows the header is left over from the last one.
    return Ack(acknowledged, answer[1] >> 4, answer[_HEADER_IN:] if acknowledged else ())
