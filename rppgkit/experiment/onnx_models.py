"""`only_test` of an ONNX file: from a config to its predictions, without torch."""

from rppgkit.core.config.schema import Config
from rppgkit.core.progress import progress_bar
from rppgkit.dataset.preprocessing.recordings import Needs
from rppgkit.dataset.preprocessing.split import Journal, prepare_split, stop_on_failures
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.dataset.splits.subject_overlap import describe_subjects, overlap_warning
from rppgkit.evaluation.predictions.hdf5 import SavedPredictions
from rppgkit.experiment.pseudo_labels import announce_teacher, junk_warnings
from rppgkit.experiment.teacher import teach
from rppgkit.experiment.unsupervised import pipelines, predict_baselines
from rppgkit.neural_methods.inference.onnx_recording import predict_recording
from rppgkit.neural_methods.weights.loading import open_onnx


def predict_onnx(config: Config, journal: Journal) -> SavedPredictions:
    data, path = config.test.data, config.inference.model_path
    model, selection = open_onnx(path), select_recordings(data, "TEST")
    tested = describe_subjects(data, selection)
    for earlier in model.description.seen:
        journal.warn(*overlap_warning("the checkpoint's training", earlier, "TEST", tested))
    teacher = announce_teacher(data, journal)

    other_signals = tuple(name for name in model.description.signals if name != "pulse")
    needs = Needs(bool(config.test.baselines), other_signals, teacher=teach)
    recordings = prepare_split(selection, data, config.num_workers, needs, journal)
    journal.warn(*junk_warnings("TEST", recordings, data))
    stop_on_failures(journal.skipped, config.on_error, not recordings)
    watched = progress_bar(
        recordings, "testing", "recordings", show=journal.shows_progress, total=len(recordings)
    )
    predictions = [predict_recording(model, recording, data) for recording in watched]
    baselines = pipelines(config.test.baselines, config)
    predictions += predict_baselines(baselines, recordings, data, journal)
    return SavedPredictions(predictions, device="cpu", tested_checkpoint=path, teacher=teacher)
