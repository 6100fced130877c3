import configparser
import re
import shlex
import shutil
import subprocess

import pytest

from cli.app import main
from cli.desktop_entry import _quoted

AWKWARD = 'my lab\'s "100%" $HOME `é` \\.yaml'


@pytest.fixture
def entry(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "share"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / AWKWARD).write_text("mission: {cycles: 2}\n")
    assert main(["desktop-entry", "--config", AWKWARD]) == 0
    return tmp_path / "share" / "applications" / "cfdock.desktop"


def test_its_command_starts_cfdock_from_anywhere_with_those_settings(entry, tmp_path):
    keys = configparser.RawConfigParser()
    keys.read(entry, encoding="utf-8")
    line = keys["Desktop Entry"]["Exec"].replace("\\\\", "\\").replace("%%", "%")
    # A desktop unescapes these two inside quotes, as a shell does and shlex does not.
    command = [re.sub(r"\\([$`])", r"\1", word) for word in shlex.split(line)]
    assert command[-2:] == ["--config", str(tmp_path / AWKWARD)]
    assert subprocess.check_output([*command, "--version"], cwd="/", env={}).startswith(b"cfdock ")


@pytest.mark.skipif(not shutil.which("desktop-file-validate"), reason="desktop-file-utils is not installed")
def test_it_is_valid(entry):
    checked = subprocess.run(["desktop-file-validate", entry], capture_output=True, text=True, check=False)
    assert (checked.returncode, checked.stdout) == (0, "")


def test_removing_it_leaves_no_file(entry, tmp_path):
    assert [path.name for path in (tmp_path / "share" / "icons").rglob("*.svg")] == ["cfdock.svg"]
    assert [main(["desktop-entry", "--remove"]) for _ in range(2)] == [0, 0]
    assert not [path for path in (tmp_path / "share").rglob("*") if path.is_file()]


def test_settings_that_cannot_be_read_leave_the_entry_as_it_was(entry):
    before = entry.read_text()
    assert (main(["desktop-entry", "--config", "absent.yaml"]), entry.read_text()) == (2, before)


def test_a_plain_path_is_not_quoted():
    assert _quoted("/usr/bin/python3.11") == "/usr/bin/python3.11"
