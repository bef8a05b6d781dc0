"""The top of the config tree. Defaults are rPPG-Toolbox's, and our own keys keep its numbers."""

from dataclasses import dataclass, replace

from rppg_core.config.data import FOLD_COUNT, LONG_ENOUGH, Data
from rppg_core.config.model import Model
from rppg_core.config.settings import ABOVE_ZERO, BELOW_ONE, NOT_NEGATIVE, Rule, setting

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
    eps: float = setting(1e-4, ABOVE_ZERO)
    betas: tuple[float, ...] = setting((0.9, 0.999), BELOW_ONE)
    momentum: float = setting(0.9, BELOW_ONE)


@dataclass(frozen=True)
class Augment:
    """`light` is the largest change of brightness, as a share; `noise` is in grey levels."""

    flip: bool = False
    speed_range: tuple[float, ...] = setting((1.0, 1.0), SPEED)
    light: float = setting(0.0, BELOW_ONE)
    noise: float = setting(0.0, NOT_NEGATIVE)

    @property
    def needs_crops(self) -> bool:
        return self != Augment(flip=self.flip)


@dataclass(frozen=True)
class Train:
    epochs: int = setting(50, ABOVE_ZERO)
    batch_size: int = setting(4, ABOVE_ZERO)
    lr: float = setting(1e-4, ABOVE_ZERO)
    optimizer: Optimizer = Optimizer()
    augment: Augment = Augment()
    model_file_name: str = ""
    plot_losses_and_lr: bool = True
    data: Data = Data()
    more_data: tuple[Data, ...] = ()


@dataclass(frozen=True)
class Valid:
    data: Data = Data()


@dataclass(frozen=True)
class Test:
    metrics: tuple[str, ...] = ()
    baselines: tuple[str, ...] = ()
    use_last_epoch: bool = True
    output_save_dir: str = setting("", is_path=True)
    data: Data = Data()


@dataclass(frozen=True)
class Unsupervised:
    methods: tuple[str, ...] = setting((), key="METHOD")
    pre_filters: tuple[str, ...] = ()
    post_filters: tuple[str, ...] = ()
    metrics: tuple[str, ...] = ()
    output_save_dir: str = setting("", is_path=True)
    data: Data = Data()


@dataclass(frozen=True)
class EvaluationWindow:
    use_smaller_window: bool = False
    size_s: float = setting(10.0, LONG_ENOUGH, key="WINDOW_SIZE")


@dataclass(frozen=True)
class Inference:
    protocol: str = "toolbox"
    evaluation_method: str = setting("FFT", choices=RATE_METHOD_NAMES)
    evaluation_window: EvaluationWindow = EvaluationWindow()
    batch_size: int = setting(4, ABOVE_ZERO)
    model_path: str = setting("", is_path=True)


@dataclass(frozen=True)
class KFold:
    """`index` is the fold that is tested, from 1. At 0, each is in turn."""

    count: int = setting(0, FOLD_COUNT)
    index: int = setting(0, NOT_NEGATIVE)


@dataclass(frozen=True)
class Log:
    path: str = setting("runs/exp", is_path=True)


@dataclass(frozen=True)
class Config:
    mode: str = setting("", key="TOOLBOX_MODE", choices=("", *MODES))
    plugins: tuple[str, ...] = setting((), is_path=True)
    on_error: str = setting("stop", choices=("stop", "skip"))
    num_workers: int = setting(0, NOT_NEGATIVE)
    seed: int = setting(100, SEED)
    device: str = setting("cuda:0", DEVICE)
    precision: str = setting("float32", choices=("float32", "bfloat16", "float16", "auto"))
    channels_last: bool = True
    compile: bool = False
    allow_shared_subjects: bool = False
    num_of_gpu_train: int = setting(1, NOT_NEGATIVE)
    k_fold: KFold = KFold()
    log: Log = Log()
    inference: Inference = Inference()
    unsupervised: Unsupervised = Unsupervised()
    train: Train = Train()
    valid: Valid = Valid()
    test: Test = Test()
    model: Model = Model()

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
            if not self.test.use_last_epoch:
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
