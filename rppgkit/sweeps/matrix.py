"""Reading a sweep's file: a config, and under SWEEP the axes to run it along."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import yaml

from rppgkit.core.config import layers
from rppgkit.core.config.data import FOLD_COUNT
from rppgkit.core.config.layers import Assignment
from rppgkit.core.config.schema import SEED
from rppgkit.core.config.settings import Setting
from rppgkit.core.config.values import is_null
from rppgkit.core.config.yaml_nodes import (
    Source,
    compose,
    merged_pairs,
    origin_of,
    read_mapping,
    refuse_tags,
)
from rppgkit.core.errors import ConfigError, offer_choices
from rppgkit.core.plugins import load_plugins
from rppgkit.experiment.config.defaults import find_plugin
from rppgkit.sweeps import entries
from rppgkit.sweeps.entries import Entry
from rppgkit.sweeps.keys import NETWORK_DATA, Keys, last_value

_AXES = ("METHODS", "TRAIN_SETS", "TEST_SETS", "SEEDS", "FOLDS", "VARY", "DATA", "EXCLUDE")
_HAVE_AXES = {
    "SEED": "SEEDS",
    "K_FOLD.COUNT": "FOLDS",
    "K_FOLD.INDEX": "FOLDS",
    **dict.fromkeys(
        ("TOOLBOX_MODE", "MODEL.NAME", "UNSUPERVISED.METHOD", "TEST.BASELINES"), "METHODS"
    ),
}
_TEXT = yaml.resolver.BaseResolver.DEFAULT_SCALAR_TAG

# Each axis of a rule, with the labels that it matches.
Rule = dict[str, set[str]]


@dataclass(frozen=True)
class Matrix:
    """An axis that the file leaves out is empty. `varied` has an axis for each of VARY's keys."""

    path: Path
    inherited: Keys
    own: Keys
    overrides: Keys
    methods: list[Entry]
    train_sets: list[Entry]
    test_sets: list[Entry]
    seeds: list[int]
    n_folds: int
    folds: list[Entry]
    varied: dict[str, list[Entry]]
    exclusions: list[tuple[str, Rule]]


def read_matrix(path: Path, overrides: Iterable[str] = ()) -> Matrix:
    root = read_mapping(path)
    sweeps = [child for key, child in root.value if str(key.value).upper() == "SWEEP"]
    if len(sweeps) != 1 or not isinstance(sweeps[0], yaml.MappingNode):
        raise ConfigError(
            f"{path}: it must have one section SWEEP, with keys such as METHODS and TEST_SETS. "
            "A single experiment runs with --config."
        )
    rest = yaml.MappingNode(root.tag, [pair for pair in root.value if pair[1] is not sweeps[0]])
    inherited, own = layers.read_layers(rest, path)
    axes = _axes(sweeps[0])
    given = [assignment for text in overrides for assignment in _override(text, axes, path)]
    if "DATA" in axes:
        own = entries.data_keys(axes["DATA"], "SWEEP[DATA]", *NETWORK_DATA) + own
    everything = inherited + own + given
    plugins = last_value(everything, "PLUGINS") or []
    assert isinstance(plugins, list)
    load_plugins(find_plugin(name, path) for name in plugins)

    def axis(name: str, entry_of: Callable[[str, yaml.Node], Entry]) -> list[Entry]:
        return _entries(axes[name], name, entry_of) if name in axes else []

    def value(name: str, setting: Setting) -> Assignment:
        return layers.assign(name, axes[name], setting, origin_of(axes[name]))

    is_counted = isinstance(axes.get("FOLDS"), yaml.ScalarNode)
    seeds = (
        value("SEEDS", Setting(kind=tuple[int, ...], rule=SEED)).value if "SEEDS" in axes else []
    )
    return Matrix(
        path,
        inherited,
        own,
        given,
        axis("METHODS", lambda label, node: entries.method_entry(label, node, path, inherited)),
        axis("TRAIN_SETS", lambda label, node: entries.set_entry(label, node, "TRAIN_SETS", path)),
        axis("TEST_SETS", lambda label, node: entries.set_entry(label, node, "TEST_SETS", path)),
        list(dict.fromkeys(seeds)),
        value("FOLDS", Setting(kind=int, rule=FOLD_COUNT)).value if is_counted else 0,
        []
        if is_counted
        else axis("FOLDS", lambda label, node: entries.config_entry(label, node, "FOLDS", path)),
        _varied(axes["VARY"]) if "VARY" in axes else {},
        _exclusions(axes["EXCLUDE"]) if "EXCLUDE" in axes else [],
    )


