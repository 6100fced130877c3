"""An upper bound on the stack, from the call graph of the linked machine code."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from scripts.arm.build import Unfit
from scripts.arm.listing import Function, Instruction

_TARGET = re.compile(r"([0-9a-f]+) <")
_BY_CONSTANT = re.compile(r"sp, (?:sp, )?#(\d+)")
_PRE_DECREMENT = re.compile(r"\[sp, #-(\d+)\]!")


class Chain(NamedTuple):
    size: int
    frames: tuple[str, ...]


def _growth(function: Function, instruction: Instruction) -> int:
    operands = instruction.operands
    if instruction.is_a("push", "vpush") or (instruction.is_a("stmdb", "vstmdb") and operands.startswith("sp!")):
        return 4 * instruction.listed_words
    if found := _PRE_DECREMENT.search(operands):
        return int(found[1])
    if operands.startswith("sp,") and not instruction.is_a("ldm", "ldmia", "stm", "stmia", "vldmia", "vstmia"):
        found = _BY_CONSTANT.fullmatch(operands)
        if not (found and instruction.is_a("add", "addw", "sub", "subw")):
            raise Unfit(f"the stack of {function.name} has no bound: {instruction.mnemonic} {operands}")
        return int(found[1]) if instruction.mnemonic.startswith("sub") else 0
    return 0


def _targets(function: Function) -> set[tuple[int, bool]]:
    """Each address that it goes to, and whether it expects to come back."""
    targets = set()
    for instruction in function.instructions:
        if instruction.is_a("blx", "bx") and instruction.operands != "lr":
            raise Unfit(f"{function.name} calls through a pointer, so its stack has no bound")
        if instruction.is_a("b", "bl", "cbz", "cbnz") and (found := _TARGET.search(instruction.operands)):
            targets.add((int(found[1], 16), instruction.is_a("bl")))
    return targets


def deepest_chain(functions: Sequence[Function], entries: Sequence[str]) -> Chain:
    """Every push in a function counts, on whichever path, and a tail call counts as a call."""
    starts = [function.address for function in functions]
    known: dict[int, Chain] = {}

    def descend(index: int, callers: tuple[int, ...]) -> Chain:
        function = functions[index]
        if index in callers:
            raise Unfit(f"{function.name} is recursive, so its stack has no bound")
        if index not in known:
            reached = ((bisect_right(starts, address) - 1, is_call) for address, is_call in _targets(function))
            callees = {callee for callee, is_call in reached if is_call or callee != index}
            below = max((descend(callee, (*callers, index)) for callee in callees), default=Chain(0, ()))
            frame = sum(_growth(function, instruction) for instruction in function.instructions)
            known[index] = Chain(frame + below.size, (f"{function.name} {frame}", *below.frames))
        return known[index]

    return max(descend(index, ()) for index, function in enumerate(functions) if function.name in entries)
