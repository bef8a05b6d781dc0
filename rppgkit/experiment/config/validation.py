"""Refusing settings that do not go together, and warning of those that may mislead."""

from rppgkit.core.config.data import Data
from rppgkit.core.config.merging import Draft
from rppgkit.core.config.schema import MODES, data_key, split_of
from rppgkit.dataset.faces.backends import stand_in_warnings
from rppgkit.dataset.faces.regions.settings import mesh_warnings, region_problem
from rppgkit.dataset.faces.scan import sampled_region, wanted_detector
from rppgkit.dataset.readers import MOTION_AUGMENTED
from rppgkit.dataset.splits.k_fold import sections_with_people_of
from rppgkit.experiment.config.methods import check_methods
from rppgkit.experiment.config.objective import check_objective
from rppgkit.experiment.config.trained_model import runs_onnx
from rppgkit.experiment.pseudo_labels import teacher_of, teacher_problem

# The detrend's cut-off is FS/63, which reaches resting heart rates above this.
_HIGHEST_SAFE_FS_HZ = 65


def validate(draft: Draft, is_complete: bool) -> None:
    """`is_complete` is False while a checkpoint that could fill in settings has not been opened."""
    config = draft.config
    _check_combinations(draft)
    check_methods(draft)
    check_objective(draft)
    for section, data in config.data_in_use().items():
        _check_data(draft, section, data)
        draft.warnings += _data_warnings(data_key(section), data)
    if config.k_fold.count:
        _check_folds(draft)
    if runs_onnx(config):  # it is checked when its file is opened
        return
    if config.uses_network:
        from rppgkit.experiment.config.network import check_network  # loads torch

        draft.warnings += check_network(draft, is_complete)
    elif config.unsupervised.data.preprocess.label_type == "DiffNormalized":
        draft.warnings.append(
            "LABEL_TYPE is DiffNormalized, so the methods are scored against the label's "
            "derivative, as in rPPG-Toolbox. That favours harmonics: prefer Raw."
        )


def validate_split(draft: Draft, split: str) -> dict[str, Data]:
    """Only what this split's clips depend on. Gives its sections."""
    from rppgkit.experiment.config.network import check_batches_mix  # loads torch

    config = draft.config
    sections = {
        name: data for name, data in config.data_in_use().items() if split_of(name) == split
    }
    if not sections and split == "VALID" and config.mode == "train_and_test":
        draft.refuse("TEST.USE_LAST_EPOCH", "must be False for K_FOLD to leave VALID a fold.")
    if not sections:
        draft.refuse("TOOLBOX_MODE", f"is {config.mode}, which has no {split} split. Leave it out.")
    if config.k_fold.count:
        if not 0 < config.k_fold.index <= config.k_fold.count:
            draft.refuse("K_FOLD.INDEX", f"must name one fold, from 1 to {config.k_fold.count}.")
        _check_folds(draft)
    for section, data in sections.items():
        _check_data(draft, section, data)
        check_batches_mix(sections[split], data, data_key(section), draft)
        draft.warnings += _data_warnings(data_key(section), data)
    return sections


def _check_combinations(draft: Draft) -> None:
    config = draft.config
    if not config.mode:
        draft.refuse("TOOLBOX_MODE", f"is not set. Choose from: {', '.join(MODES)}.")
    if len(config.train.optimizer.betas) != 2:
        draft.refuse("TRAIN.OPTIMIZER.BETAS", "must be two numbers, such as [0.9, 0.999].")
    if len(speeds := config.train.augment.speed_range) != 2 or speeds[0] > speeds[1]:
        draft.refuse("TRAIN.AUGMENT.SPEED_RANGE", "must be two rising numbers, as in [0.8, 1.3].")
    if config.mode == "train_and_test":
        if not config.model.name:
            draft.refuse("MODEL.NAME", "is not set. Name the network.")
    elif config.mode == "only_test":
        if not config.inference.model_path:
            draft.refuse("INFERENCE.MODEL_PATH", "is not set. Name the checkpoint to test.")
    elif not config.unsupervised.methods:
        draft.refuse("UNSUPERVISED.METHOD", "is empty. List the methods, as in [POS, CHROM].")
    elif config.unsupervised.data.preprocess.use_pseudo_label:
        draft.refuse(
            "UNSUPERVISED.DATA.PREPROCESS.USE_PSUEDO_PPG_LABEL",
            f"would score the methods against {teacher_of(config.unsupervised.data)} as if it "
            "were the truth. Set it to False.",
        )
    if problem := config.pretrain.synthetic.problem():
        draft.refuse(f"PRETRAIN.SYNTHETIC.{problem[0]}", problem[1])
    if config.k_fold.index > config.k_fold.count:
        draft.refuse("K_FOLD.INDEX", f"must not be above K_FOLD.COUNT ({config.k_fold.count}).")


