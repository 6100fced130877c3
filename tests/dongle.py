"""Crazyradios as pyusb shows them, whose far ends are vehicles of `cfdock sim`."""

import errno
import socket
import time
from array import array
from urllib.parse import urlparse

import usb.core
import usb.util
from cflib.drivers import crazyradio

from radio import dongles

_SET_CHANNEL, _SET_ADDRESS, _SET_RATE, _2M = 1, 2, 3, 2
_SET_INLINE_MODE = 0x23
_SAFELINK, _EMPTY = b"\xff\x05\x01", b"\xf3\x01\x28"
_FOR_THE_CHIP = b"\xfe"


class VehicleRadioChip:
    """The vehicle's half of safelink, as its nRF has it. With no URI it answers, but has no firmware behind it."""

    def __init__(self, channel, address, uri=None, rate=_2M):
        self.place = (channel, address, rate)
        self.powered = True
        self.socket = uri and socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        if uri:
            self.socket.connect(("127.0.0.1", urlparse(uri).port))
            self.socket.setblocking(False)
        self.received = []
        """Each packet that it passed on, and whether safelink was on."""
        self.commands = []
        """Those that were for the chip itself."""
        self.restart()

    def restart(self):
        self.has_safelink, self._up, self._down, self._last = False, 1, 1, _EMPTY

    def answer(self, packet):
        if packet[0] & 0xF3 == 0xF3 and packet[1:2] == _FOR_THE_CHIP:
            # It skips safelink. The simulator plays the part of the chip that switches the power.
            self.commands.append(packet[2:])
            self.socket and self.socket.send(packet)
            self._last = self._next()
            return self._last
        if packet == _SAFELINK:
            self.has_safelink = True
            # It takes a handshake that follows its echo to mean that the echo is done with.
            self._last = self._next() if self._last == _SAFELINK else _SAFELINK
            self._up = self._down = 1
            return self._last
        if not self.has_safelink or packet[0] >> 3 & 1 != self._up:
            self._up ^= 1
            if packet[0] & 0xF3 != 0xF3:
                self.received.append((bytes([packet[0] & 0xF3]) + packet[1:], self.has_safelink))
                self.socket and self.socket.send(packet)
        if not self.has_safelink or packet[0] >> 2 & 1 != self._down:
            self._down ^= 1
            self._last = self._next()
        return self._last

    def _next(self):
        try:
            packet = self.socket.recv(64) if self.socket else _EMPTY
        except BlockingIOError:
            packet = _EMPTY
        stamped = self.has_safelink or packet is _EMPTY
        return bytes([packet[0] & 0xF3 | self._down << 2]) + packet[1:] if stamped else packet


class Dongle:
    def __init__(
        self, serial, vehicles=(), *, switching_time=0.0025, transfer_time=0.0007, refusal=None, version=0x0500
    ):
        """`refusal` is the errno with which it cannot be opened. From `version` 0x0500 it is a Crazyradio 2.0."""
        self.bcdDevice = version
        self.plugged_in = self.knows_inline_mode = True
        self.opened = self.inline = False
        self.resets = self.switches = self.inline_transfers = 0
        self.stall = 0.0
        """The next transfer takes this long."""
        self._serial, self._vehicles, self._refusal = serial, vehicles, refusal
        self._switching_time, self._transfer_time = switching_time, transfer_time
        self._tuning, self._ack = {}, None

    @property
    def serial_number(self):
        if self._refusal == errno.EACCES:
            raise ValueError("The device has no langid (permission issue, no string descriptors supported)")
        return self._serial

    def set_configuration(self, _number):
        if self._refusal:
            raise usb.core.USBError("refused", errno=self._refusal)
        self.opened = True

    def reset(self):
        self.resets += 1

    def ctrl_transfer(self, _kind, request, wValue, data_or_wLength, **_rest):
        self._take(self._switching_time)
        self.switches += 1
        if request == _SET_INLINE_MODE and not (0x0501 <= self.bcdDevice < 0x9900 and self.knows_inline_mode):
            raise usb.core.USBError("Pipe error", errno=errno.EPIPE)
        self.inline = request == _SET_INLINE_MODE and wValue == 1
        self._tuning[request] = int.from_bytes(bytes(data_or_wLength)) if request == _SET_ADDRESS else wValue

    def write(self, data, **_rest):
        stall, self.stall, data = self.stall, 0.0, bytes(data)
        self._take(self._transfer_time + stall)
        if self.inline:
            assert (data[0], data[1] & 0x10) == (len(data), 0x10)
            self.inline_transfers += 1
            # As its firmware does, it takes 1M for 2M, and leaves the rate as it was for 2M.
            self._tuning |= {_SET_CHANNEL: data[2], _SET_ADDRESS: int.from_bytes(data[3:8])}
            self._tuning |= {_SET_RATE: _2M} if data[1] & 3 == 1 else {}
            data = data[8:]
        place = channel, _, rate = tuple(self._tuning[request] for request in (_SET_CHANNEL, _SET_ADDRESS, _SET_RATE))
        silent = 0x0500 <= self.bcdDevice < 0x9900 and (rate == 0 or channel > 100)
        vehicle = next((chip for chip in self._vehicles if chip.place == place and chip.powered and not silent), None)
        self._ack = vehicle and vehicle.answer(data)

    def read(self, *_arguments, **_rest):
        answer = b"\x01" + self._ack if self._ack else b"\x00"
        return array("B", bytes([len(answer) + 1]) * self.inline + answer)

    def _take(self, duration):
        if not self.plugged_in:
            raise usb.core.USBError("No such device", errno=errno.ENODEV)
        if duration:
            time.sleep(duration)


def plug_in(monkeypatch, *devices):
    """These become all that the USB bus has."""
    monkeypatch.setattr(crazyradio, "_find_devices", lambda serial=None: [d for d in devices if d.plugged_in])
    monkeypatch.setattr(usb.util, "dispose_resources", lambda device: setattr(device, "opened", False))
    monkeypatch.setattr(dongles, "DONGLES", dongles.Dongles())
    return devices
