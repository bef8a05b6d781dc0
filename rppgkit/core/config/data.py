"""The DATA section, declared once for TRAIN, VALID, TEST and UNSUPERVISED."""

import re
from dataclasses import dataclass, replace

from rppgkit.core.config.settings import ABOVE_ZERO, NOT_NEGATIVE, SIDE, ZERO_TO_ONE, Rule, setting
from rppgkit.core.config.synthetic import Synthetic
from rppgkit.core.limits import MAX_FS_HZ, MIN_FS_HZ

DATA_TYPES = ("Raw", "Standardized", "DiffNormalized")
# Standardized, and 0 off the skin.
SKIN_TYPE = "SkinStandardized"
# SkinCAN's motion and appearance, which take their statistics from each frame and channel alone.
CAPPED_TYPE, FRAME_SKIN_TYPE = "DiffCapped", "SkinFrameStandardized"
MASKED_TYPES = frozenset({SKIN_TYPE, FRAME_SKIN_TYPE})
DIFFERENCE_TYPES = ("DiffNormalized", CAPPED_TYPE)
SKIN_REGION = "skin"
PARSER_MISSING = (
    "The network was trained with a face parser's skin mask, and now gets the hull. Name that "
    "parser again, with --parser or REGION.MODEL."
)
TRACKINGS = ("kalman", "every_frame")
COLOUR_STATISTICS = ("mean", "median")
DEFAULT_FILE_LIST_PATH = "PreprocessedData/DataFileLists"

# 0 is the toolbox's default and means "not set".
FRAME_RATE = Rule(
    lambda fs_hz: fs_hz == 0 or MIN_FS_HZ <= fs_hz <= MAX_FS_HZ,
    f"from {MIN_FS_HZ:g} to {MAX_FS_HZ:g} frames a second",
)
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
    """The toolbox's defaults match no recording, so a key that is left out keeps all."""

    light: tuple[Code, ...] = setting(
        (),
        shown_default="all",
        about="MMPD: the lighting to keep: low LED (1), high LED (2), incandescent (3) or "
        "natural (4).",
    )
    motion: tuple[Code, ...] = setting(
        (),
        shown_default="all",
        about="MMPD: the motion to keep: stationary (1), rotation (2), talking (3) or walking (4).",
    )
    exercise: tuple[Code, ...] = setting(
        (True,),
        shown_default="all",
        about="MMPD: keep recordings made after exercise (1), at rest (2), or both.",
    )
    skin_color: tuple[Code, ...] = setting(
        (1,), shown_default="all", about="MMPD: the Fitzpatrick skin types to keep."
    )
    gender: tuple[Code, ...] = setting(
        (), shown_default="all", about="MMPD: keep men (1), women (2), or both."
    )
    glasser: tuple[Code, ...] = setting(
        (True,),
        shown_default="all",
        about="MMPD: keep faces with glasses (1), without (2), or both.",
    )
    hair_cover: tuple[Code, ...] = setting(
        (True,),
        shown_default="all",
        about="MMPD: keep faces that are covered by hair (1), not covered (2), or both.",
    )
    makeup: tuple[Code, ...] = setting(
        (True,),
        shown_default="all",
        about="MMPD: keep faces with make-up (1), without (2), or both.",
    )


@dataclass(frozen=True)
class Filtering:
    use_exclusion_list: bool = setting(False, about="Apply EXCLUSION_LIST.")
    exclusion_list: tuple[str, ...] = setting((), about="The ids of recordings to leave out.")
    select_tasks: bool = setting(False, about="Apply TASK_LIST.")
    task_list: tuple[str, ...] = setting(
        (), about="Keep only the recordings whose id contains one of these texts."
    )
    conditions: tuple[str, ...] = setting(
        (),
        NAME_AND_VALUE,
        about="Keep only the recordings that have these conditions, such as task=talking.",
    )


@dataclass(frozen=True)
class Fold:
    fold_name: str = setting("", about="One of BigSmall's published folds, as in Fold1_Train.")
    fold_path: str = setting(
        "", is_path=True, about="A CSV file whose column `subjects` lists the subjects to keep."
    )
    count: int = setting(0, FOLD_COUNT, about="Divide the subjects into this many folds.")
    keep: tuple[int, ...] = setting((), ABOVE_ZERO, about="The folds to keep, numbered from 1.")


@dataclass(frozen=True)
class Detection:
    dynamic: bool = setting(
        False,
        key="DO_DYNAMIC_DETECTION",
        about="Detect the face at regular intervals, instead of only in the first frame.",
    )
    every_n_frames: int = setting(
        30,
        ABOVE_ZERO,
        key="DYNAMIC_DETECTION_FREQUENCY",
        about="The number of frames between two detections.",
    )
    use_median_face_box: bool = setting(
        False, about="Use the median of all detected boxes for the whole video."
    )
    tracking: str = setting(
        "none", choices=("none", *TRACKINGS), about="How the face is tracked from frame to frame."
    )


