"""Whatever the manual points to is there."""

import re

import pytest

from tests.helpers import ROOT
from tests.manual.pages import PAGES, anchors_of, links_of, name_of, shell_lines_of

each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)
# The firmware's own Makefile has this one.
_OTHERS_TARGETS = {"bolt_defconfig"}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors_of(target))


@each_page
def test_its_links_and_anchors_lead_somewhere(page):
    assert [link for link in links_of(page) if not leads_somewhere(page, link)] == []


def test_a_wrong_link_or_anchor_is_noticed():
    assert leads_somewhere(ROOT / "README.md", "docs/safety.md#hold-abort-and-kill")
    assert not leads_somewhere(ROOT / "README.md", "docs/safety.md#hold-abort")
    assert not leads_somewhere(ROOT / "README.md", "docs/danger.md")


def test_the_readme_leads_to_every_page():
    linked = {ROOT / link.partition("#")[0] for link in links_of(ROOT / "README.md")}
    assert [page.name for page in PAGES[1:] if page not in linked] == []


@each_page
def test_the_files_modules_and_targets_that_it_names_exist(page):
    text = "\n".join(shell_lines_of(page))
    folders = "|".join(path.parent.name for path in ROOT.glob("*/__init__.py"))
    files = re.findall(rf"(?<![\w/.])((?:{folders}|examples)/[\w/]+\.(?:py|c|h|sh))\b", text)
    assert [file for file in files if not (ROOT / file).is_file()] == []

    modules = [ROOT / name.replace(".", "/") for name in re.findall(rf"python3? -m ((?:{folders})\.[\w.]+)", text)]
    assert [module for module in modules if not (module.with_suffix(".py").is_file() or module.is_dir())] == []

    named = {target for line in re.findall(r"^make((?: [a-z][\w-]*)+)", text, re.M) for target in line.split()}
    assert named - _OTHERS_TARGETS <= set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M))
