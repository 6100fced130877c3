"""Rewrites the table in docs/configuration.md from the settings' own descriptions."""

import json
from pathlib import Path

from config.listing import Setting, settings_in
from config.settings import Config

PAGE = Path(__file__).resolve().parent.parent / "docs" / "configuration.md"
_TABLE_HEAD = "| Setting | Default | Range | Meaning |\n|---|---|---|---|\n"


def _span(setting: Setting) -> str:
    return "; ".join(f"{'over ' * span.above}{span.low:g} to {span.high:g}" for span in setting.ranges)


def page() -> str:
    settings = {
        setting.key: (f"`{json.dumps(setting.value)}`".replace('"', ""), f"{_span(setting)} | {setting.meaning}")
        for setting in settings_in(Config())
    }
    rows = []
    for key, (default, description) in settings.items():
        role, _, rest = key.partition(".")
        if role == "passive" and f"active.{rest}" in settings:
            continue
        if role == "active" and (other := settings.get(f"passive.{rest}")):
            key, default = f"*.{rest}", default if default == other[0] else f"{default}; {other[0]}"
        rows.append(f"| `{key}` | {default} | {description} |\n")
    return PAGE.read_text(encoding="utf-8").partition(_TABLE_HEAD)[0] + _TABLE_HEAD + "".join(rows)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
