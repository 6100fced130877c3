"""Words a failed validation: where, which setting, why, and what may have been meant."""

import difflib
import re
import reprlib

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from config.ranges import OUT_OF_RANGE
from config.schema import Key, Places, all_keys, dotted
from config.settings import Config
from config.yaml_tree import folded

_MOST_PROBLEMS = 20
_PLAINER = {
    "model_type": "must be a section: indented lines of `key: value`, with a space after the colon",
    "dict_type": "must be a section: indented lines of `key: value`, with a space after the colon",
    "tuple_type": "must be a list in brackets, such as [1, 2, 3]",
    "string_type": "must be text; put it in quotes",
    "float_parsing": "must be a number, without a unit",
    "missing": "must be given",
}


def explain(error: ValidationError, places: Places) -> str:
    problems = error.errors()
    lines = []
    for problem in problems[:_MOST_PROBLEMS]:
        where = _where(problem, places)
        lines.append(f"{where}: {_cause(problem)}" if where else _cause(problem))
    if len(problems) > _MOST_PROBLEMS:
        lines.append(f"and {len(problems) - _MOST_PROBLEMS} more.")
    return "\n".join(lines)


def _where(problem: ErrorDetails, places: Places) -> str | None:
    key: Key = problem["loc"]
    if problem["type"] == "value_error" and isinstance(problem["input"], dict):
        # A rule across settings: the last one given of those that it names, or else of their sections.
        words = re.findall(r"\w+(?:\.\w+)*", problem["msg"])
        inside = [given for given in reversed(places) if given[: len(key)] == key]
        named = [given for given in inside if dotted(given[len(key) :]) in words]
        related = [given for given in inside if set(given) & set(words)]
        if found := named or related:
            return places[found[0]]
    while key and key not in places:
        key = key[:-1]
    return places.get(key) or next(reversed(places.values()), None)


def _cause(problem: ErrorDetails) -> str:
    key, value = dotted(problem["loc"]), problem["input"]
    if problem["type"] == "extra_forbidden":
        return f"unknown setting {key:.200}.{_suggestion(problem['loc'])}"
    if key == "version":
        return f"version {reprlib.repr(value)} is not one that this cfdock reads (1). Upgrade cfdock."
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    message = message.replace("Tuple should", "must").replace(" after validation", "")
    message = _PLAINER.get(problem["type"], message)
    given = "" if isinstance(value, dict) or problem["type"] == OUT_OF_RANGE else f" (got {value!r:.100})"
    return f"{key}: {message}{given}" if key else message


def _suggestion(key: Key) -> str:
    known = list(all_keys(Config))
    name, section = folded(str(key[-1]))[:100], dotted(key[:-1])
    if "." in name and (whole := f"{section}.{name}".lstrip(".")) in known:
        return f" In a file, {whole} is written with each part on a line of its own, indented."
    siblings = {other.rpartition(".")[2]: other for other in known if other.rpartition(".")[0] == section}
    close = (
        [siblings[other] for other in difflib.get_close_matches(name, siblings, cutoff=0.7)]
        # The right name at the wrong indentation: its own section's first.
        or sorted((other for other in known if other.endswith(f".{name}")), key=lambda o: o.split(".")[0] != key[0])
        or [other for other in known if other == name]
        or difflib.get_close_matches(f"{section}.{name}".lstrip("."), known)
    )
    if close:
        return f" Did you mean {close[0]}?"
    return "" if section else f" The sections are {', '.join(siblings)}; put # before a remark."
