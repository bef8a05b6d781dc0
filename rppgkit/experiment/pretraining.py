"""PRETRAIN: the config of a first training, on synthetic video that is like the training set."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rppgkit.core.config.schema import Config, Pretrain, split_of
from rppgkit.dataset.faces.face import BOX_WIDTHS
from rppgkit.dataset.preprocessing.recordings import PreparedRecording
from rppgkit.dataset.preprocessing.split import Journal
from rppgkit.dataset.splits.selection import Selection
from rppgkit.dataset.synthesis import real_subjects
from rppgkit.neural_methods.inference.attention_maps import attention_mapper

# Drawn any smaller, a face would have too few pixels to move smoothly.
_LEAST_SIDE_PX = 72


def pretraining_config(
    config: Config,
    selections: Mapping[str, Selection],
    recordings: Sequence[PreparedRecording],
    journal: Journal,
) -> Config:
    """Faces and rates come from the training subjects alone, and so follow any fold."""
    own, data, usual = config.pretrain, config.train.data, Pretrain().synthetic
    settings, preprocess = own.synthetic, data.preprocess
    if own.rates == "kde":
        settings = replace(settings, kde_rates_bpm=real_subjects.label_rates_bpm(recordings, data))
    if all(recording.survey and recording.survey.is_grey for recording in recordings):
        settings = replace(settings, spectrum="nir")
    if own.attention or not settings.faces:
        learnt = [selection for name, selection in selections.items() if split_of(name) == "TRAIN"]
        faces = (
            real_subjects.given_faces(settings)
            if settings.faces
            else real_subjects.subjects_faces(learnt, journal)
        )
        map_of = attention_mapper(Path(own.attention)) if own.attention else None
        folder = real_subjects.write_faces(faces, map_of, Path(data.cached_path))
        settings = replace(settings, faces=str(folder))
    crop_face = preprocess.crop_face
    if crop_face.do_crop_face and (settings.size, settings.face_width) == (
        usual.size,
        usual.face_width,
    ):
        # Drawing the crop alone is many times faster, and no detector can fail on it.
        box_widths = BOX_WIDTHS * (crop_face.large_box_coef if crop_face.use_large_face_box else 1)
        side_px = max(_LEAST_SIDE_PX, preprocess.resize.height + preprocess.resize.height % 2)
        settings = replace(
            settings, size=(side_px,), face_width=(0.93 / box_widths, 1.07 / box_widths)
        )
        crop_face = replace(crop_face, do_crop_face=False)
    drawn = data.for_another_dataset()
    preprocess = replace(
        drawn.preprocess, crop_face=crop_face, use_pseudo_label=False, pseudo_label_method=""
    )
    drawn = replace(
        drawn,
        dataset="Synthetic",
        cache_format="compact",
        synthetic=settings,
        preprocess=preprocess,
    )
    train = replace(
        config.train,
        data=drawn,
        more_data=(),
        objective="supervised",  # drawn video has its labels
        epochs=own.epochs or config.train.epochs,
        lr=own.lr or config.train.lr,
    )
    return replace(config, train=train, test=replace(config.test, use_last_epoch=True))
