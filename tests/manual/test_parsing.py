"""Every `cfdock` command in the manual is one that the program accepts, whether or not it can run here."""

import itertools
import re
import shlex

import pytest

from cli.app import _parser
from config.files import load_configs
from host.errors import InputError
from tests.manual.pages import PAGES, Command, name_of, steps_in, steps_of

_EXAMPLES = {"N": "1", "ROLE": "active", "F": "wind:gust@close", "KEY=VALUE": "sim.seed=1", "key=value": "sim.seed=1"}
"""For those placeholders that the parser does not take as they are."""


def spelt_out(command):
    """A synopsis gives a command with all its options and one with none, for each of its alternatives."""
    optional = r"(?<= )\[(-[^]]*|[A-Z.]+)\](\.\.\.)?"
    for text in dict.fromkeys((re.sub(optional, r"\1", command.text), re.sub(optional, "", command.text))):
        words = [_EXAMPLES.get(word, word.removesuffix("...")) for word in command._replace(text=text).words]
        yield from map(list, itertools.product(*(word.split("|") for word in words)))


def is_accepted(words, *, is_only_named):
    try:
        args = _parser().parse_args([*words, "--help"] if is_only_named else words)
    except SystemExit as stop:
        return stop.code == 0
    settings = getattr(args, "early_set", []) + getattr(args, "set", [])
    load_configs([], [setting for setting in settings if not re.search(r"=[A-Z]+$", setting)])
    return True


def refused(commands):
    return [
        shlex.join(["cfdock", *words])
        for command in commands
        for words in spelt_out(command)
        if not is_accepted(words, is_only_named=command.is_only_named)
    ]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_its_commands_parse(page):
    assert refused(command for step in steps_of(page) for command in step.commands) == []


@pytest.mark.parametrize(
    ("text", "is_wrong"),
    [
        ("`cfdock calibrate seat` measures it.", False),
        ("`cfdock calibrate chair` measures it.", True),
        ("Run `cfdock calibrate seat`.", True),
        ("Measure it (`cfdock calibrate seat`).", True),
        ("| `cfdock calibrate mount\\|downwash LOG --out FILE [--json]` |", False),
        ("| `cfdock calibrate mount\\|wake LOG --out FILE` |", True),
        ("| `cfdock calibrate seat [--out FILE]` |", True),
        ("Fly with `cfdock fly\n--fast`.", True),
        ("```sh\ncfdock fly --yes  # a comment's --words\n```\n", False),
        ("```sh\ncfdock calibrate seat\n```\n", True),
    ],
)
def test_a_wrong_command_is_noticed(text, is_wrong):
    (step,) = steps_in(text)
    assert bool(refused(step.commands)) == is_wrong


def test_a_setting_that_does_not_exist_is_noticed():
    with pytest.raises(InputError, match="hight"):
        refused([Command("cfdock fly --set mission.hight=1", is_inline=False)])
