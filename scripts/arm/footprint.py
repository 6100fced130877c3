"""`make onboard-arm`: does the core fit the vehicle? It needs only Python's standard library."""

import re
import sys
import tempfile
from pathlib import Path

from scripts.arm.build import CORE, ENTRIES, Unfit, cross_compile, symbols, tool
from scripts.arm.listing import disassemble
from scripts.arm.stack import deepest_chain

MOST_RAM = 12_000
MOST_STACK = 900
# This processor has no double-precision instructions, so every such operation calls one of these.
_FORBIDDEN = {
    "double precision": re.compile(r"__aeabi_(c?d\w+|\w+2d)|__\w+df\d?"),
    "the heap": re.compile(r"_*(malloc|calloc|realloc|free|memalign|sbrk)(_r)?"),
}


def check(image: Path) -> tuple[str, list[str]]:
    """Gives the line of figures, and each limit that is broken."""
    names = symbols(image)
    for what, pattern in _FORBIDDEN.items():
        if found := sorted(filter(pattern.fullmatch, names)):
            raise Unfit(f"the core uses {what}: it links {', '.join(found[:5])}")
    code, data, zeroed = map(int, tool("size", image).splitlines()[1].split()[:3])
    ram, stack = data + zeroed, deepest_chain(disassemble(image), ENTRIES)
    broken = []
    if ram > MOST_RAM:
        broken.append(f"static RAM is over {MOST_RAM} B")
    if stack.size > MOST_STACK:
        broken.append(f"the stack is over {MOST_STACK} B: {' + '.join(stack.frames)}")
    return f"code {code} B, static RAM {ram} B of {MOST_RAM}, worst stack {stack.size} B of {MOST_STACK}", broken


def main(core: Path = CORE) -> int:
    try:
        with tempfile.TemporaryDirectory() as folder:
            figures, broken = check(cross_compile(Path(folder), core))
    except Unfit as error:
        print(f"onboard-arm: {error}", file=sys.stderr)
        return 1
    for cause in broken:
        print(f"onboard-arm: {cause}", file=sys.stderr)
    print(f"Cortex-M4F core: {figures}")
    return bool(broken)


if __name__ == "__main__":
    sys.exit(main())
