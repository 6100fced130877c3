import pytest
from hypothesis import given
from hypothesis import strategies as st

from config.files import load_config, save_config, split_values
from config.settings import Config
from config.vehicles import pair_inertia
from config.yaml_tree import parse_nodes, plain_value
from host.errors import InputError
from scripts.write_settings_page import PAGE, page


def test_defaults_are_the_papers_vehicles():
    config = Config()
    assert (config.active.mass, config.passive.mass) == (0.825, 0.160)
    assert (config.mission.drop_gap, config.mission.drop_offset) == (0.15, 0.025)
    assert pair_inertia(config.active, config.passive) == pytest.approx((6.69e-3, 6.69e-3, 1.008e-2), rel=1e-3)


def test_a_saved_config_reads_back_whole(tmp_path):
    overrides = ["active.mass=0.9", "camera.noise.position=[0.1, 0.1, 0.2]", "passive.stock.params.ctrlLee.mass=0.01"]
    config = load_config(None, overrides)
    save_config(config, tmp_path / "a.yaml")
    assert load_config(tmp_path / "a.yaml") == config
    assert (config.active.arm, config.passive.stock.params) == (0.165, {"ctrlLee.mass": 0.01})


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("mission.cycle=2", "unknown setting mission.cycle. Did you mean mission.cycles"),
        ("active.mass=-1", "active.mass"),
        ("active.mass=.nan", "active.mass"),
        ("active.mass=yes", "active.mass: must be a number"),
        ("active.mass=5", "cannot lift"),
        ("passive.inertia=[1, 1, 1]", "inertia"),
        ("mission.cycles=0", "mission.cycles"),
        ("mocap.up_axis=x", "mocap.up_axis"),
        ("camera.noise=loud", "camera.noise"),
        ("active.uri=radio://0/200/2M", "active.uri"),
        ("active.uri=udp://127.0.0.1:9", "both active.uri and passive.uri"),
        ("passive.body=active", "own rigid body"),
        ("arena.max=[1, 1, -1]", "min z"),
        ("downwash.gaps=[0.1]", "force must have 1 rows"),
        ("version=2", "Upgrade cfdock"),
        ("nonsense", "key=value"),
    ],
)
def test_a_bad_setting_is_named(override, message):
    with pytest.raises(InputError, match=message):
        load_config(None, [override])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "lab.yaml"
    path.write_bytes("# 5° für\r\nactive:\r\n  inertia: [5e-3, 5e-3, 9e-3]\r\nmocap:\r\n".encode(encoding))
    assert load_config(path).active.inertia == (5e-3, 5e-3, 9e-3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"mission:\n  cycles: 1\n  cycles: 2\n", "line 3: cycles is given twice"),
        (b"active:\n  stock:\n\tparams: {}\n", "line 3: .*spaces, not tabs"),
        ("active:\n  body: носитель\n".encode("cp1251"), "line 2: this text is not UTF-8"),
        (b"a: " + b"[" * 5000, "nested"),
        (b"a: &a [*a]", "more than"),
        (b"#" * 300_000, "too long"),
        (b"- 1\n", "sections"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_explained(tmp_path, content, message):
    (tmp_path / "lab.yaml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_config(tmp_path / "lab.yaml")


@given(st.text(alphabet="ab1:-[]{}&*!#,.'\" \n\t\0", max_size=30))
def test_any_text_parses_or_is_refused_by_name(text):
    try:
        if (root := parse_nodes(text, "origin")) is not None:
            plain_value(root)
    except InputError as error:
        assert str(error).startswith("origin")  # noqa: PT017


def test_sweep_values_may_be_lists():
    assert split_values("1, [2,3],{a: 1, b: 2}") == ["1", "[2,3]", "{a: 1, b: 2}"]


def test_the_manual_lists_todays_settings_and_its_example_loads(tmp_path):
    text = PAGE.read_text(encoding="utf-8")
    assert text == page()
    (tmp_path / "lab.yaml").write_text(text.split("```yaml")[1].split("```")[0])
    assert load_config(tmp_path / "lab.yaml").names_vehicles


@pytest.mark.parametrize(("x", "y"), [(2.25, 0), (-2.25, 0), (0, 2.25), (0, -2.25)])
def test_a_place_exactly_on_the_margin_has_no_room(x, y):
    arena = Config().arena
    assert (arena.has_room(x, y, 0.25), arena.has_room(x, y, 0.24)) == (False, True)


def test_firmware_params_may_stand_under_their_group(tmp_path):
    path = tmp_path / "lab.yaml"
    text = "active:\n  stock:\n    params:\n      ctrlLee:\n        mass: 0,03\n      unused:\n      ring.effect: 2\n"
    path.write_text(text)
    config = load_config(path, ["active.stock.params.ctrlLee.KR_x=1"])
    assert config.active.stock.params == {"ctrlLee.mass": 0.03, "ring.effect": 2, "ctrlLee.KR_x": 1}
    path.write_text(text + "      ctrlLee.mass: 1\n")
    with pytest.raises(InputError, match=r"line 8: ctrlLee\.mass is given twice"):
        load_config(path)
