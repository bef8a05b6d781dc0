"""The process that does one job: it reads the job on standard input, and answers on its output."""

import json
import logging
import os
import signal
import sys
import threading
import time
import traceback
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from filelock import FileLock

from rppgkit.core.collector import collect_sparingly
from rppgkit.core.config.merging import dump_config
from rppgkit.core.config.schema import Config
from rppgkit.core.config.settings import from_tree
from rppgkit.core.files.output_folder import LOCK
from rppgkit.core.files.writing import write_files
from rppgkit.core.plugins import load_plugins
from rppgkit.dataset.preprocessing.split import Journal
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.dataset.splits.subject_overlap import check_splits, describe_subjects
from rppgkit.dataset.workers import wait_for_end
from rppgkit.experiment import runner
from rppgkit.runs.folder import claim_folder, write_run_files
from rppgkit.sweeps import jobs
from rppgkit.sweeps.jobs import Failure, Job
from rppgkit.sweeps.preparation import prepare

_SAVING_S = 30


def main() -> None:
    collect_sparingly()
    job = Job(**json.loads(sys.stdin.buffer.readline()))
    threading.Thread(target=_exit_with_parent, args=[int(sys.argv[1])], daemon=True).start()
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a plug-in prints goes to the log
    logging.basicConfig(format="warning: %(message)s")
    failure = None
    try:
        _do(job)
    except Exception as error:
        traceback.print_exception(error)
        failure = asdict(Failure.of(error))
    print(json.dumps(failure), file=answers, flush=True)


def _exit_with_parent(parent_pid: int) -> None:
    # Not by waiting on standard input: on Windows, that blocks the loading of DLLs.
    wait_for_end(parent_pid)
    signal.raise_signal(signal.SIGTERM)  # at which a training saves its progress
    time.sleep(_SAVING_S)
    os._exit(1)


def _do(job: Job) -> None:
    folder = Path(job.folder)
    load_plugins(job.plugins)
    # A cluster may still be running this job for a sweep that was stopped.
    with FileLock(folder / LOCK):
        if job.kind == jobs.PREPARE:
            prepare(job)
        elif not job.is_done():
            (folder / jobs.MARK).unlink(missing_ok=True)
            config, journal = from_tree(Config, job.content["config"]), Journal(progress=True)
            config = replace(config, device=job.device or config.device)
            journal.warn(*job.content["warnings"])
            facts = (_train if job.kind == jobs.TRAIN else _test)(job, config, journal)
            mark = {"format": jobs.FORMAT_VERSION, "settings": job.settings, "inputs": job.inputs}
            write_files({folder / jobs.MARK: json.dumps(mark | facts, indent=2).encode()})


def _train(job: Job, config: Config, journal: Journal) -> dict[str, Any]:
    from rppgkit.evaluation.plots.training import draw_training
    from rppgkit.experiment.neural import predict_neural

    folder = Path(job.folder)
    saved, history = predict_neural(config, folder, journal, will_test=False)
    assert history and saved.training
    write_run_files(folder, dump_config(config), draw_training(history), {})
    journal.warn(*(f"Skipped {entry}" for entry in journal.skipped))
    return {
        "files": [saved.training["checkpoint"]],
        "training": saved.training,
        "warnings": journal.warnings,
    }


def _test(job: Job, config: Config, journal: Journal) -> dict[str, Any]:
    folder, training = Path(job.folder), None
    claim_folder(folder)
    if job.model:
        mark = jobs.read_mark(Path(job.model))
        checkpoint = Path(job.model, mark["training"]["checkpoint"])
        training = {
            **mark["training"],
            "checkpoint": Path(os.path.relpath(checkpoint, folder)).as_posix(),
        }
        journal.warn(*mark["warnings"])
        _refuse_shared_subjects(config, checkpoint)
        config = replace(
            config,
            mode="only_test",
            inference=replace(config.inference, model_path=str(checkpoint)),
        )
    saved, _ = runner.predict(config, folder, journal)
    if training:
        saved = replace(saved, training=training, tested_checkpoint=None)
    run = runner.score(replace(saved, cell=job.content["cell"]), None, config, folder, journal)
    return {"files": ["summary.json", "predictions.h5", *run.tables]}


def _refuse_shared_subjects(config: Config, checkpoint: Path) -> None:
    """As one `train_and_test` run would. A test of a checkpoint alone only warns."""
    from rppgkit.neural_methods.weights.checkpoint import read_checkpoint

    training, data = read_checkpoint(checkpoint).description.training, config.test.data
    tested = describe_subjects(data, select_recordings(data, "TEST"))
    for learnt in (training, *training["more"]):
        check_splits({"TRAIN": learnt, "TEST": tested}, config.allow_shared_subjects)


if __name__ == "__main__":
    main()
