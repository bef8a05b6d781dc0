"""Write docs/reference/config-reference.md from the schema."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rppgkit.core.config.data import Data
from rppgkit.core.config.schema import Config
from rppgkit.core.config.settings import Setting, settings_of, to_tree
from rppgkit.core.config.synthetic import Synthetic

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "config-reference.md"
# Sections that stand in several places have one table.
SHARED = {Data: "DATA", Synthetic: "SYNTHETIC"}
INTRODUCTION = """# Config reference

Every key of a [config](config.md). `python tools/config_reference.py` writes this page from the
schema. `rppgkit list` shows the names of methods, networks, datasets and the like.
"""


def rows(section: Any, prefix: str = "") -> Iterator[str]:
    defaults = to_tree(section, whole=True)
    for entry in settings_of(section):
        key, value = prefix + entry.key, getattr(section, entry.attribute)
        if name := SHARED.get(entry.kind):
            usual = to_tree(entry.kind(), whole=True)
            own = [f"`{k}` {shown(v)}" for k, v in to_tree(value).items() if v != usual[k]]
            changes = f", with {', '.join(own)}" if own else ""
            yield f"| `{key}` | | | The keys of [{name}](#{name.lower()}){changes}. |"
        elif entry.is_section:
            yield from rows(value, f"{key}.")
        else:
            also = "".join(f" Also spelt `{alias}`." for alias in entry.aliases)
            default = entry.shown_default or shown(defaults[entry.key])
            cells = (f"`{key}`", default, allowed(entry), entry.about + also)
            yield f"| {' | '.join(cells)} |"


def shown(value: Any) -> str:
    text = json.dumps(value).replace('"', "") if isinstance(value, list) else str(value)
    return "" if value in ("", []) else f"`{text}`"


def allowed(entry: Setting) -> str:
    if entry.choices:
        return ", ".join(f"`{choice}`" for choice in entry.choices if choice)
    return entry.rule.wording if entry.rule else "a path" if entry.is_path else ""


def page() -> str:
    parts = [INTRODUCTION]
    for title, section in (
        ("The top level", Config()),
        *((n, kind()) for kind, n in SHARED.items()),
    ):
        table = ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|", *rows(section)]
        parts.append(f"## {title}\n\n" + "\n".join(table) + "\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
