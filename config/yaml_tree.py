"""Reads YAML into plain mappings, strictly: no duplicate keys, no aliases that explode, no deep nesting."""

from typing import Any

import yaml

from config.errors import InputError

MOST_CHARACTERS = 200_000
MOST_DEPTH = 20
_MOST_VALUES = 20_000
_MERGE = "tag:yaml.org,2002:merge"


class _Loader(yaml.SafeLoader):
    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MOST_DEPTH:
            raise yaml.MarkedYAMLError(problem=f"nested more than {MOST_DEPTH} deep", problem_mark=self.get_mark())
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


def _check(root: yaml.Node) -> None:
    """Follows aliases as the values would, so a small file cannot stand for a huge one."""
    waiting, visited = [root], 0
    while waiting:
        node, visited = waiting.pop(), visited + 1
        if visited > _MOST_VALUES:
            raise yaml.MarkedYAMLError(problem=f"more than {_MOST_VALUES} values", problem_mark=root.start_mark)
        if isinstance(node, yaml.SequenceNode):
            waiting += node.value
        elif isinstance(node, yaml.MappingNode):
            seen = set()
            for key, value in node.value:
                if key.tag != _MERGE and str(key.value) in seen:
                    problem = f"{key.value} is given twice; keep one"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(str(key.value))
                waiting += [key, value]
        elif "\ufffd" in node.value:
            problem = "this text is not UTF-8; save the file as UTF-8"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def parse_yaml(text: str, origin: str) -> Any:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{origin} is over {MOST_CHARACTERS} characters, too long for settings. Check the path.")
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None
        _check(root)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " Indent with spaces, not tabs." if "'\\t'" in (error.problem or "") else ""
        raise InputError(f"{origin}{line}: {error.problem}.{hint}") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:
        raise InputError(f"{origin} is not YAML settings: {str(error).splitlines()[0]}.") from None
