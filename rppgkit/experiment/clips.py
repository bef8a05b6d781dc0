"""`clip_dataset`: a config's split, prepared as for an experiment and handed to the caller."""

from contextlib import suppress

from rppgkit.core.config.schema import Augment, Config, split_of
from rppgkit.core.errors import ConfigError, InputError, log
from rppgkit.dataset.preprocessing.recordings import Needs, PreparedRecording
from rppgkit.dataset.preprocessing.split import Journal, prepare_split, stop_on_failures
from rppgkit.dataset.splits.selection import Selection, select_recordings
from rppgkit.dataset.splits.subject_overlap import describe_subjects, overlap_warning
from rppgkit.experiment.config.loading import ConfigSource, Overrides, load_split
from rppgkit.experiment.pseudo_labels import junk_warnings, refuse_all_junk
from rppgkit.experiment.teacher import teach
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.training.batches import ClipSet
from rppgkit.neural_methods.training.clip_dataset import ClipDataset
from rppgkit.neural_methods.training.tasks import Context


def clip_dataset(
    config: ConfigSource, split: str = "train", overrides: Overrides = (), *, progress: bool = True
) -> ClipDataset:
    """Return one split's clips as a `torch.utils.data.Dataset`, for your own training loop.

    The videos are preprocessed into the cache now, as for `run`. Each item is a dict with `clip`
    (time, height, width, channels), `pulse` (time,), `recording` and `subject`. The dataset's `fps`
    and `is_derivative` are what `score` and `create_loss` ask for.

    Args:
        config: The path of a YAML file, or a mapping with the same keys. Only the split's DATA
            has to be there.
        split: "train", "valid" or "test". The training split has MORE_DATA and AUGMENT.
        overrides: `KEY=VALUE` strings, or a mapping from dotted keys to values.
        progress: Whether to show progress bars.
    """
    loaded, sections = load_split(config, overrides, split)
    settings, journal, split = loaded.config, Journal(progress), split_of(next(iter(sections)))
    journal.warn(*loaded.warnings)
    is_scored = split not in ("TRAIN", "VALID")
    network = settings.model.name and NETWORKS[settings.model.name].network
    others = tuple(name for name in getattr(network, "signals", ()) if name != "pulse")
    needs_label = not is_scored and not settings.learns_from_video
    needs = Needs(
        False, others, "any" if is_scored else "wave" if needs_label else "optional", teach
    )
    recordings: list[PreparedRecording] = []
    for section, data in sections.items():
        selection = select_recordings(data, section)
        if section in ("VALID", "TEST"):
            journal.warn(*_overlap_with_training(settings, section, selection))
        ready = prepare_split(selection, data, settings.num_workers, needs, journal)
        journal.warn(*junk_warnings(section, ready, data))
        recordings += ready
    stop_on_failures(journal.skipped, settings.on_error, not recordings)
    for skipped in journal.skipped:
        log.warning("Skipped %s", skipped)
    context = Context(data.fs_hz, data.preprocess.label_type == "DiffNormalized")
    augment = settings.train.augment if split == "TRAIN" else Augment()
    if augment.needs_crops and not all(recording.source for recording in recordings):
        raise ConfigError(
            "TRAIN.AUGMENT needs the raw crops, which this cache lacks. Set DO_PREPROCESS to True."
        )
    clips = ClipSet(recordings, context, only_labelled=needs_label)
    if not clips:
        refuse_all_junk(split, recordings)
    return ClipDataset(clips, None if augment == Augment() else augment)


def _overlap_with_training(config: Config, section: str, selection: Selection) -> list[str]:
    data, train = config.data_in_use()[section], config.train.data
    with suppress(InputError):  # a config need not have a training set
        if train.dataset == data.dataset and not config.allow_shared_subjects:
            learnt = describe_subjects(train, select_recordings(train, "TRAIN"))
            return overlap_warning("TRAIN", learnt, section, describe_subjects(data, selection))
    return []
