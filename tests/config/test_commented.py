import pytest
from hypothesis import given
from hypothesis import strategies as st

from config.commented import commented_text, left_to_check, write_commented
from config.files import load_config, save_config
from config.settings import Config
from host.errors import InputError

CHANGED = [
    "active.mass=0.9",
    "passive.inertia=[1e-5, 1e-5, 2e-5]",
    "camera.noise.position=[0.1, 0.1, 0.2]",
    "passive.stock.params.ctrlLee.mass=0.01",
    "mocap.options.port_command=1510",
    "sim.faults=['camera:stuck@close+0.5/2']",
]


@pytest.mark.parametrize("overrides", [[], CHANGED])
def test_it_loads_back_equal(tmp_path, overrides):
    config = load_config(None, overrides)
    write_commented(config, tmp_path / "lab.yaml")
    assert load_config(tmp_path / "lab.yaml") == config


def assert_survives(path, name):
    config = Config.model_validate({"active": {"body": name}, "mocap": {"options": {name: name}}})
    write_commented(config, path, {"": [name + "\nversion: 9"], "active.mass": [name]})
    assert load_config(path) == config
    save_config(config, path)
    assert load_config(path) == config


@pytest.mark.parametrize("name", ["007", "“quoted”", "a\u00a0b\tc", "Null", "1,5"])
def test_an_awkward_name_or_note_survives(tmp_path, name):
    assert_survives(tmp_path / "named.yaml", name)


@pytest.mark.slow
@given(st.text(st.characters(exclude_categories=["Cs"]), min_size=1, max_size=20))
def test_any_name_and_any_note_survive(tmp_path_factory, name):
    assert_survives(tmp_path_factory.getbasetemp() / "named.yaml", name)


def test_comments_come_from_the_settings_and_defaults_are_marked():
    config = load_config(None, ["active.mass=0.9"])
    text = commented_text(config)
    assert "  # Dock and undock cycles in one flight.\n  cycles: 1\n" in text
    assert "  mass: 0.9\n" in text
    assert "  mass: 0.16  # CHECK\n" in text
    assert {"active.uri", "passive.mass", "mocap.host", "arena.max"} <= set(left_to_check(config))


def test_a_file_can_be_protected(tmp_path):
    path = tmp_path / "lab.yaml"
    path.write_text("mine")
    with pytest.raises(InputError, match="exists"):
        write_commented(Config(), path, overwrite=False)
    assert path.read_text() == "mine"
    assert list(tmp_path.iterdir()) == [path]
