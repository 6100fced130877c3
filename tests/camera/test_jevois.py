"""From `cfdock jevois`, through a card and a stand-in of the engine, into the flight core's decoder.

Set JEVOIS_PYTHON to a Python 3.7 that has OpenCV 4.10, and the engine runs on that.
"""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import cv2
import pytest

from cli.app import main
from onboard.jevois.card import shared_sources
from tests.camera.scenes import scene, shot, write_calibration
from tests.camera.test_serial import decode
from tests.helpers import ROOT

STOCK = {
    "videomappings.cfg": "YUYV 640 360 30.0 YUYV 320 240 30.0 JeVois JeVoisIntro *",
    "initscript.cfg": "#streamon\n",
}
NEWER_NAMES = {
    *("removeprefix", "removesuffix", "cached_property", "cache", "pairwise", "Protocol", "Literal", "Final", "Self"),
    *("TypeAlias", "TypedDict", "math.dist", "math.prod", "math.comb", "math.isqrt", "numpy.typing"),
}
GENERIC_ONLY_LATER = {"list", "tuple", "dict", "set", "type", "deque", "Counter", "Callable", "Iterator", "NDArray"}


@pytest.fixture
def card(tmp_path):
    for folder in ("config", "modules"):
        (tmp_path / "JEVOIS" / folder).mkdir(parents=True)
    for name, text in STOCK.items():
        (tmp_path / "JEVOIS/config" / name).write_text(text)
    cv2.imwrite(str(tmp_path / "still.png"), shot((0.01, -0.02, 0.4)))
    return tmp_path / "JEVOIS"


def write(card, *options):
    return main(["jevois", str(card), "--calibration", str(write_calibration(card.parent, scene().lens)), *options])


def boot(card, work, *mode):
    python, engine = os.environ.get("JEVOIS_PYTHON", sys.executable), Path(__file__).with_name("jevois_engine.py")
    # An installed cfdock must not stand in for a file that the card lacks: the engine checks where each came from.
    command = [python, "-I", engine, card, card.parent / "still.png", str(work), *mode]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(("work", "sent"), [(0.01, 12), (0.045, 6)])
def test_at_power_on_it_sends_poses_with_their_true_age(card, work, sent):
    assert write(card, "--latency", "0.02", "--absexp", "40") == 0
    engine = boot(card, work)
    found = decode(bytes.fromhex(engine["uart"]))
    assert len(found) == sent
    for (position, _, age), since_arrival in zip(found, engine["ages"], strict=True):
        assert position == pytest.approx((0.01, -0.02, 0.4), abs=0.008)
        assert age == pytest.approx(0.02 + since_arrival + 0.0031, abs=2e-4)
    assert (engine["absexp"], engine["serlog"]) == ("40", "USB")


def test_on_the_bench_it_waits_for_a_computer_and_shows_it_the_marker(card):
    assert (write(card), write(card, "--bench")) == (0, 0)
    assert boot(card, 0.01)["uart"] == ""
    assert boot(card, 0.01, "usb")["videos"] == [[480, 640, 3]] * 12


def test_writing_again_keeps_the_cards_own_lines_and_starts_no_other_module(card):
    (card / "config/initscript.cfg").write_text("setpar cpumax 1200\r\nsetmapping 3\r\nstreamon\r\n")
    assert (write(card), write(card)) == (0, 0)
    mappings, script = ((card / "config" / name).read_text() for name in STOCK)
    assert (mappings.splitlines()[0], mappings.count("Docking")) == (STOCK["videomappings.cfg"], 1)
    commands = [line.split()[0] for line in script.splitlines() if not line.startswith("#")]
    assert commands == ["setpar", "setmapping2", "streamon"]
    assert "setmapping 3" in script


def test_a_folder_that_is_no_card_is_left_alone(card, capsys):
    assert write(card / "modules") == 2
    assert "not a JeVois card" in capsys.readouterr().err
    assert not list((card / "modules").iterdir())


def evaluated(node):
    """Every node that Python 3.7 would run, given that it defers annotations."""
    yield node
    for field, value in ast.iter_fields(node):
        is_for_mypy = field == "body" and isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test)
        if field not in ("annotation", "returns") and not is_for_mypy:
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield from evaluated(child)


def too_new(source):
    tree = ast.parse(source, feature_version=(3, 7))
    annotations = [getattr(node, field, None) for node in ast.walk(tree) for field in ("annotation", "returns")]
    if "from __future__ import annotations" not in source:
        yield from (ast.unparse(node) for node in annotations if isinstance(node, ast.Subscript | ast.BinOp))
    for node in evaluated(tree):
        match node:
            case ast.Attribute(attr=name) if name in NEWER_NAMES or ast.unparse(node) in NEWER_NAMES:
                yield name
            case ast.ImportFrom(module=module, names=names):
                yield from NEWER_NAMES & {module, *(each.name for each in names)}
            case ast.Subscript(value=ast.Name(id=name)) if name in GENERIC_ONLY_LATER:
                yield ast.unparse(node)
            case ast.keyword(arg="strict" | "slots" | "kw_only"):
                yield node.arg
            case ast.Call(func=ast.Attribute(value=ast.Name(id="math"), attr="hypot"), args=[_, _, _, *_]):
                yield ast.unparse(node)


@pytest.mark.parametrize("source", sorted(shared_sources()), ids=str)
def test_what_goes_on_the_card_is_python_3_7(source):
    assert not list(too_new((ROOT / source).read_text()))


@pytest.mark.parametrize(
    "source",
    [
        "zip(a, b, strict=True)",
        "Pair = tuple[int, int]",
        "def f(a: int | None): pass",
        "math.hypot(a, b, c)",
        "math.dist(a, b)",
    ],
)
def test_that_check_sees_what_parses_but_would_not_run(source):
    assert list(too_new(source))
