"""Switches a vehicle's main processor and decks off and on, through its radio chip, which stays on.

These are the packets of cflib's `PowerSwitch`. That class opens a dongle by its place in the USB list, past `dongles`.
"""

import socket
import time
from urllib.parse import urlparse

from cflib.crtp.radiodriver import RadioDriver

from host.errors import InputError
from radio import dongles

OFF = bytes([0xF3, 0xFE, 0x02])
ON = bytes([0xF3, 0xFE, 0x03])
_OFF_TIME = 1.0  # s, as in cflib; the decks' supply must drain
_TRIES = 200  # two seconds' worth, since a processor that is left off looks like a dead vehicle
_BETWEEN_TRIES = 0.01  # s


def power_cycle(uri: str) -> None:
    """It stops the motors whatever the firmware is doing. No link to the vehicle may be open."""
    try:
        if not _send(uri, OFF):
            raise InputError(f"{uri}: the vehicle does not answer. Check that it is on, and its channel and address.")
        time.sleep(_OFF_TIME)
    finally:
        # Even if only the acknowledgment was lost, or this was interrupted.
        is_on = _send(uri, ON)
    if not is_on:
        raise InputError(f"{uri}: the vehicle switched off, and then did not answer. Press its power button.")


def _send(uri: str, packet: bytes) -> bool:
    """Whether it was acknowledged. UDP acknowledges nothing, so there it is whether it was sent."""
    parts = urlparse(uri)
    if parts.scheme == "udp":
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
            try:
                return bool(udp.sendto(packet, (parts.hostname, parts.port)))
            except OSError:
                return False
    _, channel, rate, address, _ = RadioDriver.parse_uri(parts._replace(netloc="0").geturl())
    tuning, dongle = dongles.Tuning(channel, rate, tuple(address)), dongles.DONGLES.claim(parts.netloc)
    try:
        if obstacle := dongle.cannot_reach(tuning):
            raise InputError(f"{uri}: {obstacle}.")
        for _ in range(_TRIES):
            with dongle.turn():
                ack = dongle.transfer(tuning, packet)
            if ack and ack.ack:
                return True
            time.sleep(_BETWEEN_TRIES)
    except OSError as error:
        raise InputError(f"{uri}: {dongles.explain(error)}.") from None
    finally:
        dongles.DONGLES.release(dongle)
    return False
