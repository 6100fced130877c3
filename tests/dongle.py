"""A Crazyradio as pyusb shows it, whose far end is a vehicle of `cfdock sim`."""

import socket
import time
from array import array
from urllib.parse import urlparse

_SET_CHANNEL = 1
_SAFELINK = b"\xff\x05\x01"
_TRANSFER_TIME = 0.0007


class VehicleRadioChip:
    """The vehicle's half of safelink."""

    def __init__(self, uri):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect(("127.0.0.1", urlparse(uri).port))
        self.socket.setblocking(False)
        self._up = self._down = 1
        self._last = b"\xf3"

    def answer(self, packet):
        if packet == _SAFELINK:
            self._up = self._down = 1
            return packet
        up, down = packet[0] >> 3 & 1, packet[0] >> 2 & 1
        if up != self._up and packet[0] & 0xF3 != 0xF3:
            self.socket.send(packet)
        if down != self._down:
            try:
                self._last = self.socket.recv(64)
            except BlockingIOError:
                self._last = b"\xf3"
        self._up, self._down = up, down
        return bytes([self._last[0] & 0xF3 | down << 2]) + self._last[1:]


class Dongle:
    bcdDevice = 0x0500

    def __init__(self, serial_number, vehicles_by_channel, switching_time=0.0025):
        self.serial_number = serial_number
        self._vehicles, self._switching_time = vehicles_by_channel, switching_time
        self._channel, self._ack = None, None

    def set_configuration(self, _number):
        pass

    def reset(self):
        pass

    def ctrl_transfer(self, _kind, request, wValue, **_rest):
        time.sleep(self._switching_time)
        if request == _SET_CHANNEL:
            self._channel = wValue

    def write(self, data, **_rest):
        time.sleep(_TRANSFER_TIME)
        vehicle = self._vehicles.get(self._channel)
        self._ack = vehicle and vehicle.answer(bytes(data))

    def read(self, *_arguments, **_rest):
        return array("B", b"\x01" + self._ack if self._ack else b"\x00")
