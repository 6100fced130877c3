"""Builds the flight core as the extension `_cfdock_core`, and the simulator's C as `_cfdock_sim`.

Run it to rebuild both in place, or in the folder given.
"""

import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from cffi import FFI

# Relative, because setuptools refuses absolute source paths.
CORE = Path(os.path.relpath(Path(__file__).parent / "core"))
SIMULATOR = Path(os.path.relpath(Path(__file__).parent.parent / "sim" / "compiled"))
# Inline helpers, which cffi cannot parse and Python does not call.
INTERNAL_HEADERS = {"dock_math.h", "sim_math.h"}
# Only when it is run by hand or by make. A user's install must not fail on a newer compiler's warning.
WARNINGS_FAIL = ["-Werror"] if __name__ == "__main__" else []


def declarations(header: Path, seen: set[str]) -> str:
    """A header as cffi wants it: includes expanded once, and only numeric macros left."""
    if header.name in seen:
        return ""
    seen.add(header.name)
    lines = []
    for line in header.read_text(encoding="utf-8").splitlines():
        if included := re.match(r'#include "(.+)"', line):
            lines.append(declarations(header.parent / included[1], seen))
        elif not line.startswith("#") or re.match(r"#define \w+ +(0x[0-9A-Fa-f]+|\d+)u?\s*(/[*/].*)?$", line):
            lines.append(line)
    return "\n".join(lines)


def _extension(name: str, folder: Path) -> FFI:
    headers = [path for path in sorted(folder.glob("*.h")) if path.name not in INTERNAL_HEADERS]
    declared = set(INTERNAL_HEADERS)
    builder = FFI()
    builder.cdef("\n".join(declarations(header, declared) for header in headers))
    builder.set_source(
        name,
        "\n".join(f'#include "{header.name}"' for header in headers),
        sources=[str(path) for path in sorted(folder.glob("*.c"))],
        depends=[str(path) for path in sorted(folder.glob("*.h"))],
        include_dirs=[str(folder)],
        # No fused multiply-add, so that a seed gives the same flight on every processor.
        extra_compile_args=["-std=c99", "-O2", "-Wall", "-Wextra", "-ffp-contract=off", *WARNINGS_FAIL],
        libraries=["m"],
    )
    return builder


ffi = _extension("_cfdock_core", CORE)
simulator_ffi = _extension("_cfdock_sim", SIMULATOR)

if __name__ == "__main__":
    root = Path(__file__).resolve().parent.parent
    destination = Path(sys.argv[1]) if len(sys.argv) > 1 else root
    destination.mkdir(parents=True, exist_ok=True)
    for builder, folder in ((ffi, CORE), (simulator_ffi, SIMULATOR)):
        with tempfile.TemporaryDirectory(dir=destination.resolve(), prefix=".core-") as scratch:
            shutil.copytree(folder, Path(scratch) / folder)
            built = Path(builder.compile(tmpdir=scratch))
            built.replace(destination / built.name)
