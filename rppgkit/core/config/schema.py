"""The top of the config tree. Defaults are rPPG-Toolbox's, and our own keys keep its numbers."""

from dataclasses import dataclass, replace

from rppgkit.core.config.data import FOLD_COUNT, Data
from rppgkit.core.config.model import Model
from rppgkit.core.config.settings import (
    ABOVE_ZERO,
    BELOW_ONE,
    LONG_ENOUGH,
    NOT_NEGATIVE,
    ZERO_TO_ONE,
    Rule,
    between,
    setting,
)
from rppgkit.core.config.synthetic import Synthetic

MODES = ("unsupervised_method", "train_and_test", "only_test")
RATE_METHOD_NAMES = ("FFT", "peak detection", "Welch", "STFT", "precise", "beats")
DEVICE = Rule(
    lambda name: (
        name.lower() in ("auto", "cpu", "mps", "cuda")
        or name.lower().removeprefix("cuda:").isdigit()
    ),
    "auto, cpu, mps, cuda or cuda:<number>",
)
SPEED = Rule(lambda factor: 0.25 <= factor <= 4, "from 0.25 to 4")
SEED = Rule(lambda seed: 0 <= seed < 2**32, f"from 0 to {2**32 - 1}")


@dataclass(frozen=True)
class Optimizer:
    eps: float = setting(
        1e-4, ABOVE_ZERO, about="No effect: each network has its published optimiser."
    )
    betas: tuple[float, ...] = setting((0.9, 0.999), BELOW_ONE, about="No effect.")
    momentum: float = setting(0.9, BELOW_ONE, about="No effect.")


@dataclass(frozen=True)
class Augment:
    flip: bool = setting(False, about="Mirror half of the clips.")
    speed_range: tuple[float, ...] = setting(
        (1.0, 1.0), SPEED, about="Play clips and labels at a speed from this range."
    )
    light: float = setting(0.0, BELOW_ONE, about="The largest relative change in brightness.")
    noise: float = setting(
        0.0, NOT_NEGATIVE, about="The largest standard deviation of added noise, in grey levels."
    )
    motion: float = setting(
        0.0,
        between(0, 0.5),
        about="The largest shake, as a fraction of the crop's width.",
        is_late=True,
    )
    shading: float = setting(
        0.0,
        BELOW_ONE,
        about="The largest relative change in brightness from simulated moving shadows.",
        is_late=True,
    )
    compression: float = setting(
        0.0,
        Rule(lambda crf: crf == 0 or 1 <= crf <= 51, "from 1 to 51, or 0 for none"),
        about="Encode some clips with H.264, at a constant rate factor (CRF) up to this.",
        is_late=True,
    )

    @property
    def needs_crops(self) -> bool:
        return self != Augment(flip=self.flip)


@dataclass(frozen=True)
class Contrast:
    label_share: float = setting(
        0.0,
        ZERO_TO_ONE,
        about="The fraction of videos whose labels are used. A value above 0 gives Contrast-Phys+.",
    )


@dataclass(frozen=True)
class Sinc:
    reverse: bool = setting(True, about="Play half of the clips backwards.")
    crop: float = setting(
        0.5,
        Rule(lambda share: 0.1 <= share <= 1, "from 0.1 to 1"),
        about="Crop each clip at random, keeping at least this fraction of its width.",
    )


@dataclass(frozen=True)
class Train:
    objective: str = setting(
        "supervised",
        choices=("supervised", "contrast", "sinc"),
        about="Learn from labels, or from the video alone as Contrast-Phys or SiNC does.",
    )
    epochs: int = setting(50, ABOVE_ZERO, about="The number of epochs.")
    batch_size: int = setting(
        4, ABOVE_ZERO, about="The number of clips in a batch, summed over all GPUs."
    )
    lr: float = setting(
        1e-4, ABOVE_ZERO, about="The learning rate. With a one-cycle schedule, this is its peak."
    )
    optimizer: Optimizer = Optimizer()
    augment: Augment = Augment()
    contrast: Contrast = Contrast()
    sinc: Sinc = Sinc()
    model_file_name: str = setting("", about="The prefix of the checkpoint files.")
    plot_losses_and_lr: bool = setting(True, about="Plot the loss and the learning rate.")
    data: Data = Data()
    more_data: tuple[Data, ...] = setting(
        (), about="Further training sets, each with the keys of DATA."
    )


