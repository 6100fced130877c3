"""Each constant of the mission and the estimators has a line of its own, and a number says what it means."""

import ast
import io
import tokenize
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = ("missions", "estimation")
SELF_EXPLANATORY = ("ZERO", "IDENTITY")


def is_constant(target):
    return isinstance(target, ast.Name) and target.id.isupper() and target.id not in SELF_EXPLANATORY


def is_numeric(value):
    """Whether it is made of numbers and no text, as `0.5`, `math.radians(3)` and `(1, 2)` are."""
    literals = [node.value for node in ast.walk(value) if isinstance(node, ast.Constant)]
    return bool(literals) and all(type(literal) in (int, float, complex) for literal in literals)


def is_docstring(statement):
    return isinstance(statement, ast.Expr) and isinstance(getattr(statement.value, "value", None), str)


def faults(source):
    tokens = tokenize.generate_tokens(io.StringIO(source).readline)
    commented_lines = {token.start[0] for token in tokens if token.type == tokenize.COMMENT}
    statements = ast.parse(source).body
    for statement, following in zip(statements, [*statements[1:], None], strict=False):
        if not isinstance(statement, ast.Assign | ast.AnnAssign) or statement.value is None:
            continue
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        names = [node.id for target in targets for node in ast.walk(target) if is_constant(node)]
        is_explained = statement.end_lineno in commented_lines or is_docstring(following)
        if len(names) > 1:
            yield f"give each of {', '.join(names)} a line of its own"
        elif names and is_numeric(statement.value) and not is_explained:
            yield f"give {names[0]} its unit and its reason, in a trailing comment or a docstring under it"


@pytest.mark.parametrize("folder", FOLDERS)
def test_each_constant_has_a_line_and_a_reason(folder):
    paths = sorted((ROOT / folder).rglob("*.py"))
    assert paths
    found = [f"{path.name}: {fault}" for path in paths for fault in faults(path.read_text(encoding="utf-8"))]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ("A, B = 1, 2  # m", 1),
        ("A = B = 1  # m", 1),
        ("_A = 1", 1),
        ("A: float = -math.radians(3)", 1),
        ("# Above it, a comment may belong to anything.\nA = (1, 2)", 1),
        ("A = 1  # m; assumed", 0),
        ('A = 1\n"""m; assumed."""', 0),
        ('A = "text"', 0),
    ],
)
def test_the_check_finds_what_it_should(source, count):
    assert len(list(faults(source))) == count
