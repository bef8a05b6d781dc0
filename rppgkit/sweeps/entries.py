"""What an entry of a sweep's axis stands for: a name, a file, or keys written in place."""

from dataclasses import dataclass, field
from pathlib import Path

import yaml

from rppgkit.core.config import layers
from rppgkit.core.config.layers import Assignment
from rppgkit.core.config.settings import Setting, to_dotted
from rppgkit.core.config.shipped import shipped_file
from rppgkit.core.config.yaml_nodes import merged_pairs, origin_of, read_mapping
from rppgkit.core.errors import ConfigError, offer_choices
from rppgkit.dataset.readers import READERS
from rppgkit.neural_methods.weights.locating import is_name
from rppgkit.sweeps.keys import (
    CLIPS,
    NETWORK_DATA,
    SECTIONS,
    TRAINING_DATA,
    Keys,
    below,
    last_value,
    moved,
    only,
    without,
)
from rppgkit.unsupervised_methods.registry import METHODS

UNSUPERVISED, TRAINED, PRETRAINED = "unsupervised_method", "train_and_test", "only_test"
_CHECKPOINT_ENDINGS = (".pth", ".pt", ".ckpt", ".onnx")
_PATH = Setting(kind=str, is_path=True)


@dataclass(frozen=True)
class Entry:
    """The sweep's own keys win over `inherited`, and `own` wins over those."""

    label: str
    inherited: Keys = field(default_factory=list)
    own: Keys = field(default_factory=list)

    @property
    def keys(self) -> Keys:
        return self.inherited + self.own


def text_of(node: yaml.Node, key: str) -> str:
    origin = origin_of(node)
    if text := layers.assign(key, node, _PATH, origin).value:
        return text
    raise ConfigError(f"{origin}: {key} has an empty entry. Name it, or remove it.")


def config_entry(label: str, node: yaml.Node, key: str, path: Path) -> Entry:
    """A config file, or a config's keys."""
    if isinstance(node, yaml.MappingNode):
        return Entry(label, *layers.read_layers(node, path))
    file = path.parent / text_of(node, key)
    if not file.is_file():
        raise ConfigError(
            f"{origin_of(node)}: {key} names {file}, which does not exist. Give the path "
            "from the folder of the sweep's file."
        )
    return Entry(label or file.stem, layers.read_file(file))


def method_entry(label: str, node: yaml.Node, path: Path, base: Keys) -> Entry:
    origin = origin_of(node)
    if not _is_name(node):
        entry = config_entry(label, node, "METHODS", path)
        network = last_value(entry.own, "MODEL.NAME")
        if network and not entry.inherited and not last_value(entry.own, "INFERENCE.MODEL_PATH"):
            return Entry(entry.label, named_method(str(network), origin, base).keys, entry.own)
        return entry
    name = text_of(node, "METHODS")
    if name.lower().endswith(_CHECKPOINT_ENDINGS) or (is_name(name) and name not in METHODS):
        file = name if Path(name).exists() or is_name(name) else str(path.parent / name)
        return Entry(
            label or Path(name).stem, [], [Assignment("INFERENCE.MODEL_PATH", file, origin)]
        )
    entry = named_method(name, origin, base)
    return Entry(label or entry.label, entry.inherited, entry.own)


def named_method(name: str, origin: str, base: Keys) -> Entry:
    """A network has its published recipe, unless the sweep's BASE is a config of that network."""
    if name in METHODS:
        return Entry(
            METHODS.spelling(name), [], [Assignment("UNSUPERVISED.METHOD", [name], origin)]
        )
    from rppgkit.neural_methods.registry import NETWORKS  # loads torch

    file = shipped_file("networks", NETWORKS.spelling(name) if name in NETWORKS else name)
    if not (file or name in NETWORKS):
        choices = offer_choices(name, [*METHODS, *NETWORKS])
        raise ConfigError(
            f"{origin}: METHODS cannot have '{name}'. {choices} Or give a .yaml, .pth or .onnx "
            "file, or weights that 'rppgkit list' names."
        )
    if file:
        recipe = [
            a
            for a in layers.read_file(file)
            if not a.origin.startswith(str(file.with_name("_base")))
        ]
        label = file.stem
    else:
        label = NETWORKS.spelling(name)
        values = to_dotted(NETWORKS[name].recipe, "DATA.PREPROCESS.")
        clips = only((Assignment(k, v, origin) for k, v in values.items()), below(["DATA"], CLIPS))
        recipe = [Assignment("MODEL.NAME", label, origin), *moved(clips, "DATA", *NETWORK_DATA)]
    in_base = str(last_value(base, "MODEL.NAME"))
    is_base = in_base in NETWORKS and NETWORKS.spelling(in_base) == label
    own = only(recipe, ["MODEL.NAME"])
    return Entry(label, own if is_base else recipe, own)