@dataclass(frozen=True)
class Pretrain:
    """Training on synthetic video first."""

    rates: str = setting(
        "none",
        choices=("none", "uniform", "kde"),
        about="Pre-train on synthetic video. Its heart rates are drawn uniformly, or from a "
        "kernel density estimate of the training set's (kde).",
    )
    epochs: int = setting(0, NOT_NEGATIVE, about="The number of epochs. With 0, TRAIN's is used.")
    lr: float = setting(0.0, NOT_NEGATIVE, about="The learning rate. With 0, TRAIN's is used.")
    attention: str = setting(
        "",
        is_path=True,
        about="A DeepPhys or TS-CAN checkpoint, whose attention map decides where on the face the "
        "synthetic pulse appears.",
    )
    synthetic: Synthetic = Synthetic(
        subjects=200,
        duration_s=10.0,
        rate_range_bpm=(42.0, 180.0),
        # With a faint pulse alone, a network may take thousands of steps to find it at all.
        pulse_depth=(0.005, 0.04),
        motion=("still", "sitting", "talking", "rotation"),
        motion_strength=(0.1, 1.0),
    )


@dataclass(frozen=True)
class Valid:
    data: Data = Data()


@dataclass(frozen=True)
class Test:
    metrics: tuple[str, ...] = setting(
        (),
        about="The metrics to report. BA adds the Bland-Altman plots. If empty, all are reported.",
    )
    baselines: tuple[str, ...] = setting(
        (), about="Unsupervised methods to run on the same recordings."
    )
    use_last_epoch: bool = setting(
        True, about="Test the last epoch. If False, the epoch that does best on VALID is tested."
    )
    output_save_dir: str = setting("", is_path=True, about="The run folder.")
    data: Data = Data()


@dataclass(frozen=True)
class NamedPipeline:
    name: str = setting("", about="Its name in METHOD and in the results.")
    method: str = setting("", about="The method that it runs.")
    pre_filters: tuple[str, ...] = setting((), about="Filters to apply to the RGB traces.")
    post_filters: tuple[str, ...] = setting((), about="Filters to apply to the BVP.")
    levels: tuple[float, ...] = setting(
        (), between(0, 255), about="The darkest and the brightest that a patch may be."
    )


@dataclass(frozen=True)
class Unsupervised:
    methods: tuple[str, ...] = setting((), key="METHOD", about="The unsupervised methods to run.")
    pipelines: tuple[NamedPipeline, ...] = setting(
        (),
        about="A list of methods with filters of their own, whose names METHOD can then list. "
        "Each has the keys NAME, METHOD, PRE_FILTERS, POST_FILTERS and LEVELS.",
        is_late=True,
    )
    duration_s: float = setting(
        0.0,
        Rule(lambda s: s == 0 or LONG_ENOUGH.allows(s), f"{LONG_ENOUGH.wording}, or 0 for all"),
        about="Score only this many seconds from the start of each recording.",
        is_late=True,
    )
    pre_filters: tuple[str, ...] = setting(
        (), about="Filters to apply to the RGB traces before the method."
    )
    post_filters: tuple[str, ...] = setting(
        (), about="Filters to apply to the BVP after the method."
    )
    metrics: tuple[str, ...] = setting(
        (),
        about="The metrics to report. BA adds the Bland-Altman plots. If empty, all are reported.",
    )
    output_save_dir: str = setting("", is_path=True, about="The run folder.")
    data: Data = Data()

    def pipeline_named(self, name: str) -> NamedPipeline | None:
        return next((own for own in self.pipelines if own.name == name), None)


@dataclass(frozen=True)
class EvaluationWindow:
    use_smaller_window: bool = setting(
        False, about="Score windows of WINDOW_SIZE seconds instead of the protocol's own windows."
    )
    size_s: float = setting(
        10.0, LONG_ENOUGH, key="WINDOW_SIZE", about="The length of a window, in seconds."
    )


@dataclass(frozen=True)
class Pyvhr:
    """What an experiment may change in pyVHR's protocols."""

    band_hz: tuple[float, ...] = setting(
        (),
        between(0.1, 10),
        about="The band in which pyVHR's protocols seek the heart rate. If empty, 0.65 to 4 Hz.",
    )
    step_s: float = setting(
        1.0, between(0.1, 600), about="The seconds between two windows under pyVHR's protocols."
    )
    label_window_s: float = setting(
        0.0,
        Rule(lambda s: s == 0 or s >= 2, "at least 2 s, or 0 for the protocol's"),
        about="The length of the ground truth's windows under pyVHR's protocols, in seconds.",
    )


@dataclass(frozen=True)
class Inference:
    protocol: str = setting(
        "toolbox",
        about="The evaluation protocol, which sets the filter, the windows and how heart rates "
        "are computed.",
    )
    evaluation_method: str = setting(
        "FFT",
        choices=RATE_METHOD_NAMES,
        about="How the heart rate is computed from the BVP. With the default, FFT, the protocol's "
        "own method is used. Any other value replaces it.",
    )
    evaluation_window: EvaluationWindow = EvaluationWindow()
    pyvhr: Pyvhr = setting(Pyvhr(), is_late=True)
    batch_size: int = setting(4, ABOVE_ZERO, about="The number of clips in a test batch.")
    model_path: str = setting(
        "", is_path=True, about="The checkpoint to test in the mode only_test."
    )


