"""`synth`: writing a synthetic dataset, or a moved copy of a real one."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rppgkit.core.config import layers
from rppgkit.core.config.data import FRAME_RATE, Data, Preprocess, Resize
from rppgkit.core.config.settings import from_tree, settings_of, to_tree
from rppgkit.core.config.synthetic import Synthetic
from rppgkit.core.errors import ConfigError, InputError, offer_choices
from rppgkit.core.names import abridged
from rppgkit.core.plugins import load_plugins
from rppgkit.dataset.preprocessing.recordings import Needs
from rppgkit.dataset.preprocessing.split import Journal, prepare_split, stop_on_failures
from rppgkit.dataset.readers.synthetic import references_of
from rppgkit.dataset.readers.terms import HIDDEN_FACE, may_be_shown
from rppgkit.dataset.recording import Recording
from rppgkit.dataset.splits.people import people_of
from rppgkit.dataset.splits.selection import Selection, select_recordings
from rppgkit.dataset.synthesis import real_subjects
from rppgkit.dataset.synthesis.dataset_folder import (
    Row,
    WrittenDataset,
    begin_dataset,
    claim_dataset,
    reading_section,
    write_dataset,
    write_label,
)
from rppgkit.dataset.synthesis.face_video import FaceVideo
from rppgkit.dataset.synthesis.moved_dataset import write_moved
from rppgkit.dataset.synthesis.subjects import draw_subjects
from rppgkit.experiment.config.loading import load_config, override_texts

Pathlike = str | os.PathLike[str]

_OF_MOVED = ("seed", "motion", "motion_strength", "drivers")
# A face that fills this much of the frame is a crop already, in which a detector may fail.
_CROP_WIDTH = 0.55


def synth(
    out: Pathlike,
    *,
    fps: float = 30.0,
    like: Pathlike | None = None,
    rates: str | None = None,
    attention: Pathlike | None = None,
    augment: Pathlike | None = None,
    workers: int = 0,
    progress: bool = True,
    **settings: Any,
) -> WrittenDataset:
    """Write a dataset of videos with a known pulse.

    Args:
        out: A new or empty folder.
        fps: The videos' frame rate.
        like: A config whose training subjects give the faces and the heart rates.
        rates: "uniform", or "kde" for the density of the rates in `like`, which is its default.
        attention: A DeepPhys or TS-CAN checkpoint, whose attention places the pulse.
        augment: A config, a manifest, a video or a folder of them, whose recordings are copied with
            more motion.
        workers: The number of processes. With 0, it is chosen to suit the machine.
        progress: Whether to show progress bars.
        **settings: The keys of SYNTHETIC, in lower case.

    Returns:
        A record with the dataset's `folder`, its `manifest`, a `config` that runs unsupervised
        methods on it, and the number of `recordings`.
    """
    load_plugins()
    folder, journal = Path(out), Journal(progress)
    given = {name: value for name, value in settings.items() if value is not None}
    given = {
        "motion": "driven" if "drivers" in given else "talking,rotation" if augment else "still"
    } | given
    chosen = _settings(given)
    if not fps or not FRAME_RATE.allows(fps):
        raise InputError(f"--fps must be {FRAME_RATE.wording}, but is {fps:g}.")
    if rates not in (None, "uniform") and (rates != "kde" or not like):
        raise InputError("--rates is uniform, or kde together with --like CONFIG.")
    claim_dataset(folder)
    if augment:
        others = [
            *given.keys() - _OF_MOVED,
            *["like"] * bool(like),
            *["attention"] * bool(attention),
        ]
        if others or "still" in chosen.motion:
            name = min(others, default="motion still").replace("_", "-")
            raise InputError(f"--augment only adds motion, so --{name} has no use. Leave it out.")
        return _augment(Path(augment), chosen, folder, workers, journal)
    faces = None
    if like:
        data, selection = _learnt_from(Path(like))
        if not chosen.faces:
            faces = real_subjects.subjects_faces([_to_be_shown(data, selection, journal)], journal)
        if rates != "uniform":
            prepared = prepare_split(selection, data, workers, Needs(traces=False), journal)
            stop_on_failures(journal.skipped, "stop", not prepared)
            chosen = replace(chosen, kde_rates_bpm=real_subjects.label_rates_bpm(prepared, data))
    if faces or attention:
        map_of = None
        if attention:  # loads torch
            from rppgkit.neural_methods.inference.attention_maps import attention_mapper

            map_of = attention_mapper(Path(attention))
        begin_dataset(folder, {})
        written = real_subjects.write_faces(
            faces or real_subjects.given_faces(chosen), map_of, folder
        )
        chosen = replace(chosen, faces=str(written))
    videos = {
        f"subject{number}": video for number, video in enumerate(draw_subjects(chosen, fps), 1)
    }
    if (top_bpm := max(video.pulse.hr_bpm for video in videos.values())) >= 30 * fps:
        raise InputError(f"At {fps:g} frames a second, {top_bpm:.0f} bpm cannot show. Raise --fps.")
    begin_dataset(folder, {"fps": fps, "settings": to_tree(chosen, whole=True)})
    section = reading_section(
        fps, chosen.spectrum == "nir", chosen.face_width[0] >= _CROP_WIDTH or min(chosen.size) < 100
    )
    items = {name: (name, video) for name, video in videos.items()}
    return write_dataset(
        folder, partial(_write_drawn, folder=folder.absolute()), items, section, workers, progress
    )


def _settings(given: dict[str, Any]) -> Synthetic:
    """Checked as a config's would be."""
    keys, values = {entry.attribute: entry.key for entry in settings_of(Synthetic)}, {}
    for name, value in given.items():
        if name not in keys:
            raise InputError(f"synth has no setting '{name}'. {offer_choices(name, keys)}")
        key = f"TRAIN.DATA.SYNTHETIC.{keys[name]}"
        try:
            values[keys[name]] = layers.read_override(*override_texts({key: value})).value
        except ConfigError as error:
            raise InputError(_flag(name) + str(error).rpartition(key)[2]) from error
    chosen = from_tree(Synthetic, values)
    if problem := chosen.problem():
        raise InputError(f"{_flag(problem[0])} {problem[1]}")
    return chosen


