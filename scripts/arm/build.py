"""Cross-compiles the core alone, as the firmware's build would."""

import subprocess
from pathlib import Path

CORE = Path(__file__).resolve().parents[2] / "onboard" / "core"
ENTRIES = ("dock_init", "dock_step", "dock_receive", "dock_receive_camera", "dock_next_packet")
_GROUND_ONLY = "dock_filter_replay.c"
_PROCESSOR = ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16")
_LIKE_THE_FIRMWARE = (
    *("-std=gnu11", "-Os", "-g", "-fno-math-errno", "-fno-strict-aliasing", "-fno-strict-overflow", "-fconserve-stack"),
    *("-fno-delete-null-pointer-checks", "-fomit-frame-pointer", "-ffunction-sections", "-fdata-sections"),
    *("--specs=nano.specs", "--specs=nosys.specs", "-nostartfiles", "-Wl,--gc-sections"),
)
_WARNINGS = ("-Wall", "-Wextra", "-Wdouble-promotion", "-Wvla", "-Walloca", "-Werror")
# The core has no variables of its own. These are the ones that any caller must keep for it.
_VARIABLES = {
    "dock": "dock_t dock",
    "input": "dock_input_t input",
    "output": "dock_output_t output",
    "buffer": "uint8_t buffer[DOCK_CAMERA_FRAME_SIZE]",
}


class Unfit(Exception):
    """The core cannot be shown to suit the vehicle."""


def tool(name: str, *arguments: str | Path) -> str:
    program = f"arm-none-eabi-{name}"
    try:
        done = subprocess.run([program, *arguments], capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise Unfit(f"{program} is not installed. Run make onboard-arm, which installs it") from None
    if done.returncode:
        raise Unfit(f"{program} failed:\n{done.stderr.rstrip()}")
    return done.stdout


def cross_compile(folder: Path, core: Path = CORE) -> Path:
    """Gives an ELF file of all that the entry points reach, the C and maths libraries included."""
    state, image = folder / "state.c", folder / "core.elf"
    state.write_text('#include "dock.h"\n' + "".join(f"{line};\n" for line in _VARIABLES.values()), encoding="utf-8")
    sources = [path for path in sorted(core.glob("*.c")) if path.name != _GROUND_ONLY]
    kept = [f"-Wl,--require-defined={name}" for name in (*ENTRIES, *_VARIABLES)]
    options = (*_PROCESSOR, *_LIKE_THE_FIRMWARE, *_WARNINGS, *kept, f"-Wl,--entry={ENTRIES[0]}", f"-I{core}")
    tool("gcc", *options, *sources, state, "-lm", "-o", image)
    return image


def symbols(image: Path) -> dict[str, int]:
    rows = (line.split() for line in tool("nm", "--defined-only", image).splitlines())
    return {name: int(address, 16) for address, _, name in rows}
