"""Vehicles other than the paper's."""

from typing import get_args

import pytest

from cli.app import main
from config.files import load_config, load_configs, save_config, with_overrides
from config.pairing import why_unfit
from config.presets import Preset, figures
from config.settings import Config
from host.errors import InputError
from missions.snapshot import Outcome
from sim import sizes
from sim.physics import Physics
from tests.helpers import configure, finish, reach, running, slow

SMALL = ("active.preset=bolt-250", "passive.preset=crazyflie-2.1+")


@pytest.mark.parametrize("role", ["active", "passive"])
@pytest.mark.parametrize("preset", get_args(Preset))
def test_a_preset_lies_under_what_is_stated(preset, role):
    vehicle = getattr(configure(f"{role}.arm=0.2", f"{role}.stock.controller=lee", f"{role}.preset={preset}"), role)
    known = figures(preset, role)
    assert (vehicle.mass, vehicle.arm, vehicle.stock.controller) == (known["mass"].value, 0.2, "lee")
    assert vehicle.stock.motor_thrust == (vehicle.max_thrust if "crazyflie" in preset else 0.1125)


def test_an_unknown_preset_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"(?s)passive\.preset.*crazyflie-2\.1\+"):
        configure("passive.preset=cf2")


def test_a_preset_that_is_chosen_later_replaces_the_written_defaults_and_not_the_labs_own(tmp_path):
    written, fragment = tmp_path / "lab.yaml", tmp_path / "small.yaml"
    save_config(configure("active.mass=0.27", "active.inertia=[5e-4, 5e-4, 9e-4]"), written)
    fragment.write_text("active: {preset: bolt-250}\npassive: {preset: Crazyflie-2.1+}")
    expected = configure(*SMALL, "active.mass=0.27", "active.inertia=[5e-4, 5e-4, 9e-4]")
    assert load_config(written, SMALL) == load_configs([written, fragment]) == expected
    assert with_overrides(configure(*SMALL), ["active.preset=paper", "passive.preset=paper"]) == configure()


def test_init_writes_a_presets_numbers_with_their_origins_and_marks(tmp_path, capsys):
    path = tmp_path / "lab.yaml"
    assert main(["init", "--out", str(path), "--active-preset", "bolt-250", "--passive-preset", "crazyflie-2.1+"]) == 0
    assert load_config(path) == load_config(None, SMALL)
    assert "(crazyflow 0.4's parameter files).\n  motor_lag: 0.058  # CHECK" in path.read_text()
    assert "that of the preset bolt-250 and NOT yours" in capsys.readouterr().err


def test_the_world_and_the_default_map_follow_the_vehicles():
    two = configure("active.preset=crazyflie-2.1+", "passive.preset=crazyflie-2.1+")
    worlds = [Physics(two, seed) for seed in range(30)]
    assert all(0.08 <= world.wake_force <= 0.13 for world in worlds)
    assert (worlds[0].wake_radius, sizes.drag(two.passive)) == pytest.approx((0.09, 0.013), abs=0.002)
    assert (two.wake_map.force[0][0], two.wake_map.radii[-1]) == pytest.approx((0.12, 0.267), abs=0.005)
    paper = Config()
    assert (paper.wake_map, sizes.wake_forces(paper.passive), sizes.drag(paper.active)) == (
        paper.downwash,
        (0.4, 1.0),
        0.129,
    )
    own = configure(*SMALL, "downwash.radii=[0, 0.1]", "downwash.force=[[0.2, 0], [0.2, 0]]")
    assert own.wake_map == own.downwash


@pytest.mark.parametrize(
    ("firmware", "sensing"), [("app-on-active", "vision"), slow("app", "vision"), slow("stock", "mocap")]
)
def test_the_cheapest_pair_docks_in_the_lab(firmware, sensing):
    flight = running(*SMALL, f"sim.firmware={firmware}", "sim.world=lab", seed=1)
    run = finish(flight)
    assert run.failure is None, run.reason
    assert [dock.sensing for dock in flight.station.flight.docks] == [sensing]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ((), "1.09 for the pair, under safety.thrust_margin 1.4. Lighten the load: it needs at most 58 g"),
        (("active.max_thrust=0.3",), "times its own inertia"),
    ],
)
def test_a_pair_that_cannot_work_is_refused_with_what_would(settings, words):
    flight = running("active.preset=crazyflie-2.1-brushless", "passive.preset=crazyflie-2.1+", *settings)
    run = finish(flight)
    assert (run.outcome, words in run.reason, "`bolt-250` under" in run.reason) == (Outcome.REFUSED, True, True)
    assert why_unfit(with_overrides(flight.station.flight.config, ["mission.alone=active"])) is None


def test_a_small_vehicle_that_tumbles_ends_its_trial_as_a_crash_and_overflows_nothing():
    flight = reach(running(*SMALL), "approach")
    passive = flight.world.physics.passive
    passive.body.position, passive.body.rate = (0.0, 0.0, 40.0), (900.0, 700.0, 800.0)
    assert "passive" in finish(flight).crashed
