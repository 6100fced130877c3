import json

import pytest

from cli.app import main
from sim.trial_summary import success_interval
from sim.trials import fly_trial
from tests.helpers import configure

IDEAL = ("--set", "sim.world=ideal")


def trials(capsys, *arguments):
    assert main(["trials", "--json", *map(str, arguments)]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.slow
def test_a_seeded_batch_docks_within_the_papers_claims(capsys, tmp_path):
    result = trials(
        capsys, "-n", 12, "--seed", 500, "--set", "mission.veto=false", *IDEAL, "--plot", tmp_path / "points.png"
    )
    summary = result["summary"]
    assert [run["seed"] for run in result["runs"]] == list(range(500, 512))
    assert (summary["successes"], summary["failures"]) == (12, {})
    assert summary["miss"]["mean"] <= 0.01
    assert summary["estimate_error_max"]["worst"] < 0.1
    assert summary["estimate_error_at_drop"]["worst"] < 0.02
    assert summary["yaw_error_max_deg"]["worst"] < 5
    assert summary["height_change_at_dock"]["worst"] < 0.1
    assert (tmp_path / "points.png").read_bytes().startswith(b"\x89PNG")
    assert result["runs"][7]["miss"] == fly_trial((configure("mission.veto=false"), 507)).miss


def test_a_sweep_flies_the_same_seeds_and_lists_failures_by_kind(capsys):
    result = trials(capsys, "-n", 2, "--sweep", "mission.sensing=auto,vision", "--set", "sim.firmware=stock")
    assert result["sweep"]["mission.sensing=auto"]["successes"] == 2
    assert result["sweep"]["mission.sensing=vision"]["failures"] == {"refused before docking": [0, 1]}
    assert result["runs"][-1]["miss"] is None


def test_the_interval_is_clopper_and_pearsons():
    assert success_interval(200, 200) == pytest.approx((0.025 ** (1 / 200), 1))
    assert success_interval(90, 100) == pytest.approx((0.8238, 0.9510), abs=1e-4)


def test_settings_before_and_after_the_commands_name_both_count(capsys):
    main(["--set", "mission.height=2", "trials", "-n", "1", "--set", "active.max_thrust=3", "--json"])
    reason = json.loads(capsys.readouterr().out)["runs"][0]["reason"]
    assert ("Lower mission.height" in reason, "thrust over weight" in reason) == (True, True)
