"""Calls the cross-compiled core's functions on an emulated Cortex-M4F."""

from pathlib import Path
from typing import Any, NamedTuple

import unicorn
from unicorn import arm_const

from scripts.arm.build import symbols, tool
from scripts.arm.cycles import Block

_MEMORY = 0x40000
_STACK_TOP, _STACK_SIZE, _PAINT = _MEMORY - 16, 2048, b"\xa7"
_RETURN = 0x100
_THUMB = 1
_M_PROFILE = unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS


class Call(NamedTuple):
    result: int
    path: list[Block]
    stack: int


class Emulator:
    def __init__(self, image: Path) -> None:
        self.address = symbols(image)
        flat = image.with_suffix(".bin")
        tool("objcopy", "--output-target=binary", image, flat)
        cpu: Any = unicorn.Uc(unicorn.UC_ARCH_ARM, _M_PROFILE)  # type: ignore[attr-defined, no-untyped-call]
        self._cpu = cpu
        cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        cpu.mem_map(0, _MEMORY)
        sections = (line.split() for line in tool("size", "-A", image).splitlines()[2:])
        cpu.mem_write(min(int(row[2]) for row in sections if len(row) == 3 and row[2] != "0"), flat.read_bytes())
        self._path: list[Block] = []
        cpu.hook_add(unicorn.UC_HOOK_BLOCK, lambda _, address, size, __: self._path.append((address, size)))

    def write(self, variable: str, data: bytes) -> None:
        self._cpu.mem_write(self.address[variable], data)

    def read(self, variable: str, size: int) -> bytes:
        return bytes(self._cpu.mem_read(self.address[variable], size))

    def call(self, function: str, *arguments: str | int) -> Call:
        """A name stands for the address of that variable."""
        cpu, self._path = self._cpu, []
        for register, argument in enumerate(arguments, arm_const.UC_ARM_REG_R0):
            cpu.reg_write(register, self.address[argument] if isinstance(argument, str) else argument)
        cpu.reg_write(arm_const.UC_ARM_REG_SP, _STACK_TOP)
        cpu.reg_write(arm_const.UC_ARM_REG_LR, _RETURN | _THUMB)
        cpu.mem_write(_STACK_TOP - _STACK_SIZE, _PAINT * _STACK_SIZE)
        cpu.emu_start(self.address[function] | _THUMB, _RETURN)
        used = len(cpu.mem_read(_STACK_TOP - _STACK_SIZE, _STACK_SIZE).lstrip(_PAINT))
        return Call(cpu.reg_read(arm_const.UC_ARM_REG_R0), self._path, used)
