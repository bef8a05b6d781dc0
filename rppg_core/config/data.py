"""The DATA section, declared once for TRAIN, VALID, TEST and UNSUPERVISED."""

import re
from dataclasses import dataclass, replace

from rppg_core.config.settings import ABOVE_ZERO, NOT_NEGATIVE, ZERO_TO_ONE, Rule, setting
from rppg_core.limits import MAX_FS_HZ, MIN_DURATION_S, MIN_FS_HZ

DATA_TYPES = ("Raw", "Standardized", "DiffNormalized")
TRACKINGS = ("kalman", "every_frame")
COLOUR_STATISTICS = ("mean", "median")
DEFAULT_FILE_LIST_PATH = "PreprocessedData/DataFileLists"

# 0 is the toolbox's default and means "not set".
FRAME_RATE = Rule(
    lambda fs_hz: fs_hz == 0 or MIN_FS_HZ <= fs_hz <= MAX_FS_HZ,
    f"from {MIN_FS_HZ:g} to {MAX_FS_HZ:g} frames a second",
)
LONG_ENOUGH = Rule(lambda seconds: seconds >= MIN_DURATION_S, f"at least {MIN_DURATION_S:g} s")
SIDE = Rule(lambda pixels: 1 <= pixels <= 4096, "from 1 to 4096 pixels")
FOLD_COUNT = Rule(lambda count: count == 0 or count >= 2, "2 or more, or 0 for no folds")
NAME_AND_VALUE = Rule(lambda text: "=" in text.strip("="), "written as name=value")
WHICH_FACE = Rule(
    lambda text: bool(re.fullmatch(r"largest|left|right|[1-9]\d?", text, re.IGNORECASE)),
    "largest, left, right, or a number that counts the faces from the left, starting at 1",
)
LANDMARK = Rule(lambda index: 0 <= index < 468, "from 0 to 467")
PATCH_SIDE = Rule(lambda widths: 0.02 <= widths <= 1, "from 0.02 to 1, in widths of the face")

Code = bool | int | str


@dataclass(frozen=True)
class Info:
    """Which of MMPD's conditions to keep."""

    light: tuple[Code, ...] = ()
    motion: tuple[Code, ...] = ()
    exercise: tuple[Code, ...] = (True,)
    skin_color: tuple[Code, ...] = (1,)
    gender: tuple[Code, ...] = ()
    glasser: tuple[Code, ...] = (True,)
    hair_cover: tuple[Code, ...] = (True,)
    makeup: tuple[Code, ...] = (True,)


@dataclass(frozen=True)
class Filtering:
    use_exclusion_list: bool = False
    exclusion_list: tuple[str, ...] = ()
    select_tasks: bool = False
    task_list: tuple[str, ...] = ()
    conditions: tuple[str, ...] = setting((), NAME_AND_VALUE)


@dataclass(frozen=True)
class Fold:
    """The subjects are dealt into `count` folds, of which `keep` are used, counted from 1."""

    fold_name: str = ""
    fold_path: str = setting("", is_path=True)
    count: int = setting(0, FOLD_COUNT)
    keep: tuple[int, ...] = setting((), ABOVE_ZERO)


@dataclass(frozen=True)
class Detection:
    dynamic: bool = setting(False, key="DO_DYNAMIC_DETECTION")
    every_n_frames: int = setting(30, ABOVE_ZERO, key="DYNAMIC_DETECTION_FREQUENCY")
    use_median_face_box: bool = False
    tracking: str = setting("none", choices=("none", *TRACKINGS))


@dataclass(frozen=True)
class CropFace:
    do_crop_face: bool = True
    backend: str = "HC"
    use_large_face_box: bool = True
    large_box_coef: float = setting(1.5, Rule(lambda c: 0.1 <= c <= 10, "from 0.1 to 10"))
    face: str = setting("largest", WHICH_FACE)
    detection: Detection = Detection()


@dataclass(frozen=True)
class Region:
    """The skin whose colour the unsupervised methods read. "crop" is the whole face crop.

    `patch_size` is a square's side, or a width and a height. `model` and `skin_classes` are
    those of face parsing.
    """

    name: str = "crop"
    colour: str = setting("mean", choices=COLOUR_STATISTICS)
    landmarks: tuple[int, ...] = setting((), LANDMARK)
    patch_size: tuple[float, ...] = setting((0.16,), PATCH_SIDE)
    model: str = setting("", is_path=True)
    skin_classes: tuple[int, ...] = setting((1,), NOT_NEGATIVE)


