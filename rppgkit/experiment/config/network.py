"""Checking that a config's network can take its clips, before any data is touched."""

from rppgkit.core.config.data import Data
from rppgkit.core.config.merging import Draft
from rppgkit.core.config.schema import data_key, split_of
from rppgkit.core.errors import InputError
from rppgkit.neural_methods.models.bigsmall import SHRINK
from rppgkit.neural_methods.registry import NETWORKS, Architecture
from rppgkit.neural_methods.training.ignored_settings import ignored_in_network, ignored_in_training


def check_network(draft: Draft, is_complete: bool) -> list[str]:
    """Gives the warnings."""
    config = draft.config
    for section, data in config.data_in_use().items():
        streams, size = data.preprocess.bigsmall, data.preprocess.bigsmall.resize
        is_used = streams.big_data_type and config.model.name in ("BigSmall", "")
        if is_used and (size.small_w * SHRINK, size.small_h * SHRINK) != (size.big_w, size.big_h):
            key = f"{data_key(section)}.PREPROCESS.BIGSMALL.RESIZE.SMALL_W"
            draft.refuse(
                key, f"and SMALL_H must be BIG_W and BIG_H over {SHRINK}, as 9 is for 144."
            )
    is_open = not (config.model.name and config.test.data.preprocess.data_types)
    if config.mode == "only_test" and is_open and not is_complete:
        return []  # the checkpoint has the rest to say
    return _check_fit(NETWORKS[config.model.name], draft)


def _check_fit(architecture: Architecture, draft: Draft) -> list[str]:
    """Refuse clips that the network cannot take, or that differ in kind between the splits."""
    config = draft.config
    sections = config.data_in_use()
    first_section = "TRAIN" if "TRAIN" in sections else "TEST"
    first = sections[first_section].preprocess
    shapes = {}
    for section, data in sections.items():
        key, preprocess = f"{data_key(section)}.PREPROCESS", data.preprocess
        if not preprocess.do_chunk:
            draft.refuse(f"{key}.DO_CHUNK", "must be True: a network takes clips of one length.")
        if not preprocess.data_types or not preprocess.label_type:
            recipe = architecture.recipe
            draft.refuse(
                f"{key}.DATA_TYPE",
                f"and LABEL_TYPE must be set. {architecture.name} was published with "
                f"[{', '.join(recipe.data_types)}] and {recipe.label_type}.",
            )
        if preprocess.data_types != first.data_types:
            draft.refuse(f"{key}.DATA_TYPE", f"must be TRAIN's, [{', '.join(first.data_types)}].")
        if split_of(section) == "TRAIN":
            check_batches_mix(sections["TRAIN"], data, data_key(section), draft)
        try:
            shapes[section] = architecture.parameter_shapes(
                config.model, preprocess, data.n_channels
            )
        except InputError as error:
            draft.refuse(key, f"is wrong. {error}")
    for section, found in shapes.items():
        if found != shapes[first_section]:
            key = f"{data_key(section)}.PREPROCESS.RESIZE"
            draft.refuse(key, f"must be TRAIN's: {architecture.name} is built for one resolution.")

    warnings = ignored_in_network(architecture, config.model, first.chunk_length)
    if config.mode == "train_and_test":
        warnings += ignored_in_training(architecture, config.model, config.train.optimizer)
        learnt = (config.train.data, *config.train.more_data)
        kinds = {
            d.preprocess.use_pseudo_label and not d.preprocess.pseudo_label_method for d in learnt
        }
        if len(kinds) > 1:
            warnings.append(
                "Training mixes pseudo labels with contact labels. The two may differ in sign and "
                "lag, and would then contradict each other. Set PREPROCESS.PSEUDO_LABEL_METHOD "
                "for every training set to align them."
            )
        for section, data in sections.items():
            warnings += label_type_warnings(first.label_type, section, data.preprocess.label_type)
    published = architecture.recipe.data_types
    if architecture.first_network and not (first.has_skincan_types or config.starting_checkpoint):
        warnings.append(
            f"With this DATA_TYPE, {architecture.name} has the layers of rppgkit's first release. "
            f"For those of its authors, set DATA_TYPE to [{', '.join(published)}]."
        )
    if len(published) == 2 and first.data_types == published[::-1]:
        warnings.append(
            f"DATA_TYPE is swapped: {architecture.name} takes [{', '.join(published)}]."
        )
    return warnings


def check_batches_mix(first: Data, other: Data, key: str, draft: Draft) -> None:
    """A batch holds clips of all training datasets."""
    if other.fs_hz != first.fs_hz:
        draft.refuse(
            f"{key}.FS", f"must be TRAIN's, {first.fs_hz:g}. TIMING: timestamps resamples to it."
        )
    for name in ("resize", "chunk_length", "label_type"):
        if getattr(other.preprocess, name) != getattr(first.preprocess, name):
            draft.refuse(f"{key}.PREPROCESS.{name.upper()}", "must be TRAIN's. Leave it out.")
    if other.n_channels != first.n_channels:
        draft.refuse(f"{key}.DATASET", "has other channels than TRAIN's. Use IBVP.DATA_MODE: RGB.")


def label_type_warnings(trained: str, section: str, scored: str) -> list[str]:
    if (trained == "DiffNormalized") == (scored == "DiffNormalized"):
        return []
    return [
        f"The network learns {trained} labels and {section}'s LABEL_TYPE is {scored}, so a "
        "derivative is compared with a pulse, as in rPPG-Toolbox. Make the two the same."
    ]
