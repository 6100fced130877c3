"""Which serial port is on pin 8 of a Raspberry Pi. It differs from model to model."""

import contextlib
import os
import re
from pathlib import Path

from host.errors import InputError

_ROOT = Path("/")
_FIFTH_GENERATION = re.compile(r"Raspberry Pi (5|Compute Module 5)")
"""The Pi 5, the 500 and their compute module."""
_PRIMARY, _FULL_UART = "/dev/serial0", "/dev/ttyAMA0"
_RASPI_CONFIG = (
    "In `sudo raspi-config`, under Interface Options and Serial Port, say No to the login shell and Yes to the port"
)


def header_port() -> str:
    model = _model()
    if not model:
        raise InputError("--port pi: this is not a Raspberry Pi. Name the port, such as /dev/ttyUSB0.")
    # On a Pi 5, serial0 is the debug socket. On the others with Bluetooth, ttyAMA0 is Bluetooth's.
    return _FULL_UART if _FIFTH_GENERATION.match(model) else _PRIMARY


def port_trouble(port: str) -> str | None:
    """Why what is sent there may not reach the flight controller, though the port opens. None on other computers."""
    model = _model()
    if not model or port not in (_PRIMARY, _FULL_UART, "/dev/ttyS0", "/dev/serial1"):
        return None
    header = header_port()
    if not _device(header).exists():
        fix = "Add dtparam=uart0=on to /boot/firmware/config.txt" if header == _FULL_UART else _RASPI_CONFIG
        return f"the serial port on pin 8 is switched off. {fix}, and reboot."
    if _device(port) != _device(header):
        return f"on this {model}, {port} is not the port on pin 8. Use --port pi, which is {header}."
    consoles = re.findall(r"\bconsole=(\w+)", _read("proc/cmdline"))
    if _device(port) in [_device(f"/dev/{name}") for name in consoles]:
        return f"Linux's console is on {port}, and will garble the frames. {_RASPI_CONFIG}, and reboot."
    return None


def _model() -> str:
    model = _read("proc/device-tree/model").rstrip("\0")
    return model if model.startswith("Raspberry Pi") else ""


def _device(name: str) -> Path:
    return Path(os.path.realpath(_ROOT / name.lstrip("/")))


def _read(name: str) -> str:
    with contextlib.suppress(OSError):
        return (_ROOT / name).read_text(errors="replace")
    return ""