@dataclass(frozen=True)
class Resize:
    width: int = setting(128, SIDE, key="W")
    height: int = setting(128, SIDE, key="H")


@dataclass(frozen=True)
class BigSmallResize:
    big_w: int = setting(144, SIDE)
    big_h: int = setting(144, SIDE)
    small_w: int = setting(9, SIDE)
    small_h: int = setting(9, SIDE)


@dataclass(frozen=True)
class BigSmallStreams:
    big_data_type: tuple[str, ...] = setting((), choices=DATA_TYPES)
    small_data_type: tuple[str, ...] = setting((), choices=DATA_TYPES)
    resize: BigSmallResize = BigSmallResize()


@dataclass(frozen=True)
class Ibvp:
    data_mode: str = setting("RGB", choices=("RGB", "T", "RGBT"))


@dataclass(frozen=True)
class Preprocess:
    use_pseudo_label: bool = setting(
        False, key="USE_PSUEDO_PPG_LABEL", aliases=("USE_PSEUDO_PPG_LABEL",)
    )
    data_types: tuple[str, ...] = setting((), key="DATA_TYPE", choices=DATA_TYPES)
    data_aug: tuple[str, ...] = setting(("None",), choices=("None", "Motion"))
    label_type: str = setting("", choices=("", *DATA_TYPES))
    do_chunk: bool = True
    chunk_length: int = setting(180, ABOVE_ZERO)
    crop_face: CropFace = CropFace()
    region: Region = Region()
    resize: Resize = Resize()
    bigsmall: BigSmallStreams = BigSmallStreams()
    ibvp: Ibvp = Ibvp()

    @property
    def channel_types(self) -> tuple[str, ...]:
        return self.data_types or ("Raw",)

    @property
    def follows_face(self) -> bool:
        """Whether the face is followed from frame to frame, and not by rPPG-Toolbox's rules."""
        crop = self.crop_face
        is_chosen = crop.face.lower() != "largest"
        return crop.detection.tracking != "none" or self.region.name != "crop" or is_chosen

    @property
    def motion_augmented(self) -> bool:
        return "Motion" in self.data_aug and "None" not in self.data_aug


@dataclass(frozen=True)
class Synthetic:
    """The size and seed of `DATASET: Synthetic`."""

    subjects: int = setting(6, ABOVE_ZERO)
    duration_s: float = setting(20.0, LONG_ENOUGH)
    seed: int = setting(100, NOT_NEGATIVE)
    flicker: float = setting(0.0, ZERO_TO_ONE)
    action_units: bool = False


@dataclass(frozen=True)
class Data:
    dataset: str = ""
    data_path: str = setting("", is_path=True)
    fs_hz: float = setting(0.0, FRAME_RATE, key="FS")
    label_fs_hz: float = setting(0.0, NOT_NEGATIVE, key="LABEL_FS")
    timing: str = setting("nominal", choices=("nominal", "timestamps"))
    begin: float = setting(0.0, ZERO_TO_ONE)
    end: float = setting(1.0, ZERO_TO_ONE)
    do_preprocess: bool = False
    cached_path: str = setting("PreprocessedData", is_path=True)
    cache_format: str = setting("toolbox", choices=("toolbox", "compact"))
    exp_data_name: str = ""
    file_list_path: str = setting(DEFAULT_FILE_LIST_PATH, is_path=True)
    data_format: str = setting("NDCHW", choices=("NDCHW", "NCDHW", "NDHWC"))
    preprocess: Preprocess = Preprocess()
    fold: Fold = Fold()
    filtering: Filtering = Filtering()
    info: Info = Info()
    synthetic: Synthetic = Synthetic()

    def for_another_dataset(self) -> "Data":
        """The same preprocessing and cache, without what finds and chooses the recordings."""
        return Data(
            fs_hz=self.fs_hz,
            timing=self.timing,
            do_preprocess=self.do_preprocess,
            cached_path=self.cached_path,
            cache_format=self.cache_format,
            preprocess=replace(self.preprocess, data_aug=Preprocess().data_aug),
        )

    @property
    def n_channels(self) -> int:
        """Of a clip. iBVP's thermal camera adds one to each data type, or is all there is."""
        per_type = len(self.preprocess.ibvp.data_mode) if self.dataset == "iBVP" else 3
        return len(self.preprocess.channel_types) * per_type
