"""The vehicle's radio chip, as the switch of its main processor's power."""

from collections.abc import Callable

_NULL_HEADER, _BOOTLOADER = 0xF3, 0xFE
_ALL_OFF, _SYSTEM_OFF, _SYSTEM_ON = 1, 2, 3


class PowerSwitch:
    def __init__(self, power_on: Callable[[], None]) -> None:
        self.is_on = self._radio_is_on = True
        self._power_on = power_on

    def pass_on(self, packets: list[bytes]) -> list[bytes]:
        """Obeys the commands that are for the radio chip, and gives the packets that reach the processor."""
        passed = []
        for packet in packets:
            if len(packet) > 2 and packet[0] & _NULL_HEADER == _NULL_HEADER and packet[1] == _BOOTLOADER:
                self._obey(packet[2])
            elif self.is_on:
                passed.append(packet)
        return passed

    def _obey(self, command: int) -> None:
        if command in (_ALL_OFF, _SYSTEM_OFF):
            self.is_on = False
            self._radio_is_on &= command != _ALL_OFF
        elif command == _SYSTEM_ON and self._radio_is_on and not self.is_on:
            self.is_on = True
            self._power_on()
