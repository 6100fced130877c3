"""Each limit of `make onboard-arm` refuses a core that breaks it, and the worst millisecond is within its budget."""

import re
import shutil

import pytest

from onboard.camera.frames import SYNC, encode_detection
from scripts.arm import footprint, timing
from scripts.arm.build import CORE, ENTRIES, cross_compile, tool
from scripts.arm.listing import disassemble
from scripts.arm.stack import deepest_chain
from tests.helpers import reach, running
from tests.test_core import floats

pytestmark = pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="make onboard-arm installs the compiler")


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    return cross_compile(tmp_path_factory.mktemp("arm"))


def small_core(folder, step):
    """The real types, and entry points that do nothing but for the statements in `step`."""
    for header in CORE.glob("*.h"):
        shutil.copy(header, folder)
    empty = "".join(f"void {name}(void) {{}}\n" for name in ENTRIES if name != "dock_step")
    (folder / "small.c").write_text(
        "#include <math.h>\n#include <stdlib.h>\nvolatile int n; volatile float x; void *volatile p;\n"
        f"{empty}__attribute__((noinline)) void other(void) {{ volatile char b[500]; b[n] = 1; n = b[1]; }}\n"
        f"void dock_step(void) {{ {step} }}\n"
    )
    return folder


@pytest.mark.parametrize(
    ("step", "complaint"),
    [
        ("static volatile char big[8200]; big[n]++;", "static RAM is over"),
        ("volatile char b[420]; b[n] = 1; other(); n = b[1];", r"stack is over 900 B: dock_step \d+ \+ other"),
        ("volatile char b[500]; b[n] = 1; x = sinf(x); n = b[1];", "stack is over .* sinf"),
        ("x = (float)sin((double)x);", "double precision"),
        ("x = (float)((double)n * 0.1);", "double precision"),
        ("p = malloc(4);", "the heap"),
        ("if (n--) { dock_step(); } x = 1;", "recursive"),
        ("((void (*)(void))p)();", "through a pointer"),
        ("volatile char b[n]; b[0] = 1; n = b[1];", "variable length"),
    ],
)
def test_a_core_that_breaks_a_limit_is_refused(tmp_path, capsys, step, complaint):
    assert footprint.main(small_core(tmp_path, step)) == 1
    assert re.search(complaint, capsys.readouterr().err)


def test_a_core_within_the_limits_gets_one_line(tmp_path, capsys):
    assert footprint.main(small_core(tmp_path, "other();")) == 0
    line = r"Cortex-M4F core: code \d+ B, static RAM \d{4} B of 12000, worst stack 5\d\d B of 900\n"
    assert re.fullmatch(line, "".join(capsys.readouterr()))


def test_the_stack_bound_is_no_less_than_any_frame_in_the_compilers_own_tables(image):
    functions = disassemble(image)
    names = {function.address: function.name for function in functions}
    tables = re.findall(r"FDE .* pc=(\w+)\.\..*\n((?:.+\n)*)", tool("readelf", "--debug-dump=frames-interp", image))
    frames = {names.get(int(start, 16)): re.findall(r"r13\+(\d+)", rows) for start, rows in tables}
    checked = [(name, max(map(int, sizes))) for name, sizes in frames.items() if name and sizes]
    assert len(checked) > 5
    for name, size in checked:
        assert int(deepest_chain(functions, [name]).frames[0].split()[1]) >= size


@pytest.mark.slow
def test_the_worst_millisecond_of_an_approach_is_within_budget_and_gives_the_simulators_motors(image):
    flight = reach(running(), "climb")
    firmware, core = flight.world.firmware["active"], timing.ShadowedCore(image)
    core.state[0], firmware.core = firmware.core.state[0], core
    accepted = core.state.filter.accepted
    flight.run_for(1)
    assert core.onboard
    assert core.state.filter.accepted > accepted + 20
    # The dearest bytes there are: a false start every two, each with a checksum to try, and then a sound frame.
    seen = core.state.detection
    core.receive_camera(SYNC * 18 + encode_detection(0, 0.39, (0, 0, seen.position.z), floats(seen.attitude)))
    for cost in core.worst_calls().values():
        assert 3000 < cost.instructions < cost.cycles < timing.BUDGET * timing.CYCLES_PER_MS
    assert 200 < core.deepest_stack <= deepest_chain(disassemble(image), ENTRIES).size
