"""Measured settings, as a file that is laid over a lab's config."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import yaml

from config.files import Tree, load_configs
from config.settings import Config
from config.simulation import Untuned


class Setting(NamedTuple):
    key: str
    """As for `--set`, such as `active.motor_lag`."""
    value: Any
    comment: str = ""

    @property
    def override(self) -> str:
        return f"{self.key}={_flow(self.value)}"


def _flow(value: Any) -> str:
    return yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=10_000).strip()[1:-1]


def fragment_text(heading: Iterable[str], settings: Sequence[Setting]) -> str:
    """Each key is `section.name`."""
    sections: dict[str, list[str]] = {}
    for key, value, comment in settings:
        section, name = key.split(".")
        sections.setdefault(section, []).append(f"  {name}: {_flow(value)}" + f"  # {comment}" * bool(comment))
    lines = [f"# {line}" for line in heading]
    lines += [line for section, entries in sections.items() for line in (f"{section}:", *entries)]
    return "\n".join(lines) + "\n"


def with_settings(config: Config, settings: Iterable[Setting]) -> Config:
    """As if their fragment were the last `--config`."""
    tree: Tree = config.model_dump(mode="json")
    for key, value, _ in settings:
        section, name = key.split(".")
        tree[section][name] = value
    return load_configs([], values=tree)


def pinned_truth(config: Config, role: str) -> Setting:
    """The simulator builds its vehicles from the config, so without this one would change as it was measured."""
    tree = config.model_dump(mode="json")
    untuned = tree["sim"][f"{role}_untuned"] or {name: tree[role][name] for name in Untuned.model_fields}
    return Setting(f"sim.{role}_untuned", untuned, "keeps the simulated vehicle as it was")
