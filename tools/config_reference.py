"""Write docs/reference/config-reference.md from the schema."""

import html
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from rppgkit.core.config.data import Data
from rppgkit.core.config.schema import Config
from rppgkit.core.config.settings import Setting, settings_of, to_dotted, to_tree
from rppgkit.core.config.synthetic import Synthetic
from rppgkit.core.registry import Registry
from rppgkit.core.signals.filter_chain import FILTERS
from rppgkit.dataset.faces.backends import STAND_INS
from rppgkit.dataset.faces.detectors import DETECTORS
from rppgkit.dataset.faces.regions import REGIONS
from rppgkit.dataset.readers import READERS, mmpd
from rppgkit.evaluation.metrics import METRICS
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.unsupervised_methods.registry import METHODS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "config-reference.md"
# Sections that stand in several places have one table.
SHARED = {Data: "DATA", Synthetic: "SYNTHETIC"}
INTRODUCTION = """# Config reference

This page lists every key of a [config file](config.md), with the values that it allows. A dot
stands for a level of nesting, so `TRAIN.LR` is the key `LR` in the section `TRAIN`.
`rppgkit list` describes each method, network, dataset and other name, and a
[plug-in](../how-to/extending.md) can add more.
"""
# The keys whose names are checked outside the schema, which cannot import the registries.
NAMES: dict[str, Iterable[str]] = {
    "INFERENCE.PROTOCOL": PROTOCOLS,
    "UNSUPERVISED.METHOD": METHODS,
    "UNSUPERVISED.PRE_FILTERS": FILTERS,
    "UNSUPERVISED.POST_FILTERS": FILTERS,
    "UNSUPERVISED.METRICS": [*METRICS, "BA"],
    "TEST.METRICS": [*METRICS, "BA", "AU_METRICS"],
    "TEST.BASELINES": METHODS,
    "MODEL.NAME": NETWORKS,
    "MODEL.FactorizePhys.MD_TRANSFORM": ["T_KAB"],
    "DATASET": READERS,
    "PREPROCESS.PSEUDO_LABEL_METHOD": METHODS,
    "PREPROCESS.CROP_FACE.BACKEND": [*DETECTORS, *STAND_INS],
    "PREPROCESS.REGION.NAME": REGIONS,
    "FOLD.FOLD_NAME": [f"Fold{n}_{part}" for n in (1, 2, 3) for part in ("Train", "Test")],
    **{f"INFO.{f.key.upper()}": [str(code) for code in f.codes.values()] for f in mmpd.FIELDS},
}


def rows(section: Any, prefix: str = "") -> Iterator[str]:
    defaults = to_tree(section, whole=True)
    for entry in settings_of(section):
        key, value = prefix + entry.key, getattr(section, entry.attribute)
        if name := SHARED.get(entry.kind):
            usual = to_dotted(entry.kind())
            own = [f"`{k}` {shown(v)}" for k, v in to_dotted(value).items() if v != usual[k]]
            changes = f", with {', '.join(own)}" if own else ""
            yield f"| `{key}` | | | The keys of [{name}](#{name.lower()}){changes}. |"
        elif entry.is_section:
            yield from rows(value, f"{key}.")
        else:
            also = "".join(f" Also spelt `{alias}`." for alias in entry.aliases)
            default = entry.shown_default or shown(defaults[entry.key])
            cells = (f"`{key}`", default, allowed(key, entry), entry.about + also)
            yield f"| {' | '.join(cells)} |"


def shown(value: Any) -> str:
    text = json.dumps(value).replace('"', "") if isinstance(value, list) else str(value)
    return "" if value in ("", []) else f"`{text}`"


def allowed(key: str, entry: Setting) -> str:
    if names := NAMES.get(key, entry.choices or ("True", "False") * (entry.kind is bool)):
        # A registry's order is that in which its files happened to be imported.
        names = sorted(names, key=str.casefold) if isinstance(names, Registry) else names
        return ", ".join(f"`{name}`" for name in names if name) + ", or a path" * entry.is_path
    wording = entry.rule.wording if entry.rule else "a path" if entry.is_path else ""
    return html.escape(wording, quote=False)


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