def mode_of(method: Entry) -> str:
    """A file says which it is. Keys written in place need not."""
    for keys in (method.own, method.inherited):
        if mode := last_value(keys, "TOOLBOX_MODE"):
            return str(mode)
        marks = {
            "INFERENCE.MODEL_PATH": PRETRAINED,
            "MODEL.NAME": TRAINED,
            "UNSUPERVISED.METHOD": UNSUPERVISED,
        }
        if found := [mode for key, mode in marks.items() if last_value(keys, key)]:
            return found[0]
    return ""


def set_entry(label: str, node: yaml.Node, axis: str, path: Path) -> Entry:
    """A dataset's name, a config file that has the set, or the keys of its DATA."""
    is_training = axis == "TRAIN_SETS"
    if isinstance(node, yaml.MappingNode):
        return _written_set(label, node, axis, path)
    if not _is_name(node):
        entry = config_entry(label, node, axis, path)
        stem = entry.label.removeprefix("_train_").removeprefix("_test_").lstrip("_")
        return Entry(label or stem, _set_keys(entry.inherited, is_training))
    name = text_of(node, axis)
    prefix = "_train_" if is_training else "_test_"
    file = shipped_file("data", prefix + name) or shipped_file("unsupervised", name)
    if not file or not (name in READERS or file.stem.startswith(prefix)):
        raise ConfigError(
            f"{origin_of(node)}: {axis} cannot have '{name}' by its name alone. "
            f"{offer_choices(name, READERS)} Or give its keys, as in "
            f"{{DATASET: Custom, DATA_PATH: lab}}."
        )
    own = layers.read_layers(read_mapping(file), file)[1]
    return Entry(label or file.stem.removeprefix(prefix), _set_keys(own, is_training))


def data_keys(node: yaml.Node, name: str, *sections: str) -> Keys:
    """A mapping of DATA's keys, which messages call `name`, for each of `sections`."""
    data = layers.find("TRAIN.DATA", layers.ROOT, "", "")[1]
    keys = layers.walk_section(node, data, f"{name}.", origin_of(node))
    return moved(keys, name, *sections)


def _is_name(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.value.lower().endswith((".yaml", ".yml"))


def _set_keys(keys: Keys, is_training: bool) -> Keys:
    """What a file says of the set. The shape of the clips is the method's matter."""
    keys = without(keys, below(SECTIONS, CLIPS))
    if is_training and last_value(keys, "TRAIN.DATA.DATASET"):
        return only(keys, TRAINING_DATA)
    source = "TEST.DATA" if last_value(keys, "TEST.DATA.DATASET") else "UNSUPERVISED.DATA"
    return moved(keys, source, "TRAIN.DATA" if is_training else "TEST.DATA")


def _written_set(label: str, node: yaml.MappingNode, axis: str, path: Path) -> Entry:
    is_training, name = axis == "TRAIN_SETS", f"{axis}[{label}]"
    special = ("BASE", "VALID", "MORE_DATA") if is_training else ("BASE",)
    found = {
        str(k.value).upper(): child
        for k, child in merged_pairs(node)
        if str(k.value).upper() in special
    }
    plain = _without_keys(node, special)
    own = data_keys(plain, name, "TRAIN.DATA" if is_training else "TEST.DATA")
    inherited = []
    if base := found.get("BASE"):
        for parent in base.value if isinstance(base, yaml.SequenceNode) else [base]:
            inherited += set_entry("", parent, axis, path).inherited
    if valid := found.get("VALID"):
        ranges = below(["TRAIN.DATA"], ["BEGIN", "END"])
        inherited += moved(without(inherited, ranges), "TRAIN.DATA", "VALID.DATA")
        own += moved(without(own, ranges), "TRAIN.DATA", "VALID.DATA")
        own += data_keys(valid, f"{axis}[{label} VALID]", "VALID.DATA")
    elif last_value(inherited, "VALID.DATA.DATASET"):  # which is of the same files
        own += moved(only(own, ["TRAIN.DATA.DATA_PATH"]), "TRAIN.DATA", "VALID.DATA")
    if more := found.get("MORE_DATA"):
        key, setting = layers.find("TRAIN.MORE_DATA", layers.ROOT, "", "")
        own.append(layers.assign(key, more, setting, origin_of(more)))
    section = "TRAIN.DATA" if is_training else "TEST.DATA"
    return Entry(
        label or str(last_value(inherited + own, f"{section}.DATASET") or ""), inherited, own
    )


def _without_keys(node: yaml.Node, names: tuple[str, ...]) -> yaml.Node:
    """Also those that `<<` brings in."""
    if isinstance(node, yaml.SequenceNode):
        return yaml.SequenceNode(
            node.tag, [_without_keys(item, names) for item in node.value], node.start_mark
        )
    if not isinstance(node, yaml.MappingNode):
        return node
    pairs = [
        (key, _without_keys(child, names) if key.value == "<<" else child)
        for key, child in node.value
        if str(key.value).upper() not in names
    ]
    return yaml.MappingNode(node.tag, pairs, node.start_mark)
