"""Checking that a config's network can take its clips, before any data is touched."""

import dataclasses
from typing import NoReturn, Protocol

from rppgkit.core.config.data import Data, Resize
from rppgkit.core.config.schema import Config, data_key, split_of
from rppgkit.core.errors import InputError, offer_choices
from rppgkit.neural_methods.models.bigsmall import SHRINK
from rppgkit.neural_methods.registry import NETWORKS, Architecture
from rppgkit.neural_methods.training.ignored_settings import ignored_in_network, ignored_in_training


class Refuse(Protocol):
    def __call__(self, key: str, problem: str) -> NoReturn: ...


def check_neural(config: Config, refuse: Refuse, is_complete: bool) -> tuple[Config, list[str]]:
    """The config with the network's name and BigSmall's streams resolved, and its warnings.

    `is_complete` is False while a checkpoint that could fill in settings has not been opened.
    """
    name = config.model.name
    if name and name not in NETWORKS:
        refuse("MODEL.NAME", f"cannot be '{name}'. {offer_choices(name, NETWORKS)}")
    name = name and NETWORKS.spelling(name)
    config = dataclasses.replace(config, model=dataclasses.replace(config.model, name=name))
    for section, data in config.data_in_use().items():
        if name in ("BigSmall", "") and data.preprocess.bigsmall.big_data_type:
            data = _with_bigsmall_streams(data, section, refuse)
            config = config.with_data(section, data)
    is_open = not (name and config.test.data.preprocess.data_types)
    if config.mode == "only_test" and is_open and not is_complete:
        return config, []  # the checkpoint has the rest to say
    return config, _check_fit(NETWORKS[name], config, refuse)


def _with_bigsmall_streams(data: Data, section: str, refuse: Refuse) -> Data:
    """Both streams are kept at the big size, and the network shrinks the small one."""
    streams = data.preprocess.bigsmall
    size = streams.resize
    if (size.small_w * SHRINK, size.small_h * SHRINK) != (size.big_w, size.big_h):
        key = f"{data_key(section)}.PREPROCESS.BIGSMALL.RESIZE.SMALL_W"
        refuse(key, f"and SMALL_H must be BIG_W and BIG_H over {SHRINK}, as 9 is for 144.")
    preprocess = dataclasses.replace(
        data.preprocess,
        data_types=streams.big_data_type + streams.small_data_type,
        resize=Resize(size.big_w, size.big_h),
        # The toolbox's configs ask for pseudo labels here too, and yet it tests on the sensor's.
        use_pseudo_label=data.preprocess.use_pseudo_label
        and (section, data.dataset) != ("TEST", "BP4DPlusBigSmall"),
    )
    return dataclasses.replace(data, preprocess=preprocess)


def _check_fit(architecture: Architecture, config: Config, refuse: Refuse) -> list[str]:
    """Refuse clips that the network cannot take, or that differ in kind between the splits."""
    sections = config.data_in_use()
    first_section = "TRAIN" if "TRAIN" in sections else "TEST"
    first = sections[first_section].preprocess
    shapes = {}
    for section, data in sections.items():
        key, preprocess = f"{data_key(section)}.PREPROCESS", data.preprocess
        if not preprocess.do_chunk:
            refuse(f"{key}.DO_CHUNK", "must be True: a network takes clips of one length.")
        if not preprocess.data_types or not preprocess.label_type:
            recipe = architecture.recipe
            refuse(
                f"{key}.DATA_TYPE",
                f"and LABEL_TYPE must be set. {architecture.name} was published with "
                f"[{', '.join(recipe.data_types)}] and {recipe.label_type}.",
            )
        if preprocess.data_types != first.data_types:
            refuse(f"{key}.DATA_TYPE", f"must be TRAIN's, [{', '.join(first.data_types)}].")
        if split_of(section) == "TRAIN":
            _check_batches_mix(sections["TRAIN"], data, data_key(section), refuse)
        try:
            shapes[section] = architecture.parameter_shapes(
                config.model, preprocess, data.n_channels
            )
        except InputError as error:
            refuse(key, f"is wrong. {error}")
    for section, found in shapes.items():
        if found != shapes[first_section]:
            key = f"{data_key(section)}.PREPROCESS.RESIZE"
            refuse(key, f"must be TRAIN's: {architecture.name} is built for one size.")

    warnings = ignored_in_network(architecture, config.model, first.chunk_length)
    if config.mode == "train_and_test":
        warnings += ignored_in_training(architecture, config.model, config.train.optimizer)
        learnt = (config.train.data, *config.train.more_data)
        if len({data.preprocess.use_pseudo_label for data in learnt}) > 1:
            warnings.append(
                "Training mixes pseudo labels with contact labels. The two may differ in sign and "
                "lag, and then teach against each other: 'rppgkit inspect' shows by how much."
            )
        for section, data in sections.items():
            warnings += label_type_warnings(first.label_type, section, data.preprocess.label_type)
    published = architecture.recipe.data_types
    if len(published) == 2 and first.data_types == published[::-1]:
        warnings.append(
            f"DATA_TYPE is swapped: {architecture.name} takes [{', '.join(published)}]."
        )
    return warnings


def _check_batches_mix(first: Data, other: Data, key: str, refuse: Refuse) -> None:
    """A batch holds clips of all training datasets."""
    if other.fs_hz != first.fs_hz:
        refuse(
            f"{key}.FS", f"must be TRAIN's, {first.fs_hz:g}. TIMING: timestamps resamples to it."
        )
    for name in ("resize", "chunk_length", "label_type"):
        if getattr(other.preprocess, name) != getattr(first.preprocess, name):
            refuse(f"{key}.PREPROCESS.{name.upper()}", "must be TRAIN's. Leave it out.")
    if other.n_channels != first.n_channels:
        refuse(f"{key}.DATASET", "has other channels than TRAIN's. Use IBVP.DATA_MODE: RGB.")


def label_type_warnings(trained: str, section: str, scored: str) -> list[str]:
    if (trained == "DiffNormalized") == (scored == "DiffNormalized"):
        return []
    return [
        f"The network learns {trained} labels and {section}'s LABEL_TYPE is {scored}, so a "
        "derivative is compared with a pulse, as in rPPG-Toolbox. Make the two the same."
    ]
