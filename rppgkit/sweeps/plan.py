"""From a sweep's cells to its jobs: each dataset prepared once, each model trained once."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from rppgkit.core.config.data import Data
from rppgkit.core.config.schema import Config, Inference, Test, Unsupervised
from rppgkit.core.config.settings import to_tree
from rppgkit.core.errors import ConfigError, InputError
from rppgkit.core.names import digest, file_safe
from rppgkit.core.plugins import loaded_files
from rppgkit.dataset.cache.crop_tier import crop_folder
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.experiment.config.loading import LoadedConfig
from rppgkit.experiment.runner import settings_digest
from rppgkit.runs.sweep_record import describe
from rppgkit.sweeps import jobs
from rppgkit.sweeps.cells import Cell, cells_of
from rppgkit.sweeps.configs import cell_config, check_axes, trains_on_test
from rppgkit.sweeps.entries import TRAINED
from rppgkit.sweeps.inputs import Fingerprints
from rppgkit.sweeps.jobs import Failure, Job
from rppgkit.sweeps.matrix import Matrix

# The settings of a folder of crops that have no bearing on which frames are decoded.
_OF_THE_CUT = ("CROP_FACE", "RESIZE", "REGION")


@dataclass
class Plan:
    """`jobs` are those still to do. `failures` has the cells that cannot start, by folder.

    `sections` has the DATA that the jobs read, each with its section's name.
    """

    cells: dict[str, Cell] = field(default_factory=dict)
    left_out: list[Cell] = field(default_factory=list)
    jobs: list[Job] = field(default_factory=list)
    failures: dict[str, Failure] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    sections: dict[Data, str] = field(default_factory=dict)

    def missing_data(self) -> list[str]:
        """Why the recordings of the jobs cannot be found. No video is opened."""
        reasons = []
        for data, section in self.sections.items():
            try:
                if data.dataset != "Synthetic":
                    select_recordings(data, section)
            except InputError as error:
                reasons.append(str(error))
        return list(dict.fromkeys(reasons))


def plan_sweep(matrix: Matrix, folder: Path) -> Plan:
    """Every cell's config is checked before any job starts."""
    check_axes(matrix)
    plan, configs = Plan(), {}
    for cell in cells_of(matrix):
        place = str(folder.absolute() / "cells" / cell.name)
        try:
            checked = cell_config(cell, matrix)
        except ConfigError:
            raise
        except InputError as error:  # a checkpoint that cannot be read
            plan.cells[place], plan.failures[place] = cell, Failure.of(error)
            continue
        if trains_on_test(checked.config):
            plan.left_out.append(cell)
        else:
            plan.cells[place], configs[place] = cell, checked
            plan.warnings += [w for w in checked.warnings if w not in plan.warnings]
    if not plan.cells:
        raise ConfigError(
            f"{matrix.path}: every cell would be tested on people that it is trained on. Give the "
            "sets ranges of BEGIN and END that do not overlap, or use FOLDS."
        )
    fingerprints = Fingerprints(folder)
    work: dict[str, tuple[Job, dict[str, Data]]] = {}
    for place, checked in configs.items():
        own = _jobs_of(plan.cells[place], checked, Path(place), fingerprints)
        if not own[-1][0].is_done():
            work |= {
                job.folder: (job, data)
                for job, data in own
                if job.folder not in work and not job.is_done()
            }
    plan.sections = {data: name for _, read in work.values() for name, data in read.items()}
    plan.jobs = _with_preparation(list(work.values()), folder.absolute())
    return plan


def _jobs_of(
    cell: Cell, checked: LoadedConfig, place: Path, fingerprints: Fingerprints
) -> list[tuple[Job, dict[str, Data]]]:
    """The cell's training, if any, and then its test. Each with the DATA that it reads."""
    config = checked.config
    sections = config.data_in_use()

    def job(kind: str, cell: Cell, config: Config, place: Path, read: dict[str, Data]) -> Job:
        content = {
            "config": to_tree(config),
            "cell": cell.labels(),
            "warnings": checked.warnings * (kind == jobs.TEST),
        }
        return Job(
            kind,
            describe(cell.labels()),
            str(place),
            content,
            settings_digest(config),
            fingerprints.of(config, read),
            plugins=list(map(str, loaded_files())),
            device=config.device if config.uses_network else "",
        )

    test = job(jobs.TEST, cell, config, place, sections)
    if cell.mode != TRAINED:
        return [(test, sections)]
    learnt = {name: data for name, data in sections.items() if name != "TEST"}
    untested = replace(
        config,
        test=Test(use_last_epoch=config.test.use_last_epoch),
        inference=Inference(batch_size=config.inference.batch_size),
        unsupervised=Unsupervised(),
    )
    model = place.parents[1] / "models" / cell.training().name
    return [
        (job(jobs.TRAIN, cell.training(), untested, model, learnt), learnt),
        (replace(test, model=str(model), after=[str(model)]), {"TEST": sections["TEST"]}),
    ]


def _with_preparation(work: list[tuple[Job, dict[str, Data]]], folder: Path) -> list[Job]:
    """Jobs that read the same videos wait for one job that makes the crops of them all."""
    readers: dict[str, dict[str, Job]] = {}
    splits: dict[str, dict[Data, str]] = {}
    for job, sections in work:
        for section, data in sections.items():
            try:
                settings = crop_folder(data).settings
            except (InputError, OSError):  # the job itself will say what is missing
                continue
            videos = digest({k: value for k, value in settings.items() if k not in _OF_THE_CUT})
            readers.setdefault(videos, {})[job.folder] = job
            splits.setdefault(videos, {}).setdefault(data, section)
    preparations: list[Job] = []
    for videos, own in readers.items():
        if len(own) > 1:
            first, dataset = next(iter(own.values())), next(iter(splits[videos])).dataset
            sizes = [data.preprocess.resize for data in splits[videos]]
            content = {
                "sections": [(section, to_tree(data)) for data, section in splits[videos].items()],
                "workers": first.content["config"]["NUM_WORKERS"],
            }
            named = dict.fromkeys(f"{size.width}x{size.height}" for size in sizes)
            title = f"{dataset} at {', '.join(named)}"
            place = str(folder / "preparation" / f"{file_safe(dataset)}_{videos}")
            preparations.append(Job(jobs.PREPARE, title, place, content, plugins=first.plugins))
            for job in own.values():
                job.after.append(place)
    # Trainings are longest, so they go first and the tests fill the gaps.
    return preparations + sorted((job for job, _ in work), key=lambda job: job.kind != jobs.TRAIN)