@dataclass(frozen=True)
class CropFace:
    do_crop_face: bool = setting(
        True, about="Crop each frame to the face. If False, the whole frame is used."
    )
    backend: str = setting(
        "HC",
        is_path=True,
        about="The face detector: HC (the Haar cascade), MediaPipe, or a YOLO5Face .onnx file. "
        "For Y5F, MTCNN and dlib, MediaPipe is used instead, with its box adjusted to resemble "
        "theirs.",
    )
    use_large_face_box: bool = setting(
        True, about="Enlarge the detected face box by LARGE_BOX_COEF."
    )
    large_box_coef: float = setting(
        1.5,
        Rule(lambda c: 0.1 <= c <= 10, "from 0.1 to 10"),
        about="The factor by which the face box is enlarged.",
    )
    face: str = setting(
        "largest", WHICH_FACE, about="Which face to measure if several are in view."
    )
    stabilise: bool = setting(
        False, about="Move, rotate and scale the crop with the face in every frame.", is_late=True
    )
    tight: bool = setting(
        False,
        about="Crop each frame to the bounding box of the face mesh, with no margin.",
        is_late=True,
    )
    detection: Detection = Detection()

    @property
    def moves_box(self) -> bool:
        """Whether the box is placed by the face mesh in every frame."""
        return self.stabilise or self.tight


@dataclass(frozen=True)
class Region:
    name: str = setting(
        "crop",
        about="The region of interest that unsupervised methods measure, and that masks "
        "SkinStandardized frames.",
    )
    colour: str = setting(
        "mean",
        choices=COLOUR_STATISTICS,
        about="How the region's pixels are combined into one colour.",
    )
    landmarks: tuple[int, ...] = setting(
        (),
        LANDMARK,
        about="The landmarks on which patches are centred. If empty, pyVHR's 100 are used.",
    )
    patch_size: tuple[float, ...] = setting(
        (0.16,), PATCH_SIDE, about="The side of a square patch, or a patch's width and height."
    )
    model: str = setting("", is_path=True, about="An ONNX face parser, for the region `parsing`.")
    skin_classes: tuple[int, ...] = setting(
        (1,), NOT_NEGATIVE, about="The face parser's classes that count as skin."
    )


@dataclass(frozen=True)
class Resize:
    width: int = setting(128, SIDE, key="W", about="The width of the resized crop.")
    height: int = setting(128, SIDE, key="H", about="The height of the resized crop.")
    bilinear: bool = setting(
        False, about="Resize by bilinear interpolation instead of area averaging."
    )


@dataclass(frozen=True)
class BigSmallResize:
    big_w: int = setting(144, SIDE, about="The input width of BigSmall's big branch.")
    big_h: int = setting(144, SIDE, about="The input height of the big branch.")
    small_w: int = setting(
        9, SIDE, about="The input width of the small branch, which must be BIG_W / 16."
    )
    small_h: int = setting(9, SIDE, about="The input height of the small branch.")


@dataclass(frozen=True)
class BigSmallStreams:
    big_data_type: tuple[str, ...] = setting(
        (),
        choices=DATA_TYPES,
        about="The data type of BigSmall's big branch. If it is set, the BIGSMALL keys replace "
        "DATA_TYPE and RESIZE.",
    )
    small_data_type: tuple[str, ...] = setting(
        (), choices=DATA_TYPES, about="The data type of the small branch."
    )
    resize: BigSmallResize = BigSmallResize()


@dataclass(frozen=True)
class Ibvp:
    data_mode: str = setting(
        "RGB",
        choices=("RGB", "T", "RGBT"),
        about="iBVP: read the colour camera (RGB), the thermal camera (T), or both (RGBT).",
    )


