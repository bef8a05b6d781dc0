"""Filling a config in: its checkpoint's settings, its names' spelling, its datasets' defaults."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rppgkit.core.config.data import FRAME_SKIN_TYPE, PARSER_MISSING, SKIN_REGION, Data, Resize
from rppgkit.core.config.layers import Assignment
from rppgkit.core.config.merging import Draft, merge_config
from rppgkit.core.config.schema import Config, data_key
from rppgkit.core.errors import offer_choices
from rppgkit.core.plugins import load_plugins
from rppgkit.dataset.faces.backends import spelled
from rppgkit.dataset.faces.regions import REGIONS
from rppgkit.dataset.readers import READERS, TOOLBOX_SUBJECTS
from rppgkit.dataset.readers.mmpd import FIELDS as MMPD_FIELDS, Field as MmpdField
from rppgkit.dataset.splits.k_fold import sections_with_people_of, with_folds
from rppgkit.evaluation.metrics import METRICS
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.experiment.config.objective import fill_in_objective
from rppgkit.experiment.config.trained_model import (
    check_onnx,
    inherited_settings,
    runs_onnx,
    training_data_warnings,
    with_skincan_inputs,
)
from rppgkit.neural_methods.weights.catalogue import release_named
from rppgkit.neural_methods.weights.foreign_models import StatefulModel
from rppgkit.neural_methods.weights.loading import AnyOnnxModel, open_onnx
from rppgkit.unsupervised_methods.registry import METHODS

if TYPE_CHECKING:
    from rppgkit.neural_methods.weights.checkpoint import Checkpoint

PLOTS_METRIC = "BA"
PIPELINES = "UNSUPERVISED.PIPELINES"


def fill_in(assignments: Sequence[Assignment], path: Path, open_checkpoint: bool) -> Draft:
    draft = merge_config(assignments, path)
    plugins = tuple(str(find_plugin(name, path)) for name in draft.config.plugins)
    load_plugins(plugins)
    start = _starting_model(draft.config) if open_checkpoint else None
    if start:
        draft = merge_config(assignments, path, inherited_settings(start.description, draft.config))
    draft.config = replace(draft.config, plugins=plugins)
    _spell_names(draft)
    fill_in_objective(draft)
    is_bigsmall = draft.config.uses_network and draft.config.model.name in ("BigSmall", "")
    for section, data in draft.config.data_in_use().items():
        key = data_key(section)
        data = _with_dataset_defaults(draft, key, _spell_data(draft, key, data))
        if is_bigsmall and data.preprocess.bigsmall.big_data_type:
            data = _with_bigsmall_streams(section, data)
        if start:
            data = with_skincan_inputs(start.description, data, draft)
        if draft.config.uses_network:
            data = _with_skin_mask(data, draft, start)
        draft.config = draft.config.with_data(section, data)
    if draft.config.k_fold.count:
        _deal_folds(draft)
    if isinstance(start, AnyOnnxModel):
        draft.warnings += start.warnings
        check_onnx(draft, start.description, follows_clock=isinstance(start, StatefulModel))
    if start:
        draft.warnings += training_data_warnings(start.description, draft.config)
    return draft


def _starting_model(config: Config) -> "AnyOnnxModel | Checkpoint | None":
    if runs_onnx(config):
        return open_onnx(config.inference.model_path, config.model.name)
    if not config.starting_checkpoint:
        return None
    from rppgkit.experiment.config.checkpoint import starting_checkpoint  # loads torch

    return starting_checkpoint(config)


def find_plugin(name: str, config: Path) -> Path:
    """In the working folder, like any path, or else beside the config."""
    beside = config.parent / name
    return beside if beside.is_file() and not Path(name).is_file() else Path(name)


def _spell_names(draft: Draft) -> None:
    config, metrics = draft.config, [*METRICS, PLOTS_METRIC]
    inference, unsupervised, test = config.inference, config.unsupervised, config.test
    pipelines = tuple(
        replace(own, name=own.name or method, method=method)
        for number, own in enumerate(unsupervised.pipelines, 1)
        for method in [_spell(draft, f"{PIPELINES}[{number}].METHOD", own.method, METHODS)]
    )
    methods = [*METHODS, *(own.name for own in pipelines)]
    network = config.model.name
    if network and config.uses_network and not runs_onnx(config):
        from rppgkit.neural_methods.registry import NETWORKS  # loads torch

        if network not in NETWORKS and release_named(network):
            draft.refuse(
                "MODEL.NAME",
                f"cannot be '{network}', which names trained weights. Give that name under "
                "INFERENCE.MODEL_PATH, with TOOLBOX_MODE: only_test.",
            )
        if network not in NETWORKS:  # which knows aliases too
            draft.refuse("MODEL.NAME", f"cannot be '{network}'. {offer_choices(network, NETWORKS)}")
        network = NETWORKS.spelling(network)
    draft.config = replace(
        config,
        model=replace(config.model, name=network),
        inference=replace(
            inference, protocol=_spell(draft, "INFERENCE.PROTOCOL", inference.protocol, PROTOCOLS)
        ),
        unsupervised=replace(
            unsupervised,
            methods=_spell_all(draft, "UNSUPERVISED.METHOD", unsupervised.methods, methods),
            pipelines=pipelines,
            metrics=_spell_all(draft, "UNSUPERVISED.METRICS", unsupervised.metrics, metrics),
        ),
        test=replace(
            test,
            baselines=_spell_all(draft, "TEST.BASELINES", test.baselines, methods),
            metrics=_spell_all(draft, "TEST.METRICS", test.metrics, [*metrics, "AU_METRICS"]),
        ),
    )


def _spell(draft: Draft, key: str, name: str, known: Iterable[str]) -> str:
    by_folded = {spelling.casefold(): spelling for spelling in known}
    if name.casefold() not in by_folded:
        draft.refuse(key, f"cannot be '{name}'. {offer_choices(name, by_folded.values())}")
    return by_folded[name.casefold()]


def _spell_all(
    draft: Draft, key: str, names: Iterable[str], known: Iterable[str]
) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_spell(draft, key, name, known) for name in names))


def _spell_data(draft: Draft, key: str, data: Data) -> Data:
    dataset = data.dataset and _spell(draft, f"{key}.DATASET", data.dataset, READERS)
    crop = data.preprocess.crop_face
    try:
        crop = replace(crop, backend=spelled(crop.backend))
    except ValueError as error:
        draft.refuse(f"{key}.PREPROCESS.CROP_FACE.BACKEND", str(error))
    region = data.preprocess.region
    name = _spell(draft, f"{key}.PREPROCESS.REGION.NAME", region.name, REGIONS)
    preprocess = replace(data.preprocess, crop_face=crop, region=replace(region, name=name))
    return replace(data, dataset=dataset, preprocess=preprocess)


def _with_dataset_defaults(draft: Draft, key: str, data: Data) -> Data:
    """Where the toolbox has no numbers to keep, its defaults would only do harm."""
    has_timing = any(
        f"{parent}.TIMING" in draft.origins for parent in (key, re.sub(r"MORE_DATA.*", "DATA", key))
    )
    if not has_timing and data.dataset not in (*TOOLBOX_SUBJECTS, "Synthetic"):
        data = replace(data, timing="timestamps")
    if data.dataset == "MMPD":
        codes = {field.key: _mmpd_codes(draft, key, data, field) for field in MMPD_FIELDS}
        data = replace(data, info=replace(data.info, **codes))
    return data


def _mmpd_codes(draft: Draft, data_key: str, data: Data, field: MmpdField) -> tuple[int, ...]:
    """A name, as the files have it, stands for its code. It would otherwise match nothing."""
    key = f"{data_key}.INFO.{field.key.upper()}"
    if key not in draft.origins:  # the toolbox's default lists match no recording
        return tuple(field.codes.values())
    return tuple(
        value
        if isinstance(value, int) and value is not False
        else field.codes[_spell(draft, key, str(value), field.codes)]
        for value in getattr(data.info, field.key)
    )


def _with_skin_mask(data: Data, draft: Draft, start: "AnyOnnxModel | Checkpoint | None") -> Data:
    """Name the mask, so that caches and checkpoints record it. One without a name is the hull.

    The first release's data type keeps the hull, and with it that release's caches and trainings.
    """
    preprocess = data.preprocess
    if not preprocess.masks_skin or preprocess.region.name != "crop":
        return data
    region = preprocess.region
    if draft.config.starting_checkpoint:
        trained = start.description.preprocess if start else preprocess
        if trained.lacks_parser and PARSER_MISSING not in draft.warnings:
            draft.warnings.append(PARSER_MISSING)
        region = trained.kept_mask or region
    elif FRAME_SKIN_TYPE in preprocess.data_types:
        region = replace(region, name=SKIN_REGION)
    return replace(data, preprocess=replace(preprocess, region=region))


def _with_bigsmall_streams(section: str, data: Data) -> Data:
    """Both streams are kept at the big size, and the network shrinks the small one."""
    streams = data.preprocess.bigsmall
    size = streams.resize
    preprocess = replace(
        data.preprocess,
        data_types=streams.big_data_type + streams.small_data_type,
        resize=Resize(size.big_w, size.big_h),
        # The toolbox's configs ask for pseudo labels here too, and yet it tests on the sensor's.
        use_pseudo_label=data.preprocess.use_pseudo_label
        and (section, data.dataset) != ("TEST", "BP4DPlusBigSmall"),
    )
    return replace(data, preprocess=preprocess)


def _deal_folds(draft: Draft) -> None:
    """Every split that has the scored people gets its share of them."""
    config = draft.config
    folded = sections_with_people_of(list(config.data_in_use().values())[-1], config)
    if len({(data.begin, data.end) for data in folded.values()}) > 1:
        folded = {name: replace(data, begin=0.0, end=1.0) for name, data in folded.items()}
        draft.warnings.append(
            "K_FOLD divides all subjects: the splits' BEGIN and END are not applied."
        )
    draft.config = with_folds(config, folded, config.k_fold.count, config.k_fold.index)
