"""Checking a config's names against the registries, before any data is touched."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rppgkit.core.config.data import Data
from rppgkit.core.config.layers import Assignment
from rppgkit.core.config.loading import LoadedConfig, merge_config, read_assignments
from rppgkit.core.config.schema import Config, data_key
from rppgkit.core.errors import InputError, offer_choices
from rppgkit.core.plugins import load_plugins
from rppgkit.core.signals.filter_chain import parse_chain
from rppgkit.dataset.faces.detectors import DETECTORS
from rppgkit.dataset.faces.regions import REGIONS
from rppgkit.dataset.faces.regions.settings import mesh_warnings, region_problem
from rppgkit.dataset.faces.scan import sampled_region, wanted_detector
from rppgkit.dataset.readers import MOTION_AUGMENTED, READERS, TOOLBOX_SUBJECTS
from rppgkit.dataset.readers.mmpd import FIELDS as MMPD_FIELDS
from rppgkit.dataset.splits.k_fold import with_folds
from rppgkit.evaluation.metrics import METRICS
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.unsupervised_methods.registry import METHODS

Overrides = Iterable[str] | Mapping[str, object]

PLOTS_METRIC = "BA"
# The detrend's cut-off is FS/63, which reaches resting heart rates above this.
_HIGHEST_SAFE_FS_HZ = 65


@dataclass(frozen=True)
class CheckedConfig:
    """A config whose names are all known, and spelt as they were registered."""

    config: Config
    warnings: tuple[str, ...]


def check_config(
    path: str | os.PathLike[str], overrides: Overrides = (), *, open_checkpoint: bool = False
) -> CheckedConfig:
    """With `open_checkpoint`, what the config leaves out comes from its checkpoint."""
    assignments = read_assignments(Path(path), override_texts(overrides))
    return check_assignments(assignments, Path(path), open_checkpoint=open_checkpoint)


def check_assignments(
    assignments: Sequence[Assignment], path: Path, *, open_checkpoint: bool
) -> CheckedConfig:
    loaded = merge_config(assignments, path)
    plugins = tuple(str(find_plugin(name, path)) for name in loaded.config.plugins)
    load_plugins(plugins)
    if open_checkpoint and loaded.config.starting_checkpoint:
        from rppgkit.experiment.config.checkpoint import checkpoint_defaults  # loads torch

        loaded = merge_config(assignments, path, checkpoint_defaults(loaded.config))
    config = loaded.config
    metrics = [*METRICS, PLOTS_METRIC]
    inference, unsupervised, test = config.inference, config.unsupervised, config.test
    config = replace(
        config,
        plugins=plugins,
        inference=replace(
            inference, protocol=_spell(loaded, "INFERENCE.PROTOCOL", inference.protocol, PROTOCOLS)
        ),
        unsupervised=replace(
            unsupervised,
            methods=_spell_all(loaded, "UNSUPERVISED.METHOD", unsupervised.methods, METHODS),
            metrics=_spell_all(loaded, "UNSUPERVISED.METRICS", unsupervised.metrics, metrics),
        ),
        test=replace(
            test,
            baselines=_spell_all(loaded, "TEST.BASELINES", test.baselines, METHODS),
            metrics=_spell_all(loaded, "TEST.METRICS", test.metrics, [*metrics, "AU_METRICS"]),
        ),
    )
    for name in ("pre_filters", "post_filters"):
        try:
            parse_chain(getattr(unsupervised, name))
        except InputError as error:
            loaded.refuse(f"UNSUPERVISED.{name.upper()}", f"is wrong. {error}")
    warnings = []
    for section, data in config.data_in_use().items():
        key = data_key(section)
        data = _with_dataset_defaults(loaded, key, _spell_data(loaded, key, data))
        config = config.with_data(section, data)
        methods = {"UNSUPERVISED": config.unsupervised.methods, "TEST": config.test.baselines}
        if problem := region_problem(data.preprocess.region, methods.get(section, ())):
            loaded.refuse(f"{key}.PREPROCESS.REGION.{problem[0].upper()}", problem[1])
        warnings += _data_warnings(key, data)
    config, fold_warnings = with_folds(config, loaded)
    warnings += fold_warnings
    if config.mode == "unsupervised_method":
        return CheckedConfig(config, (*warnings, *_unsupervised_warnings(config.unsupervised.data)))
    from rppgkit.experiment.config.network import check_neural  # loads torch

    config, neural_warnings = check_neural(config, loaded.refuse, is_complete=open_checkpoint)
    return CheckedConfig(config, (*warnings, *neural_warnings))


def override_texts(overrides: Overrides) -> list[str]:
    """As `KEY=VALUE` strings."""
    if not isinstance(overrides, Mapping):
        return list(overrides)
    return [f"{key}={_as_text(value)}" for key, value in overrides.items()]


def find_plugin(name: str, config: Path) -> Path:
    """In the working folder, like any path, or else beside the config."""
    beside = config.parent / name
    return beside if beside.is_file() and not Path(name).is_file() else Path(name)


def _as_text(value: object) -> str:
    is_list = isinstance(value, tuple | list)
    return json.dumps(value, default=str, ensure_ascii=False) if is_list else str(value)


def _spell(loaded: LoadedConfig, key: str, name: str, known: Iterable[str]) -> str:
    by_folded = {spelling.casefold(): spelling for spelling in known}
    if name.casefold() not in by_folded:
        loaded.refuse(key, f"cannot be '{name}'. {offer_choices(name, by_folded.values())}")
    return by_folded[name.casefold()]


def _spell_all(
    loaded: LoadedConfig, key: str, names: Iterable[str], known: Iterable[str]
) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_spell(loaded, key, name, known) for name in names))


def _spell_data(loaded: LoadedConfig, key: str, data: Data) -> Data:
    dataset = _spell(loaded, f"{key}.DATASET", data.dataset, READERS)
    crop = data.preprocess.crop_face
    backend = _spell(
        loaded, f"{key}.PREPROCESS.CROP_FACE.BACKEND", crop.backend, [*DETECTORS, "Y5F"]
    )
    crop = replace(crop, backend=backend)
    region = data.preprocess.region
    name = _spell(loaded, f"{key}.PREPROCESS.REGION.NAME", region.name, REGIONS)
    preprocess = replace(data.preprocess, crop_face=crop, region=replace(region, name=name))
    return replace(data, dataset=dataset, preprocess=preprocess)


def _with_dataset_defaults(loaded: LoadedConfig, key: str, data: Data) -> Data:
    """Where the toolbox has no numbers to keep, its defaults would only do harm."""
    has_timing = any(
        f"{parent}.TIMING" in loaded.origins
        for parent in (key, re.sub(r"MORE_DATA.*", "DATA", key))
    )
    if not has_timing and data.dataset not in (*TOOLBOX_SUBJECTS, "Synthetic"):
        data = replace(data, timing="timestamps")
    if data.dataset == "MMPD":  # the toolbox's default lists match no recording
        unset = [f for f in MMPD_FIELDS if f"{key}.INFO.{f.key.upper()}" not in loaded.origins]
        every_code = {field.key: tuple(field.codes.values()) for field in unset}
        data = replace(data, info=replace(data.info, **every_code))
    return data


def _data_warnings(key: str, data: Data) -> list[str]:
    warnings = []
    if data.preprocess.motion_augmented and data.dataset not in MOTION_AUGMENTED:
        warnings.append(
            f"{key}: {data.dataset} has no motion-augmented variant, so its own videos are read."
        )
    if data.fs_hz > _HIGHEST_SAFE_FS_HZ:
        warnings.append(
            f"{key}: at FS {data.fs_hz:g}, the toolbox's detrending takes out much of the pulse. "
            "Set FS: 30 with TIMING: timestamps."
        )
    crop = data.preprocess.crop_face
    if crop.do_crop_face and crop.backend not in DETECTORS:
        warnings.append(
            f"{key}: there is no {crop.backend} detector, so new crops are found by the Haar "
            "cascade (HC), and differ from rPPG-Toolbox's."
        )
    warnings += mesh_warnings(sampled_region(data.preprocess), wanted_detector(data.preprocess))
    detection = crop.detection
    if data.preprocess.follows_face and (detection.dynamic or detection.use_median_face_box):
        warnings.append(
            f"{key}: the face is followed, so DO_DYNAMIC_DETECTION and USE_MEDIAN_FACE_BOX are "
            "not used."
        )
    return warnings


def _unsupervised_warnings(data: Data) -> list[str]:
    if data.preprocess.label_type != "DiffNormalized":
        return []
    return [
        "LABEL_TYPE is DiffNormalized, so the methods are scored against the label's derivative, "
        "as in rPPG-Toolbox. That favours harmonics: prefer Raw."
    ]
