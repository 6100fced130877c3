"""What a vehicle's URI means, however it was typed."""

import re
import socket
from typing import NamedTuple

_RADIO_EXAMPLE = "radio://0/80/2M/E7E7E7E701"
_UDP_EXAMPLE = "udp://127.0.0.1:19850"
_LOOPBACK = "127.0.0.1"
_FACTORY_ADDRESS = 0xE7E7E7E7E7  # cflib's default, and every new vehicle's
_DEFAULT_RATE = "2M"  # cflib's
_ADDRESS_DIGITS = 10  # five bytes
_LAST_CHANNEL = 125  # 2525 MHz, the top of the radio's band
_LAST_PORT = 65535
_LONGEST = 300  # characters; a host's name has at most 253
_AROUND = " \t\r\n\"'`<>,;."  # what is copied along with a URI from code or prose
# Crazyswarm's C++ link reads these. cflib ignores them.
_IGNORED_OPTIONS = ("safelink", "autoping", "ackfilter", "ack_filter")

_FOR_CFLIB = re.compile(
    r"radio://\w+/\d{1,3}(/(250K|1M|2M)(/[0-9A-Fa-f]{1,10})?)?/?(\?rate_limit=[1-9]\d*)?|udp://[\w.-]+:\d{1,5}/?",
    re.ASCII,
)
_SCHEME = re.compile(r"(?P<scheme>[a-z]+) *(:/*|//) *(?P<rest>.*)", re.IGNORECASE | re.DOTALL)
# cfclient's configuration dialog shows a rate as "2 Mbit/s".
_RATE = re.compile(r"(?P<rate>250 ?K|[12] ?M)(bit/s|bits?|bps|b/s)?([/ ]+|$)", re.IGNORECASE)
_HOST_AND_PORT = re.compile(r"(?P<host>[\w.-]+) *: *(?P<port>\d+)/?", re.ASCII)


class RadioUri(NamedTuple):
    dongle: str
    """Its index or its serial number."""
    channel: int
    rate: str
    address: int
    rate_limit: int | None = None

    def __str__(self) -> str:
        query = f"?rate_limit={self.rate_limit}" if self.rate_limit else ""
        return f"radio://{self.dongle}/{self.channel}/{self.rate}/{self.address:010X}{query}"

    @property
    def vehicle(self) -> str:
        """The same for every URI that reaches it, through whichever dongle."""
        return f"channel {self.channel}, {self.rate}, address {self.address:010X}"


class UdpUri(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"udp://{self.host}:{self.port}"

    @property
    def machine(self) -> str:
        """The host in one spelling. No name is looked up."""
        name = self.host.lower().rstrip(".")
        try:
            name = socket.inet_ntoa(socket.inet_aton(name))
        except OSError:
            return _LOOPBACK if name == "localhost" else name
        return _LOOPBACK if name == "0.0.0.0" else name

    @property
    def is_local(self) -> bool:
        return self.machine.startswith("127.")

    @property
    def vehicle(self) -> str:
        return f"port {self.port} of {self.machine}"


def parse_uri(text: str) -> RadioUri | UdpUri:
    """Raises ValueError with the cause and the fix."""
    if len(text) > _LONGEST:
        raise ValueError(f"must be a URI of at most {_LONGEST} characters, like {_RADIO_EXAMPLE}")
    text = text.strip(_AROUND).replace("\\", "/")
    parts = _SCHEME.fullmatch(text)
    scheme = parts["scheme"].lower() if parts else ""
    if parts and scheme == "radio":
        return _radio(parts["rest"])
    if parts and scheme == "udp":
        return _udp(parts["rest"])
    if scheme == "usb":
        raise ValueError(f"a vehicle cannot fly on a USB cable. Give its radio's URI, like {_RADIO_EXAMPLE}")
    if re.match(r"\d+/\d+/", text):
        return _radio(text)
    raise ValueError(f"must be like {_RADIO_EXAMPLE} (dongle, channel, rate, address) or {_UDP_EXAMPLE}")


def for_cflib(text: str) -> str:
    """As it is, if cflib reads it rightly. cflib itself takes a rate that it does not know, such as 250k, for 2M."""
    uri = parse_uri(text)
    return text if _FOR_CFLIB.fullmatch(text) else str(uri)


def _udp(text: str) -> UdpUri:
    parts = _HOST_AND_PORT.fullmatch(text)
    if not parts or not 0 < int(parts["port"]) <= _LAST_PORT:
        raise ValueError(f"needs a host and a port from 1 to {_LAST_PORT}, like {_UDP_EXAMPLE}")
    return UdpUri(parts["host"], int(parts["port"]))


def _radio(text: str) -> RadioUri:
    path, _, query = text.partition("?")
    dongle, channel, *rest = [part.strip() for part in path.split("/") if part.strip()] + ["", ""]
    if not re.fullmatch(r"\w+", dongle, re.ASCII):
        raise ValueError(f"must start with a dongle's number or serial, like {_RADIO_EXAMPLE}")
    if not _is_whole(channel) or int(channel) > _LAST_CHANNEL:
        raise ValueError(f"needs a channel from 0 to {_LAST_CHANNEL} after the dongle, like {_RADIO_EXAMPLE}")
    rate, address = _rate_and_address("/".join(filter(None, rest)))
    is_index = dongle.isdecimal() and len(dongle) < _ADDRESS_DIGITS
    return RadioUri(str(int(dongle)) if is_index else dongle.upper(), int(channel), rate, address, _rate_limit(query))


def _rate_and_address(text: str) -> tuple[str, int]:
    given = _RATE.match(text)
    rate = given["rate"].replace(" ", "").upper() if given else _DEFAULT_RATE
    address = text[given.end() :] if given else text
    if not address:
        return rate, _FACTORY_ADDRESS
    digits = re.sub(r"0[xX]|[ :_-]", "", address)
    is_hexadecimal = re.fullmatch(r"[0-9A-Fa-f]+", digits)
    if not given and not (is_hexadecimal and len(digits) == _ADDRESS_DIGITS):
        raise ValueError(f"needs the rate 250K, 1M or 2M after the channel, like {_RADIO_EXAMPLE}")
    # Where bytes are written apart, one of a single digit would shift all the others.
    has_half_bytes = any(len(group) % 2 for group in re.split(r"[ :_-]", address)) and re.search(r"[ :_-]", address)
    if not is_hexadecimal or has_half_bytes or len(digits.lstrip("0")) > _ADDRESS_DIGITS:
        raise ValueError(f"needs an address of {_ADDRESS_DIGITS} digits from 0 to 9 and A to F, like {_RADIO_EXAMPLE}")
    return rate, int(digits, 16)


def _rate_limit(query: str) -> int | None:
    limit = None
    for option in filter(None, query.lower().replace(" ", "").split("&")):
        name, _, value = option.partition("=")
        if name == "rate_limit" and _is_whole(value) and int(value) > 0:
            limit = int(value)
        elif name not in _IGNORED_OPTIONS:
            raise ValueError("can have only one option after its ?, which is rate_limit=N in packets a second")
    return limit


def _is_whole(text: str) -> bool:
    return text.isascii() and text.isdecimal()