@dataclass(frozen=True)
class Preprocess:
    use_pseudo_label: bool = setting(
        False,
        key="USE_PSUEDO_PPG_LABEL",
        aliases=("USE_PSEUDO_PPG_LABEL",),
        about="Use pseudo labels, which are estimated from the video, instead of ground truth.",
    )
    pseudo_label_method: str = setting(
        "",
        is_path=True,
        about="The method or checkpoint that makes pseudo labels. If it is set, it also labels "
        "training videos that have no ground truth. If empty, POS is run on the whole frame, as "
        "in rPPG-Toolbox.",
        is_late=True,
    )
    data_types: tuple[str, ...] = setting(
        (),
        key="DATA_TYPE",
        choices=(*DATA_TYPES, SKIN_TYPE, CAPPED_TYPE, FRAME_SKIN_TYPE),
        about="How frames are normalised: Standardized is the z-score, and DiffNormalized the "
        "normalised difference of successive frames. Several types are stacked as channels. If "
        "empty, Raw is used.",
    )
    data_aug: tuple[str, ...] = setting(
        ("None",),
        choices=("None", "Motion"),
        about="Set it to Motion to read the motion-augmented copy of each video.",
    )
    label_type: str = setting(
        "",
        choices=("", *DATA_TYPES),
        about="How the ground-truth waveform is normalised: Standardized is the z-score, and "
        "DiffNormalized the normalised first difference. If empty, Raw is used.",
    )
    do_chunk: bool = setting(True, about="Cut recordings into clips, and drop the remainder.")
    chunk_length: int = setting(180, ABOVE_ZERO, about="The number of frames in a clip.")
    crop_face: CropFace = CropFace()
    region: Region = Region()
    resize: Resize = Resize()
    bigsmall: BigSmallStreams = BigSmallStreams()
    ibvp: Ibvp = Ibvp()

    @property
    def channel_types(self) -> tuple[str, ...]:
        return self.data_types or ("Raw",)

    @property
    def masks_skin(self) -> bool:
        """If so, a crop has the skin's mask as its last channel."""
        return not MASKED_TYPES.isdisjoint(self.data_types)

    @property
    def has_skincan_types(self) -> bool:
        """Without them, SkinCAN has the layers of the first release, which knew neither."""
        return CAPPED_TYPE in self.data_types or FRAME_SKIN_TYPE in self.data_types

    @property
    def kept_mask(self) -> Region | None:
        """The region that a trained network is given as its mask, if not the hull.

        A parser is a file of the user's, which a checkpoint may not ask to have opened.
        """
        is_kept = self.masks_skin and self.region.name not in ("crop", "parsing")
        return replace(self.region, model="") if is_kept else None

    @property
    def lacks_parser(self) -> bool:
        """Of a trained network: whether its mask came from a parser, which has to be named."""
        return self.masks_skin and self.region.name == "parsing"

    @property
    def follows_face(self) -> bool:
        """Whether the face is followed from frame to frame, and not by rPPG-Toolbox's rules."""
        crop = self.crop_face
        needs_skin = self.region.name != "crop" or self.masks_skin
        is_chosen = crop.face.lower() != "largest"
        return crop.detection.tracking != "none" or crop.moves_box or needs_skin or is_chosen

    @property
    def motion_augmented(self) -> bool:
        return "Motion" in self.data_aug and "None" not in self.data_aug


@dataclass(frozen=True)
class Data:
    dataset: str = setting("", about="The name of the dataset, or Custom for your own recordings.")
    data_path: str = setting("", is_path=True, about="The dataset's folder, or a manifest.")
    fs_hz: float = setting(0.0, FRAME_RATE, key="FS", about="The frame rate of the clips.")
    label_fs_hz: float = setting(
        0.0,
        NOT_NEGATIVE,
        key="LABEL_FS",
        about="The sampling rate in Hz of your own label files, if they have no times.",
    )
    timing: str = setting(
        "nominal",
        choices=("nominal", "timestamps"),
        about="How frames and ground truth are aligned: by assuming the frame rate FS (nominal), "
        "or by their true times (timestamps).",
        shown_default="`nominal` for rPPG-Toolbox's datasets and `Synthetic`, else `timestamps`",
    )
    face_box: str = setting(
        "auto",
        choices=("auto", "follow", "fixed"),
        about="Whether to track a face that leaves its box (`follow`) or keep the box (`fixed`). "
        "`auto` means `fixed` for rPPG-Toolbox's datasets under nominal timing, and `follow` "
        "otherwise.",
    )
    begin: float = setting(
        0.0, ZERO_TO_ONE, about="Where the split begins, as a fraction of the sorted subjects."
    )
    end: float = setting(
        1.0, ZERO_TO_ONE, about="Where the split ends, as a fraction of the sorted subjects."
    )
    do_preprocess: bool = setting(
        False,
        about="Ignore any existing rPPG-Toolbox cache. rppgkit's own cache is built when it is "
        "needed, whatever this key says.",
    )
    cached_path: str = setting("PreprocessedData", is_path=True, about="The cache's folder.")
    cache_format: str = setting(
        "toolbox",
        choices=("toolbox", "compact"),
        about="Store preprocessed clips as rPPG-Toolbox does, or store only the face crops and "
        "compute clips when they are read (compact).",
    )
    exp_data_name: str = setting(
        "",
        about="The folder name of an rPPG-Toolbox cache. It is also the prefix of rppgkit's cache "
        "folder.",
    )
    file_list_path: str = setting(
        DEFAULT_FILE_LIST_PATH,
        is_path=True,
        about="A folder for file lists, or one CSV file list that selects the recordings.",
    )
    data_format: str = setting(
        "NDCHW",
        choices=("NDCHW", "NCDHW", "NDHWC"),
        about="No effect: every network takes (batch, time, height, width, channels).",
    )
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
            face_box=self.face_box,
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
