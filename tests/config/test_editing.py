"""Saving into a lab's own file."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from config.commented import commented_text
from config.editing import changes_between, update_file, with_values
from config.files import load_config
from config.settings import Config
from host.errors import InputError

BY_HAND = """\
# Our lab, by the window
active:   # the big one
    Mass: 0.9   # weighed on Tuesday
    inertia:  # from CAD
      - 0.005  # roll
      # pitch is the same
      - 0.005
      - 0.009  # yaw

    # do not touch
    body: "a # b"
mission: {cycles: 2, height: 1.1}  # short
mocap:
  # host: 10.0.0.2
# the end
"""
CHANGES = {
    "active.mass": 0.85,
    "active.inertia": [0.006, 0.006, 0.01],
    "active.body": 'é "x": #',
    "active.mounts.platform": 0.06,
    "active.stock.params": {"ctrlLee.mass": 0.03},
    "passive.preset": "crazyflie-2.1",
    "mission.height": 1.2,
    "mission.veto": False,
    "mocap.seat": [0.001, 0.0, 0.1],
    "arena.max": [2.0, 2.0, 2.4],
    "positioning": "lighthouse",
}
FORMS = {
    "by hand": BY_HAND.encode(),
    "on Windows": BY_HAND.replace("Tuesday", "Tüesday").replace("\n", "\r\n").encode("cp1252"),
    "as UTF-16": BY_HAND.encode("utf-16"),
    "with tabs": b"# top\nactive:\n\tmass: 0.9  # weighed\n\tmounts:\n\t\tplatform: 0.04\n",
    "with a title and curly quotes": "Settings of our lab\nactive:\n  body: “big one”  # named so".encode(),
    "merged": b"active:\n  control: &gains {position_bandwidth: 4}  # shared\npassive:\n  <<: {control: *gains}\n",
    "as JSON": b'{"active": {"mass": 0.9},\n "mission": {}}  # exported\n',
    "only a comment": b"# nothing yet",
    "empty": b"",
    "by init": commented_text(Config()).encode(),
}


def comments(path):
    raw = path.read_bytes()
    text = raw.decode("utf-16" if raw.startswith(b"\xff\xfe") else "utf-8" if b"\xfc" not in raw else "cp1252")
    return [found.strip() for found in re.findall(r"(?m)(?:^| )# ([^\"\n]*)$", text) if found.strip() != "CHECK"]


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=6)
@given(keys=st.sets(st.sampled_from(list(CHANGES)), min_size=3))
def test_any_changes_read_back_and_no_comment_is_lost(tmp_path_factory, form, keys):
    (path := tmp_path_factory.mktemp("lab") / "lab.yaml").write_bytes(FORMS[form])
    changes, before = {key: CHANGES[key] for key in keys}, comments(path)
    wanted = with_values(load_config(path), changes)
    update_file(path, changes)
    assert load_config(path) == wanted
    assert comments(path) == before


def test_only_the_lines_that_change_are_touched(tmp_path):
    (path := tmp_path / "lab.yaml").write_bytes(FORMS["on Windows"])
    path.chmod(0o600)
    update_file(path, {"active.mass": 0.85, "mocap.delay": 0.02}, {"mocap.delay": "s, ± 1 ms"})
    update_file(path, {"mocap.delay": 0.03}, {"mocap.delay": "s, ± 2 ms"})
    expected = BY_HAND.replace("Tuesday", "Tüesday").replace("0.9 ", "0.85 ")
    expected = expected.replace("mocap:\n", "mocap:\n  delay: 0.03  # measured (s, ± 2 ms)\n")
    assert path.read_bytes().decode() == expected.replace("\n", "\r\n")
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_new_preset_is_one_line_and_a_checked_value_loses_its_mark(tmp_path):
    (path := tmp_path / "lab.yaml").write_text("passive:\n  body: small  # CHECK\n")
    after = load_config(path, ["passive.preset=crazyflie-2.1", "passive.body=tiny"])
    update_file(path, changes_between(load_config(path), after))
    assert path.read_text() == "passive:\n  body: tiny\n  preset: crazyflie-2.1\n"


@pytest.mark.parametrize(
    "content",
    [
        b"active:\n  motor_lag: &lag 0.05\npassive:\n  motor_lag: *lag\n",
        "# Лаборатория\nactive: {mass: 0.9}\n".encode("cp1251"),
        b"active: {mass: [\n",
    ],
)
def test_a_file_that_cannot_be_changed_safely_is_left_as_it_is(tmp_path, content):
    (path := tmp_path / "lab.yaml").write_bytes(content)
    with pytest.raises(InputError, match=r"lab\.yaml"):
        update_file(path, {"active.motor_lag": 0.04})
    assert path.read_bytes() == content
