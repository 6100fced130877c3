import json
import re
from enum import Enum
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

from mcap.reader import make_reader

from flightlog.channels import CHANNELS, GivenCommand
from flightlog.codes import coded_fields
from flightlog.export import export_log
from flightlog.reader import read_log
from missions.snapshot import Command
from tests.flightlog.test_export import rows
from tests.flightlog.test_reading import VERSION_1

PHASES = ["preflight", "takeoff", "approach", "align", "climb", "drop", "docked", "undock", "land"]
MODES = ["mocap", "onboard"]


def fields_of(kind):
    """Each field of a record and of the records in it, with each type that it may hold."""
    for name, hint in get_type_hints(kind).items():
        for part in [hint] if get_origin(hint) in (None, Literal, dict) else get_args(hint):
            yield kind, name, part
            if hasattr(part, "__match_args__"):
                yield from fields_of(part)


FIELDS = [field for channel in CHANNELS.values() for field in fields_of(channel.kind)]


def test_every_word_that_a_log_can_hold_has_a_code():
    for kind, name, part in FIELDS:
        if get_origin(part) is Literal:
            assert set(get_args(part)) <= set(coded_fields(kind)[name])
        elif isinstance(part, type) and issubclass(part, Enum):
            assert {member.name.lower() for member in part} <= set(coded_fields(kind)[name])
    assert {*Command, "nudge"} <= set(coded_fields(GivenCommand)["name"])


def test_the_codes_are_those_of_the_manual():
    lines = (Path(__file__).parents[2] / "docs/logs.md").read_text().splitlines()
    listed = [re.findall(r"(\d+) `(\w+)`", line) for line in lines if re.match(r"\| `\w+_code`", line)]
    documented = {tuple((word, int(code)) for code, word in pairs) for pairs in listed}
    assert {tuple(codes.items()) for kind, *_ in FIELDS for codes in coded_fields(kind).values()} == documented


def test_a_new_log_has_phase_and_mode_as_numbers(flown):
    with flown[0].open("rb") as file:
        states = [json.loads(message.data) for *_, message in make_reader(file).iter_messages("/state")]
    assert {(state["phase_code"], state["phase"]) for state in states} == set(enumerate(PHASES))
    assert {(state["mode_code"], state["mode"]) for state in states} == set(enumerate(MODES))
    assert (states[0].get("outcome_code"), states[-1]["outcome_code"]) == (None, 0)


def test_a_log_without_codes_is_exported_with_them_after_its_other_columns(tmp_path):
    export_log(read_log(VERSION_1), tmp_path)
    states = rows(tmp_path / "state.csv")
    for state in states:
        assert (PHASES[int(state["phase_code"])], MODES[int(state["mode_code"])]) == (state["phase"], state["mode"])
    is_code = [name.endswith("_code") for name in states[0]]
    assert is_code == sorted(is_code)
