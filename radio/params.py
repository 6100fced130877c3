"""Writes firmware params, and remembers what to put back."""

import struct

from radio import crtp
from radio.link import Param
from radio.requests import Request, RequestQueue


def encode_value(param: Param, value: float) -> bytes:
    """Raises `struct.error` or `OverflowError` for a value that the param's type cannot hold."""
    return struct.pack(param.format, value if param.format[-1] in "efd" else round(value))


class ParamWriter:
    """Writes params through a request queue. cflib's writer is not used, since one lost reply blocks it for good."""

    def __init__(self, requests: RequestQueue) -> None:
        self._requests = requests
        self.table: dict[str, Param] = {}
        self._originals: dict[str, float] = {}

    @property
    def changed(self) -> bool:
        return bool(self._originals)

    @property
    def busy(self) -> bool:
        return self._requests.busy

    def original(self, name: str) -> float:
        """A param's value from before this station touched it, even across reconnections."""
        return self._originals.get(name, self.table[name].value)

    def set(self, name: str, value: float) -> None:
        self._originals[name] = self.original(name)
        self.trigger(name, value)

    def trigger(self, name: str, value: float) -> None:
        """Writes a param, and does not put it back afterwards."""
        param = self.table[name]
        packet = struct.pack("<BH", crtp.PARAM_WRITE, param.ident) + encode_value(param, value)
        self._requests.add(Request(packet, reply_start=packet))

    def restore(self) -> None:
        for name, value in reversed(self._originals.items()):
            self.trigger(name, value)
        self._originals.clear()
