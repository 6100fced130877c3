"""Users' scripts as processes, each beside files that bear our folders' names."""

import os
import re
import signal
import subprocess
import sys

import pytest

import cfdock
from tests.helpers import ROOT, simulator, wait_for
from tests.helpers import cfdock as command
from tests.scripts.users import await_end, crowd, descendants, script

pytestmark = [pytest.mark.slow, pytest.mark.realtime]

HOVER = """
with cfdock.simulate(settings={{"sim.world": "ideal"}}, log="flight.mcap", {options}) as flight:
    flight.take_off()
    print("hovering")
    {then}
print(flight.outcome, flight.reason)
"""


def hovering(folder, then, options=""):
    return script(folder, HOVER.format(then=then, options=options))


def ending(folder):
    """The outcome and the reason, once the log has shown both vehicles on the floor."""
    log = cfdock.read_log(folder / "flight.mcap")
    assert not log.truncated
    for role in ("active", "passive"):
        heights = log[f"{role}/mocap"]["position"][:, 2]
        assert heights.max() > 0.8
        assert heights[-1] == pytest.approx(heights[0], abs=0.02)
    return log.outcome, log["state"]["reason"][-1]


def example(name, folder):
    (folder / name).write_text((ROOT / "examples" / name).read_text())
    done = subprocess.run([sys.executable, name], cwd=folder, env=crowd(folder), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_first_dock(tmp_path):
    printed = example("first_dock.py", tmp_path)
    assert re.search(r"dock: captured.*the flight is over: completed\nDocked on vision", printed, re.S)


def test_the_sweep(tmp_path):
    gaps = [float(gap) for gap in re.findall(r"fell (\S+) cm", example("drop_gap_sweep.py", tmp_path))]
    assert (len(gaps), gaps[-1] > gaps[0] + 2) == (3, True)
    assert (tmp_path / "drop_gap_sweep.png").read_bytes().startswith(b"\x89PNG")


def test_the_carry(tmp_path):
    sizes = re.search(r"round (\S+) m by (\S+) m.*completed", example("carry.py", tmp_path)).groups()
    assert [float(size) for size in sizes] == pytest.approx([1, 1], abs=0.12)


def test_the_manuals_first_example_flies_a_lab(tmp_path):
    text = re.findall(r"```python\n(.*?)```", (ROOT / "docs/scripts.md").read_text(), re.S)[0]
    with simulator(tmp_path) as (_, truth), script(tmp_path, text) as process:
        assert process.communicate()[0].startswith("completed /")
        carried = [row["passive_x"] for row in truth() if row["docked"]]
        assert max(carried) - carried[0] == pytest.approx(0.3, abs=0.06)
        assert (truth()[-1]["active_crashed"], truth()[-1]["passive_crashed"]) == (0, 0)


@pytest.mark.parametrize(
    ("then", "number", "reason"),
    [
        ("1 / 0", None, "the script raised ZeroDivisionError"),
        ("flight.on_event(lambda event: 1 / 0); flight.approach()", None, "the script raised ZeroDivisionError"),
        ("flight.approach()", signal.SIGINT, "Ctrl-C"),
        ("time.sleep(99)", signal.SIGINT, "Ctrl-C"),
        ("flight.approach()", signal.SIGKILL, "the script died"),
        ("os.fork() or (time.sleep(20), os._exit(0)); os.kill(os.getpid(), 9)", None, "the script died"),
    ],
)
def test_however_the_script_ends_they_land_and_no_process_is_left(tmp_path, then, number, reason):
    with hovering(tmp_path, f"time.sleep(0.5); {then}") as process:
        while process.stdout.readline() not in ("hovering\n", ""):
            pass
        ours = descendants(process)
        assert len(ours) >= 5
        if number:
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(1.5)
            os.killpg(process.pid, number)
        await_end(ours)
        assert process.wait(30) != 0
    outcome, why = ending(tmp_path)
    assert (outcome, reason in why) == ("aborted", True)


def test_a_script_that_hogs_the_interpreter_is_not_taken_for_dead(tmp_path):
    # A call through PyDLL keeps the interpreter's lock, for longer than a silent window is borne.
    with hovering(tmp_path, "import ctypes; ctypes.PyDLL(None).sleep(12)") as process:
        assert process.communicate()[0].endswith("completed None\n")
    assert ending(tmp_path) == ("completed", "")
    assert not any("not answered" in text for text in cfdock.read_log(tmp_path / "flight.mcap")["events"]["text"])


def test_hold_resume_and_a_kill_from_another_terminal():
    with cfdock.simulate(settings={"sim.world": "ideal"}) as flight:
        flight.take_off()
        flight.move(0, 0, 1, speed=0.1, wait=False)
        flight.hold()
        assert (flight.busy, flight.state.holding) == (True, True)
        flight.resume()
        assert command("kill").returncode == 0
        with pytest.raises(cfdock.Aborted, match="move was not completed: killed by the operator"):
            flight.wait()
    assert flight.outcome == "killed"


def test_a_signals_handler_may_kill_in_the_middle_of_another_call(tmp_path):
    then = (
        "import signal; signal.signal(14, lambda *_: flight.kill()); signal.alarm(1)\n    while not flight.outcome: 0"
    )
    with hovering(tmp_path, then) as process:
        assert process.communicate(timeout=60)[0].endswith("killed killed by the operator\n")


def pressing(folder, key):
    """Makes any window of ours press this key once the vehicles hover."""
    (folder / "sitecustomize.py").write_text(
        "import sys\n"
        "if {'cli.watch', 'watch'} & set(sys.orig_argv):\n"
        "    sys.path.append(sys.path.pop(0))\n"
        "    from PyQt6.QtCore import Qt\n"
        "    from PyQt6.QtTest import QTest\n"
        "    from gui.main_window import MainWindow\n"
        "    refresh = MainWindow.refresh\n"
        "    def press(window, *arguments):\n"
        "        refresh(window, *arguments)\n"
        "        if window.snapshot and window.snapshot.doing == 'Hovering':\n"
        f"            {f'QTest.keyClick(window, Qt.Key.Key_{key})' if key else 'window.close()'}\n"
        "    MainWindow.refresh = press\n"
    )


UNTIL_THE_END = "while not flight.outcome: time.sleep(0.1)"


@pytest.mark.parametrize(
    ("key", "printed"),
    [("Escape", "aborted aborted by the operator"), ("Space", "killed"), (None, "aborted the window was closed")],
)
def test_the_scripts_own_window_stops_the_flight(tmp_path, key, printed):
    pressing(tmp_path, key)
    with hovering(tmp_path, UNTIL_THE_END, "window=True") as process:
        assert process.communicate(timeout=90)[0].splitlines()[-1].startswith(printed)


def test_a_frozen_window_of_the_scripts_own_lands_the_flight(tmp_path):
    with hovering(tmp_path, UNTIL_THE_END, "window=True") as process:
        wait_for(lambda: process.stdout.readline() == "hovering\n")
        ours = descendants(process)
        next(child for child in ours if "cli.watch" in child.cmdline()).suspend()
        await_end(ours)
    assert "its keys may be dead" in ending(tmp_path)[1]


def test_a_window_may_join_later_and_leave_again(tmp_path):
    assert "no script of yours" in command("watch").stderr
    watch = [sys.executable, "-P", "-m", "cfdock", "watch"]
    with hovering(tmp_path, UNTIL_THE_END) as process:
        wait_for(lambda: process.stdout.readline() == "hovering\n")
        pressing(tmp_path, None)
        assert subprocess.run(watch, env=crowd(tmp_path), timeout=60).returncode == 0
        pressing(tmp_path, "Escape")
        with subprocess.Popen(watch, env=crowd(tmp_path)) as window:
            printed = process.communicate(timeout=60)[0]
            window.terminate()
    assert (printed, window.returncode) == ("aborted aborted by the operator\n", 0)