def _pairs(node: yaml.Node, name: str) -> list[tuple[str, yaml.Node, str]]:
    """A mapping's keys, each with its value and its line."""
    refuse_tags(node, name, origin_of(node))
    if not isinstance(node, yaml.MappingNode):
        raise ConfigError(
            f"{origin_of(node)}: {name} takes keys with values. Indent them below it."
        )
    own = [str(key.value).casefold() for key, _ in node.value]
    for key, _ in node.value:
        if own.count(str(key.value).casefold()) > 1:
            raise ConfigError(f"{origin_of(key)}: {name} has {key.value} twice. Keep one of them.")
    pairs = {entries.text_of(k, name): (child, origin_of(k)) for k, child in merged_pairs(node)}
    return [(key, *rest) for key, rest in pairs.items()]


def _items(node: yaml.Node) -> Sequence[yaml.Node]:
    return node.value if isinstance(node, yaml.SequenceNode) else [node]


def _axes(node: yaml.Node) -> dict[str, yaml.Node]:
    axes = {}
    for key, child, origin in _pairs(node, "SWEEP"):
        if key.upper() not in _AXES:
            raise ConfigError(
                f"{origin}: SWEEP.{key} is not a known key. {offer_choices(key, _AXES)} A "
                "config's keys stand beside SWEEP."
            )
        refuse_tags(child, key, origin)
        if not is_null(child):
            axes[key.upper()] = child
    return axes


def _override(text: str, axes: dict[str, yaml.Node], path: Path) -> Keys:
    """`DATA.KEY` is that key of every section, and `SWEEP.AXIS` replaces the axis."""
    key, _, value = (part.strip() for part in text.partition("="))
    if not key.upper().startswith("SWEEP."):
        return _for_networks([layers.read_override(text)])
    name = key.upper().removeprefix("SWEEP.")
    if name not in _AXES:
        raise ConfigError(f"Override {text}: there is no such axis. {offer_choices(name, _AXES)}")
    is_bare_list = not value.startswith(("[", "{")) and name != "FOLDS"
    if node := compose(
        f"[{value}]" if is_bare_list else value, Source(f"Override {text}", path.parent)
    ):
        axes[name] = node
    else:
        axes.pop(name, None)
    return []


def _for_networks(keys: Keys) -> Keys:
    """An unsupervised method reads TEST's data, so DATA's keys go to the other three splits."""
    return layers.for_each_split(keys, ("TRAIN", "VALID", "TEST"))


def _entries(
    node: yaml.Node, name: str, entry_of: Callable[[str, yaml.Node], Entry]
) -> list[Entry]:
    """A list, or a mapping from labels. A label with no value is a name."""
    if isinstance(node, yaml.MappingNode):
        found = [
            entry_of(
                label, yaml.ScalarNode(_TEXT, label, child.start_mark) if is_null(child) else child
            )
            for label, child, _ in _pairs(node, name)
        ]
    else:
        found = [entry_of("", item) for item in _items(node)]
    labels = [entry.label.casefold() for entry in found]
    for entry in found:
        if not entry.label or labels.count(entry.label.casefold()) > 1:
            cause = f"has {entry.label} twice" if entry.label else "has an entry without a name"
            raise ConfigError(
                f"{origin_of(node)}: {name} {cause}. Write each entry as 'label: entry', "
                "with a label of its own and no dash in front."
            )
    return found


def _varied(node: yaml.Node) -> dict[str, list[Entry]]:
    varied = {}
    for name, values, origin in _pairs(node, "VARY"):
        key, setting = layers.find(name, layers.ROOT, "", origin)
        if setting.is_section or setting is layers.BASE:
            raise ConfigError(
                f"{origin}: {name} is not a single setting. Write its whole dotted key, as in "
                "TRAIN.LR: [1e-3, 1e-4]."
            )
        if key in _HAVE_AXES:
            raise ConfigError(f"{origin}: {key} has an axis of its own. Use {_HAVE_AXES[key]}.")
        options: dict[str, Entry] = {}
        for item in _items(values):
            keys = [layers.assign(key, item, setting, origin)]
            label = (
                _label(keys[0].value) if not setting.listed_section else f"list {len(options) + 1}"
            )
            options[label] = Entry(label, [], _for_networks(keys))
        if not options:
            raise ConfigError(f"{origin}: VARY has no value for {name}. List some, or remove it.")
        varied[key] = list(options.values())
    return varied


def _label(value: object) -> str:
    if isinstance(value, list):
        return "+".join(map(_label, value)) or "none"
    return f"{value:.12g}" if isinstance(value, float) else str(value) or "none"


def _exclusions(node: yaml.Node) -> list[tuple[str, Rule]]:
    return [
        (
            origin_of(rule),
            {
                key.upper(): {entries.text_of(item, key) for item in _items(labels)}
                for key, labels, _ in _pairs(rule, "An entry of EXCLUDE")
            },
        )
        for rule in _items(node)
    ]
