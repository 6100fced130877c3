"""Follows each page on the simulator, in a folder of its own, and compares the output with what the page quotes."""

import os
import re
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, suppress

import pytest

from tests.helpers import CFDOCK, ROOT, wait_for
from tests.manual.pages import PAGES, name_of, steps_in, steps_of

_CANNOT_RUN = {
    "hardware": {"doctor", "--hand", "camera", "pictures", "jevois", "gamepad"},
    "the reader's own files": {"intrinsics", "estimate", "--from-crazyswarm", "my_script.py"},
    "a flight in another terminal": {"abort", "kill", "hold", "resume", "watch"},
}
"""A command with one of these words needs that, and is only parsed."""
_PLACEHOLDER = re.compile(r"(?<![\w/-])[A-Z]+\b|\[-|\|")
_REAL_ADDRESS = re.compile(r"://|mocap\.host")
_EMPTY_CONFIG = "version: 1\n"
_LONGEST_COMMAND = 400  # s; the survey takes 100
_WINDOW_TIME = 6  # s for which a window must stay open; it takes about one to appear


def _name(command):
    """Empty for the window, which takes only the options that describe a flight."""
    first = "".join(command.words[:1])
    return "" if first in ("--config", "--set", "--seed", "--fault") else first


def _can_run(command):
    line = " ".join(command.words)
    if command.is_only_named or _PLACEHOLDER.search(line) or _REAL_ADDRESS.search(line):
        return False
    return all(words.isdisjoint(command.words) for words in _CANNOT_RUN.values())


def _runnable(steps):
    return [step for step in steps if any(map(_can_run, step.commands))]


def _cut_down(words):
    return ["1" if before == "-n" else word for before, word in zip(["", *words], words, strict=False)]


def _shape(line):
    """Numbers and spacing differ from one run to the next."""
    return " ".join(re.sub(r"-?\d+(\.\d+)?(e-?\d+)?", " 0 ", line).split())


def _files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


class _History:
    """What has been run on any page. A repeat takes the first run's output and files."""

    def __init__(self):
        self._runs = {}

    def once(self, words, folder, run):
        named = tuple((folder / word).read_bytes() for word in words if os.path.isfile(folder / word))
        if (key := (*words, named)) not in self._runs:
            before = _files_in(folder)
            self._runs[key] = (run(), folder, _files_in(folder) - before)
        output, origin, made = self._runs[key]
        for name in made if origin != folder else ():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(origin / name, folder / name)
        return output


class _Reader(ExitStack):
    """One page's. The `lab.yaml` that it flies names no vehicles, and so means the simulator."""

    def __init__(self, folder, history):
        super().__init__()
        self._folder, self._history = folder, history
        shutil.copytree(ROOT / "examples", folder / "examples")
        # A short path, since a socket's may have only 108 characters.
        sockets = self.enter_context(tempfile.TemporaryDirectory())
        own = {"HOME": folder, "XDG_DATA_HOME": folder / "data", "XDG_CONFIG_HOME": folder / "preferences"}
        own |= {"XDG_RUNTIME_DIR": sockets, "PYTHONPATH": ROOT}
        self._options = {"cwd": folder, "env": os.environ | {name: str(path) for name, path in own.items()}}

    def follow(self, step):
        output = "\n".join(self._type(command) for command in step.commands if _can_run(command))
        printed = set(map(_shape, output.splitlines()))
        assert [line for line in step.quoted if _shape(line) not in printed] == [], output

    def _type(self, command):
        words, name = _cut_down(command.words), _name(command)
        self._provide_config(words)
        words = [match for word in words for match in self._expanded(word)]
        if name == "sim":
            return self._serve(words)
        if name in ("", "replay"):
            return self._history.once(words, self._folder, lambda: self._look_at(words))
        if name in ("report", "export"):
            # With no log named, these take the page's own newest.
            return self._finish(words)
        return self._history.once(words, self._folder, lambda: self._finish(words))

    def _provide_config(self, words):
        """A page may take the reader's config for granted. Ours makes way if the page then writes one."""
        lab = self._folder / "lab.yaml"
        if words[:1] == ["init"]:
            if lab.exists() and lab.read_text() == _EMPTY_CONFIG:
                lab.unlink()
        elif lab.name in words and not lab.exists():
            lab.write_text(_EMPTY_CONFIG)

    def _expanded(self, word):
        return sorted(map(str, self._folder.glob(word))) if "*" in word else [word]

    def _finish(self, words):
        command = [*CFDOCK, *words]
        answering = {"input": "y\n", "text": True, "timeout": _LONGEST_COMMAND}
        done = subprocess.run(command, capture_output=True, check=False, **answering, **self._options)
        assert done.returncode == 0, f"cfdock {' '.join(words)}\n{done.stderr}{done.stdout}"
        return done.stderr + done.stdout

    def _start(self, words):
        process = subprocess.Popen([*CFDOCK, *words], stderr=subprocess.PIPE, text=True, **self._options)
        self.callback(process.communicate, timeout=60)
        self.callback(process.terminate)
        return process

    def _serve(self, words):
        """It runs until the page ends."""
        self._start(words)
        if "--write-config" in words:
            wait_for((self._folder / words[words.index("--write-config") + 1]).exists)
        return ""

    def _look_at(self, words):
        window = self._start(words)
        with suppress(subprocess.TimeoutExpired):
            window.wait(_WINDOW_TIME)
        stayed_open = window.poll() is None
        window.terminate()
        output = window.communicate(timeout=60)[1]
        assert stayed_open, f"cfdock {' '.join(words)}\n{output}"
        assert "Traceback" not in output, output
        return output


def _follow(steps, folder, history):
    with _Reader(folder, history) as reader:
        for step in _runnable(steps):
            reader.follow(step)


def _is_quick(page):
    commands = (command for step in steps_of(page) for command in step.commands if _can_run(command))
    return all(_name(command) in ("init", "marker", "--help") for command in commands)


_PAGES = [page for page in PAGES if _runnable(steps_of(page))]


@pytest.mark.parametrize("page", [page for page in _PAGES if _is_quick(page)], ids=name_of)
def test_a_page_that_flies_nothing(page, tmp_path):
    _follow(steps_of(page), tmp_path, _History())


@pytest.fixture(scope="module")
def history():
    return _History()


@pytest.mark.slow
@pytest.mark.realtime
@pytest.mark.timeout(900)
@pytest.mark.parametrize("page", [page for page in _PAGES if not _is_quick(page)], ids=name_of)
def test_a_page_that_uses_the_simulator(page, tmp_path, history):
    _follow(steps_of(page), tmp_path, history)


@pytest.mark.parametrize(
    "text",
    [
        "```sh\ncfdock marker\n```\n```text\nWrote marker.pdf. Frame it.\n```\n",
        "```sh\ncfdock report missing.mcap --out page.html\n```\n",
    ],
)
def test_a_wrong_quotation_or_a_failing_command_is_noticed(text, tmp_path):
    with pytest.raises(AssertionError):
        _follow(steps_in(text), tmp_path, _History())
