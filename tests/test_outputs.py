"""No command's output takes the place of a flight log or of a lab's settings."""

import os
import shutil
import subprocess

import pytest

from cli.app import main
from config.files import load_config
from tests.helpers import ROOT, cfdock, simulator

LOG = ROOT / "tests" / "flightlog" / "version_1.mcap"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cli.sim.on_stop_signals", lambda stop: stop("at once"))


@pytest.mark.parametrize(
    "command",
    [
        "sim --truth old.csv",
        "sim --write-config old.yaml",
        "sim --set sim.camera=rendered --picture old.jpg",
        "marker --out old.pdf",
        "trials -n 1 --plot old.png",
        f"report {LOG} --out old.html",
    ],
    ids=lambda command: command.split()[0] + command.rpartition(".")[2],
)
def test_a_log_is_never_written_over(tmp_path, capsys, command):
    old = shutil.copy(LOG, tmp_path / command.split()[-1])
    assert (main(command.split()), old.read_bytes()) == (2, LOG.read_bytes())
    assert "a log is never overwritten" in capsys.readouterr().err


@pytest.mark.parametrize(
    "command", ["sim --write-config", "sim --truth", f"report {LOG} --out"], ids=["config", "truth", "report"]
)
@pytest.mark.parametrize("own", [None, "mission: {cycles: 2}", "active:\n  uri: radio://0/80/2M\n  mass: ["])
def test_a_labs_settings_are_left_as_they_are(tmp_path, command, own):
    path = tmp_path / "lab.yaml"
    assert path.write_text(own) if own else main(["init", "--out", "lab.yaml"]) == 0
    before = path.read_bytes()
    assert (main([*command.split(), "lab.yaml"]), path.read_bytes()) == (2, before)


@pytest.mark.realtime
def test_the_simulator_replaces_its_own_files(tmp_path):
    with simulator(tmp_path, "--seed", "1") as (config, _truth):
        pass
    assert main(["sim", "--seed", "2", "--write-config", str(config), "--truth", "truth.csv"]) == 0
    assert load_config(config).sim.seed == 2


@pytest.mark.slow
def test_a_reader_that_has_gone_gives_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    done = cfdock("marker", capture_output=False, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "")
