"""A pessimistic count of clock cycles on the STM32F405, from the path that the emulator took."""

from collections import OrderedDict
from collections.abc import Sequence
from typing import NamedTuple

from scripts.arm.listing import Function, Instruction

Block = tuple[int, int]
"""The address and size of a run of instructions with no branch inside."""

_REFILL = 3
_FLASH_WAIT = 5
_LINE_BYTES, _CACHED_LINES = 16, 64
_LISTS = ("push", "pop", "vpush", "vpop", "ldm", "stm", "ldmia", "stmia", "ldmdb", "stmdb", "vldmia", "vstmia")
# Floating-point arithmetic is charged one cycle more, as if the next instruction always waited for it.
_CYCLES = (
    (("vdiv", "vsqrt"), 15),
    (("sdiv", "udiv"), 12),
    (("vfma", "vfms", "vfnma", "vfnms", "vmla", "vmls", "vnmla", "vnmls"), 4),
    (("ldrd", "strd"), 3),
    (("vadd", "vsub", "vmul", "vnmul", "vcvt", "mla", "mls", "tbb", "tbh"), 2),
    (("ldr", "ldrb", "ldrh", "ldrsb", "ldrsh", "str", "strb", "strh", "vldr", "vstr"), 2),
)


class Cost(NamedTuple):
    instructions: int = 0
    cycles: int = 0


def _cycles(instruction: Instruction) -> int:
    if instruction.is_a(*_LISTS):
        return 1 + instruction.listed_words
    cycles = next((cycles for names, cycles in _CYCLES if instruction.is_a(*names)), 1)
    return cycles + _FLASH_WAIT * ("[pc" in instruction.operands)


class CycleModel:
    """Every branch counts as taken, the flash's cache starts empty, and its prefetch never helps."""

    def __init__(self, functions: Sequence[Function]) -> None:
        self._cycles_at = {each.address: _cycles(each) for function in functions for each in function.instructions}
        self._blocks: dict[Block, Cost] = {}

    def _block(self, block: Block) -> Cost:
        if block not in self._blocks:
            address, size = block
            cycles = [self._cycles_at[at] for at in range(address, address + size, 2) if at in self._cycles_at]
            self._blocks[block] = Cost(len(cycles), sum(cycles) + _REFILL)
        return self._blocks[block]

    def cost(self, path: Sequence[Block]) -> Cost:
        cache: OrderedDict[int, None] = OrderedDict()
        misses = 0
        for address, size in path:
            for line in range(address // _LINE_BYTES, (address + size - 1) // _LINE_BYTES + 1):
                if line in cache:
                    cache.move_to_end(line)
                    continue
                misses += 1
                cache[line] = None
                if len(cache) > _CACHED_LINES:
                    cache.popitem(last=False)
        costs = [self._block(block) for block in path]
        return Cost(sum(cost.instructions for cost in costs), sum(cost.cycles for cost in costs) + misses * _FLASH_WAIT)