def _check_data(draft: Draft, section: str, data: Data) -> None:
    key, config = data_key(section), draft.config
    if not data.dataset:
        draft.refuse(f"{key}.DATASET", "is not set. Name the dataset, as in UBFC-rPPG.")
    if not data.fs_hz:
        draft.refuse(f"{key}.FS", "must be above 0. Give the frame rate, as in FS: 30.")
    if data.begin >= data.end:
        draft.refuse(f"{key}.BEGIN", f"is {data.begin:g}, and must be below END ({data.end:g}).")
    if problem := data.synthetic.problem():
        draft.refuse(f"{key}.SYNTHETIC.{problem[0]}", problem[1])
    if not data.cached_path:
        draft.refuse(f"{key}.CACHED_PATH", "is empty. Name a folder for the cache.")
    if data.filtering.select_tasks and not data.filtering.task_list:
        draft.refuse(f"{key}.FILTERING.TASK_LIST", "is empty, so SELECT_TASKS keeps nothing.")
    if wrong := teacher_problem(data):
        draft.refuse(f"{key}.PREPROCESS.PSEUDO_LABEL_METHOD", wrong)
    fold = data.fold
    if (fold.count or fold.keep) and not 0 < max(fold.keep, default=0) <= fold.count:
        draft.refuse(f"{key}.FOLD.KEEP", "must list folds from 1 to FOLD.COUNT, as in [1, 2].")
    if (fold.count or config.k_fold.count) and data.file_list_path.lower().endswith(".csv"):
        draft.refuse(f"{key}.FILE_LIST_PATH", "must be a folder: each fold has its own list.")
    names = {"UNSUPERVISED": config.unsupervised.methods, "TEST": config.test.baselines}
    methods = {own.name: own.method for own in config.unsupervised.pipelines}
    in_use = [methods.get(name, name) for name in names.get(section, ())]
    if problem := region_problem(data.preprocess.region, in_use):
        draft.refuse(f"{key}.PREPROCESS.REGION.{problem[0].upper()}", problem[1])


def _check_folds(draft: Draft) -> None:
    sections = draft.config.data_in_use()
    scored = list(sections.values())[-1]
    folded = sections_with_people_of(scored, draft.config)
    if "TRAIN" in sections and "TRAIN" not in map(split_of, folded):
        draft.refuse(
            "K_FOLD.COUNT",
            f"needs TRAIN and TEST to read the same dataset, and only TEST reads {scored.dataset} "
            f"at '{scored.data_path}'. Give both the same DATASET and DATA_PATH.",
        )
    if draft.config.k_fold.count == 2 and "VALID" in folded:
        draft.refuse("K_FOLD.COUNT", "must be 3 or more, since VALID takes a fold too.")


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
    if crop.do_crop_face:
        warnings += stand_in_warnings(crop.backend)
    warnings += mesh_warnings(sampled_region(data.preprocess), wanted_detector(data.preprocess))
    detection = crop.detection
    if data.preprocess.follows_face and (detection.dynamic or detection.use_median_face_box):
        warnings.append(
            f"{key}: the face is followed, so DO_DYNAMIC_DETECTION and USE_MEDIAN_FACE_BOX are "
            "not used."
        )
    return warnings
