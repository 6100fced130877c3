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
_SAFELINK = b"\xff\x05\x01"


class VehicleRadioChip:
    """The vehicle's half of safelink. With no URI it answers, but has no firmware behind it."""

    def __init__(self, channel, address, uri=None):
        self.place = (channel, address, _2M)
        self.powered = True
        self.socket = uri and socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        if uri:
            self.socket.connect(("127.0.0.1", urlparse(uri).port))
            self.socket.setblocking(False)
        self._up = self._down = 1
        self._last = b"\xf3"

    def answer(self, packet):
        if packet == _SAFELINK:
            self._up = self._down = 1
            return packet
        up, down = packet[0] >> 3 & 1, packet[0] >> 2 & 1
        if up != self._up and packet[0] & 0xF3 != 0xF3 and self.socket:
            self.socket.send(packet)
        if down != self._down and self.socket:
            try:
                self._last = self.socket.recv(64)
            except BlockingIOError:
                self._last = b"\xf3"
        self._up, self._down = up, down
        return bytes([self._last[0] & 0xF3 | down << 2]) + self._last[1:]


class Dongle:
    bcdDevice = 0x0500

    def __init__(self, serial, vehicles=(), *, switching_time=0.0025, transfer_time=0.0007, refusal=None):
        """`refusal` is the errno with which it cannot be opened."""
        self.plugged_in = True
        self.opened = False
        self.resets = 0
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
        self._tuning[request] = int.from_bytes(bytes(data_or_wLength)) if request == _SET_ADDRESS else wValue

    def write(self, data, **_rest):
        stall, self.stall = self.stall, 0.0
        self._take(self._transfer_time + stall)
        place = tuple(self._tuning[request] for request in (_SET_CHANNEL, _SET_ADDRESS, _SET_RATE))
        vehicle = next((chip for chip in self._vehicles if chip.place == place and chip.powered), None)
        self._ack = vehicle and vehicle.answer(bytes(data))

    def read(self, *_arguments, **_rest):
        return array("B", b"\x01" + self._ack if self._ack else b"\x00")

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
