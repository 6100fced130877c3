"""Finds the vehicles that are switched on."""

from collections.abc import Iterable

from cflib.crtp.radiodriver import RadioDriver
from cflib.drivers.crazyradio import Crazyradio

from host.errors import InputError
from radio import dongles

# The factory's address, and the ones that labs give to their first vehicles.
_USUAL_ADDRESSES = (0xE7E7E7E7E7, *range(0xE7E7E7E700, 0xE7E7E7E70B))
_RATES = {Crazyradio.DR_2MPS: "2M", Crazyradio.DR_1MPS: "1M", Crazyradio.DR_250KPS: "250K"}
_LAST_CHANNEL = 125  # the Crazyradio's channels run from 0 to this


def without_dongle(uri: str) -> tuple[int, int, int]:
    """Channel, data rate and address: what says which vehicle is meant."""
    _, channel, rate, address, _ = RadioDriver.parse_uri(f"radio://0/{uri.split('/', 3)[3]}")
    return channel, rate, int.from_bytes(bytes(address))


def scan_for_vehicles(dongle_name: str = "0", known_uris: Iterable[str] = ()) -> list[str]:
    """The URIs of the vehicles that answer. It blocks for some seconds.

    Never call it while vehicles fly, since a scan takes packets that were meant for their station.
    A vehicle answers only to its own address, so only the usual ones and those of `known_uris` can be found.
    The slower rates are tried only for the known addresses and the factory's.
    """
    known = [without_dongle(uri)[2] for uri in known_uris if uri.startswith("radio://")]
    found = []
    dongle = dongles.DONGLES.claim(dongle_name)
    try:
        with dongle.turn() as radio:
            for address in dict.fromkeys([*known, *_USUAL_ADDRESSES]):
                radio.set_address(tuple(address.to_bytes(5)))
                for rate, label in _RATES.items():
                    if label == "2M" or address in (*known, _USUAL_ADDRESSES[0]):
                        radio.set_data_rate(rate)
                        channels = radio.scan_channels(0, _LAST_CHANNEL, (0xFF,))
                        found += [f"radio://{dongle_name}/{channel}/{label}/{address:010X}" for channel in channels]
    except OSError as error:
        raise InputError(dongles.explain(error)) from None
    finally:
        dongles.DONGLES.release(dongle)
    return found