def _flag(name: str) -> str:
    return f"--{name.lower().replace('_', '-')}"


def _learnt_from(path: Path) -> tuple[Data, Selection]:
    """A config's training set, or its only one. Never the test set of a training."""
    if path.suffix.lower() in (".yaml", ".yml"):
        config = load_config(path).config
        if config.k_fold.count and not config.k_fold.index:
            raise InputError(
                f"{path}: each of its folds trains on other subjects. Set K_FOLD.INDEX."
            )
        section, data = next(iter(config.data_in_use().items()))
    else:
        whole = Preprocess(do_chunk=False, resize=Resize(8, 8))
        section, data = (
            "TRAIN",
            Data(
                "Custom",
                str(path),
                30.0,
                timing="timestamps",
                cache_format="compact",
                preprocess=whole,
            ),
        )
    return data, select_recordings(data, section)


def _write_drawn(named: tuple[str, FaceVideo], folder: Path) -> Row:
    name, video = named
    paths = {
        "video": f"videos/{name}{'.mp4' if video.crf else '.avi'}",
        "label": f"labels/{name}.csv",
    }
    video.write(folder / paths["video"])
    labels = {
        key: replace(own, values=own.values.round(6)) for key, own in references_of(video).items()
    }
    write_label(folder / paths["label"], labels)
    facts = {
        "face": Path(video.portrait.source).stem,
        "motion": video.motion.kind,
        "hr_bpm": round(video.pulse.hr_bpm, 2),
        "skin_tone": round(video.look.skin_tone, 1),
    }
    return {**paths, "subject": name, **facts}


def _to_be_shown(data: Data, selection: Selection, journal: Journal) -> Selection:
    shown = [r for r in selection.recordings if may_be_shown(data.dataset, r)]
    if not shown:
        raise InputError(f"{data.dataset}'s terms bar all these faces. Give others with --faces.")
    if barred := {r.subject for r in selection.recordings} - {r.subject for r in shown}:
        journal.warn(f"The faces of {abridged(sorted(barred))} may not be shown, so are left out.")
    return replace(selection, recordings=shown)


def _marked(data: Data, recording: Recording) -> Recording:
    """A copy belongs to no dataset, so its manifest has to say whose face is barred."""
    mark = {} if may_be_shown(data.dataset, recording) else HIDDEN_FACE
    return replace(recording, conditions={**recording.conditions, **mark})


def _augment(
    source: Path, settings: Synthetic, folder: Path, n_workers: int, journal: Journal
) -> WrittenDataset:
    data, selection = _learnt_from(source)
    journal.warn(*selection.warnings)
    videos = enumerate(selection.recordings, 1)
    items = {r.id: (n, _marked(data, r)) for n, r in videos if isinstance(r, Recording)}
    if not items:
        raise InputError(
            f"{source}: only its cache is there, and --augment needs the videos. Set DO_PREPROCESS "
            "to True."
        )
    if any(r.path and r.path.resolve().is_relative_to(folder.resolve()) for _, r in items.values()):
        raise InputError(f"{folder}: it holds the videos to be moved. Give --out another folder.")
    people, used = people_of(data), {key: getattr(settings, key) for key in _OF_MOVED}
    begin_dataset(
        folder, {"augmented": people["dataset"], "source": people["source"], "settings": used}
    )
    write = partial(write_moved, settings=settings, folder=folder.absolute())
    return write_dataset(
        folder, write, items, reading_section(data.fs_hz), n_workers, journal.progress
    )