@dataclass(frozen=True)
class KFold:
    count: int = setting(0, FOLD_COUNT, about="Cross-validate over this many folds of subjects.")
    index: int = setting(
        0,
        NOT_NEGATIVE,
        about="The fold to test, numbered from 1. With 0, every fold is tested in turn.",
    )


@dataclass(frozen=True)
class Log:
    path: str = setting(
        "runs/exp", is_path=True, about="The folder in which run folders are created."
    )
    show_faces: bool = setting(
        False, is_late=True, about="Whether the report shows four face crops of each recording."
    )


@dataclass(frozen=True)
class Config:
    mode: str = setting(
        "",
        key="TOOLBOX_MODE",
        choices=("", *MODES),
        about="Whether to run unsupervised methods, train and test a network, or test a "
        "checkpoint.",
    )
    plugins: tuple[str, ...] = setting(
        (),
        is_path=True,
        about="Python files that register your own methods, networks or readers. Their code is "
        "run.",
    )
    on_error: str = setting(
        "stop",
        choices=("stop", "skip"),
        about="Whether a recording that fails stops the run, or is skipped and counted.",
    )
    num_workers: int = setting(
        0,
        NOT_NEGATIVE,
        about="The number of preprocessing workers. With 0, it is chosen from the cores and the "
        "free memory.",
    )
    seed: int = setting(
        100,
        SEED,
        about="The random seed for the initial weights, the order of the clips, augmentation and "
        "dropout.",
    )
    device: str = setting("cuda:0", DEVICE, about="The device on which networks run.")
    precision: str = setting(
        "float32",
        choices=("float32", "bfloat16", "float16", "auto"),
        about="The floating-point precision of networks. auto uses bfloat16 if the hardware "
        "supports it.",
    )
    channels_last: bool = setting(
        True, about="Use the channels-last memory layout where it is faster."
    )
    compile: bool = setting(False, about="Use torch.compile.")
    allow_shared_subjects: bool = setting(
        False, about="Allow the same subject to be in both TRAIN and TEST."
    )
    num_of_gpu_train: int = setting(1, NOT_NEGATIVE, about="The number of GPUs to train on.")
    k_fold: KFold = KFold()
    log: Log = Log()
    inference: Inference = Inference()
    unsupervised: Unsupervised = Unsupervised()
    pretrain: Pretrain = Pretrain()
    train: Train = Train()
    valid: Valid = Valid()
    test: Test = Test()
    model: Model = Model()

    @property
    def uses_network(self) -> bool:
        return self.mode in ("train_and_test", "only_test")

    @property
    def learns_from_video(self) -> bool:
        """Whether it trains by an objective that needs no labels."""
        return self.mode == "train_and_test" and self.train.objective != "supervised"

    @property
    def starting_checkpoint(self) -> str:
        """The one to fine-tune or to test, if any."""
        paths = {"train_and_test": self.model.resume, "only_test": self.inference.model_path}
        return paths.get(self.mode, "")

    def data_in_use(self) -> dict[str, Data]:
        """The DATA sections that this mode reads, by the name of their parent key.

        The entries of TRAIN.MORE_DATA are "TRAIN 2", "TRAIN 3" and so on.
        """
        if self.mode == "unsupervised_method":
            return {"UNSUPERVISED": self.unsupervised.data}
        sections = {}
        if self.mode == "train_and_test":
            sections["TRAIN"] = self.train.data
            sections |= {f"TRAIN {n}": data for n, data in enumerate(self.train.more_data, 2)}
            # Without labels to fit, the training clips themselves can choose the epoch.
            needs_valid = self.valid.data.dataset or not self.learns_from_video
            if needs_valid and not self.test.use_last_epoch:
                sections["VALID"] = self.valid.data
        return {**sections, "TEST": self.test.data}

    def with_data(self, section: str, data: Data) -> "Config":
        name, _, number = section.lower().partition(" ")
        if number:
            more = list(self.train.more_data)
            more[int(number) - 2] = data
            return replace(self, train=replace(self.train, more_data=tuple(more)))
        return replace(self, **{name: replace(getattr(self, name), data=data)})


def split_of(section: str) -> str:
    """TRAIN for "TRAIN 2"."""
    return section.partition(" ")[0]


def data_key(section: str) -> str:
    """How messages name the DATA of a section."""
    split, _, number = section.partition(" ")
    return f"{split}.MORE_DATA[{int(number) - 1}]" if number else f"{split}.DATA"
