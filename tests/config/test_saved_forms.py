import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from config.files import load_config, load_configs
from host.errors import InputError

LAB = """\
active:
  body: Größerer Träger
  mass: 0.925
  inertia: [0.005, 0.005, 0.009]
  stock:
    params:
      ctrlLee.mass: 0.0155
mocap:
  backend: vicon
  options: {port_command: 1510, enable_objects: true}
mission:
  veto: false
arena:
  min: [-1.5, -2, 0]
"""


@pytest.fixture
def load(tmp_path):
    def load_text(text, encoding="utf-8"):
        (tmp_path / "lab.yaml").write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return load_config(tmp_path / "lab.yaml")

    return load_text


FORMS = {
    **{name: LAB.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "one stray byte": LAB.encode().replace("ä".encode(), b"\xe4"),
    "another code page in a comment": "# носитель\n".encode("cp1251") + LAB.encode(),
    "quotes in a code page": LAB.replace("Größerer Träger", "„Größerer Träger“").encode("cp1252"),
    "crlf": LAB.replace("\n", "\r\n"),
    "cr": LAB.replace("\n", "\r"),
    "decomposed accents": unicodedata.normalize("NFD", LAB),
    "decimal commas": LAB.replace("0.925", "0,925").replace("0.0155", "1,55e-2"),
    "decimal comma in braces": LAB.replace("\n      ctrlLee.mass: 0.0155", " {ctrlLee.mass: 0,0155}"),
    "semicolons": LAB.replace("[-1.5, -2, 0]", "[-1,5; -2; 0]"),
    "tight list": LAB.replace(", -2, 0", ",-2,0"),
    "minus sign": LAB.replace("-", "−"),
    "tabs": LAB.replace("  ", "\t").replace(": ", ":\t").replace("\n", "\t\n"),
    "one tab": LAB.replace("  mass", "\tmass"),
    "letter case": LAB.replace("active", "Active").replace("backend: vicon", "BACKEND: Vicon").replace("port", "PORT"),
    "flags": LAB.replace("false", "fAlse").replace("true", "TRUE"),
    "empty rows": LAB.replace("\n", "\n \t\n;;;\n"),
    "title": "Flight hall 2, settings\n=======\n\n" + LAB,
    "code fence": f"```yaml\n{LAB}```\n",
    "smart quotes": LAB.replace("vicon", "“vicon”  # ours").replace("Größerer Träger", "‘Größerer Träger’"),
    "no-break spaces": LAB.replace(" ", "\u00a0").replace("mission", "\u200bmission"),
    "empty sections": LAB + "passive:\n  stock:\n    params:\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_it_reads_the_same(load, form):
    config = load(FORMS[form])
    assert (config.active.body, config.active.mass) == ("Größerer Träger", 0.925)
    assert config == load(LAB)


@pytest.mark.parametrize("name", ["<b>x</b>", "=1+1", "=", "007", "1e3", "no", "1.10", "1,5", "null", "2024-01-01"])
def test_a_name_stays_as_written(load, name):
    assert load(f"active:\n  body: {name}\n").active.body == name
    assert load_config(None, [f"active.body={name}"]).active.body == name


@pytest.mark.parametrize("name", ["@x", "a: b", "[1]", "cf #1", "*"])
def test_a_name_on_the_command_line_needs_no_more_quotes(name):
    assert load_config(None, [f"Active.Body={name}"]).active.body == name


def test_a_leading_zero_is_not_octal(load):
    assert load("mission: {cycles: 010}").mission.cycles == 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("downwash:\n  gaps: [1,5, 2,5]", "line 2: 1,5 in a list could be one number"),
        ("arena:\n  max: [1,5,2,5,2]", "line 2: 1,5 in a list"),
        ("downwash:\n  gaps: [0,05]", "line 2: 0,05 in a list"),
        ("mission:\n  docked_time: 1,200", "line 2: 1,200 could be 1.200 or 1200"),
        ("mission:\n  cycles: 1\n  Cycles: 2", r"line 3: Cycles is given twice \(first on line 2"),
        ("Title\n\nmission:\n  cylces: 1", "line 4: unknown setting mission.cylces. Did you mean mission.cycles"),
        ("passive:\n  legs: -0.1", "line 2: .*Did you mean passive.mounts.legs"),
        ("mission.cycles: 2", "line 1: .*each part on a line"),
        ("mission.cycles=2\nversion: 1", "line 1: write a setting as"),
        ("active:\n  mass:0.9\n  arm: 0.2", "line 2: write a setting as"),
        ("mission\n  cycles: 2", "line 2: .*colons here and just above"),
        ("active:\n  body: 'x\n  arm: 0.2\n", "line 2: .*Close the quote"),
        ("active:\n  body:\n", "line 2: active.body has no value"),
        ("active:\n  body: !x y\n", "line 2: .*needs quotes"),
        ("active:\n  mass: 825 g\n", "line 2: active.mass: must be a number, without a unit"),
        ("active:\n  body: a\n  mass: 5\n  arm: 0.2", "line 3: active: four motors"),
        ("version: 1\npassive:\n  body: active\n  arm: 0.06", "line 3: active.body and passive.body"),
        ("arena:\n  min:\n    - 1\n    - x\n    - 0", "line 4: arena.min.1: must be a number"),
        ("arena:\n  min: [1, 2]", "line 2: arena.min must have 3 values, not 2"),
        ("camera:\n  noise:\n    positon: [1, 1, 1]", "line 3: .*Did you mean camera.noise.position"),
        ("version: 1\n---\n", "line 2: `---` starts a second"),
        ("version: 1\n\x07", "line 2: character U.0007"),
        ("a: [" + "1, " * 21_000 + "]", "line 1: more than 20000 values"),
        ("a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)), "line.*more than"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_named_with_its_file_and_line(load, text, message):
    with pytest.raises(InputError, match=f"lab.yaml, {message}"):
        load(text)


@pytest.mark.parametrize(("name", "encoding"), [("ドローン", "shift_jis"), ("无人机", "gbk"), ("드론", "cp949")])
def test_a_code_page_that_is_not_western_is_not_guessed(load, name, encoding):
    with pytest.raises(InputError, match="line 2: this text is not UTF-8"):
        load(f"active:\n  body: {name}\n", encoding)


def test_later_files_win_key_by_key(tmp_path):
    lab, fragment = tmp_path / "lab.yaml", tmp_path / "fragment.yaml"
    lab.write_text("active: &both\n  stock: {params: {a.b: 1, a.c: 2}}\npassive:\n  <<: *both\n  mass: 0.15\n")
    fragment.write_text("ACTIVE:\n  mass: 0.9\n  stock: {params: {a.c: 3}}\n")
    config = load_configs([lab, fragment], ["active.mass=0,95"])
    assert (config.active.mass, config.active.stock.params) == (0.95, {"a.b": 1, "a.c": 3})
    assert (config.passive.mass, config.passive.stock.params) == (0.15, {"a.b": 1, "a.c": 2})
    fragment.write_text("\npassive: {mass: -1}")
    with pytest.raises(InputError, match=r"fragment\.yaml, line 2: passive\.mass"):
        load_configs([lab, fragment])


PIECES = [
    *"\n\t:,;-[]{}&*!#'\"“”\\|>?%1. ",
    "\n  ",
    ": ",
    "<<",
    "!!int ",
    "!!set ",
    "active",
    "inertia",
    "mass",
    "\\U9",
]


@given(st.lists(st.tuples(st.integers(0, len(LAB)), st.sampled_from(PIECES)), max_size=4))
def test_any_damage_loads_or_is_refused_by_file_and_line(tmp_path_factory, edits):
    path, text = tmp_path_factory.getbasetemp() / "damaged.yaml", LAB
    for at, piece in edits:
        text = text[:at] + piece + text[at:]
    path.write_text(text, encoding="utf-8")
    try:
        load_config(path)
    except InputError as error:
        assert str(error).startswith(f"{path}, line ")  # noqa: PT017
