"""An image's disassembly, by function."""

import re
from pathlib import Path
from typing import NamedTuple

from scripts.arm.build import tool

_FUNCTION = re.compile(r"([0-9a-f]+) <(.+)>:")
_INSTRUCTION = re.compile(r" *([0-9a-f]+):\t([a-z][\w.]*)\t?([^@;\t]*)")
_CONDITION = "(?:eq|ne|cs|cc|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?"


class Instruction(NamedTuple):
    address: int
    mnemonic: str
    operands: str

    def is_a(self, *names: str) -> bool:
        """Whatever its condition, width and data type."""
        return bool(re.fullmatch(rf"(?:{'|'.join(names)}){_CONDITION}(?:\..*)?", self.mnemonic))

    @property
    def listed_words(self) -> int:
        """The size of its register list, such as {r4, r5, lr} or {d8-d10}."""
        words = 0
        for item in self.operands.partition("{")[2].strip("} ").split(", "):
            first, _, last = item.partition("-")
            words += (int(last[1:]) - int(first[1:]) + 1 if last else 1) * (2 if item.startswith("d") else 1)
        return words


class Function(NamedTuple):
    address: int
    name: str
    instructions: list[Instruction]


def disassemble(image: Path) -> list[Function]:
    functions: list[Function] = []
    for line in tool("objdump", "--disassemble", "--no-show-raw-insn", image).splitlines():
        if found := _FUNCTION.match(line):
            functions.append(Function(int(found[1], 16), found[2], []))
        elif found := _INSTRUCTION.match(line):
            functions[-1].instructions.append(Instruction(int(found[1], 16), found[2], found[3].strip()))
    return functions
