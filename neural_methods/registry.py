"""The networks, each with its task and the preprocessing of its published checkpoints."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import torch
from torch.optim import SGD, AdamW

from rppgkit.core.config.data import (
    CAPPED_TYPE,
    FRAME_SKIN_TYPE,
    SKIN_REGION,
    CropFace,
    Detection,
    Preprocess,
    Region,
    Resize,
)
from rppgkit.core.config.model import Model
from rppgkit.core.errors import InputError
from rppgkit.core.registry import Registry
from rppgkit.neural_methods.models.attention_networks import DeepPhys, EfficientPhys, MttsCan, TsCan
from rppgkit.neural_methods.models.bigsmall import BigSmall
from rppgkit.neural_methods.models.contrast_phys import ContrastPhys
from rppgkit.neural_methods.models.factorizephys import FactorizePhys
from rppgkit.neural_methods.models.ibvpnet import IbvpNet
from rppgkit.neural_methods.models.network import ClipShape, Network
from rppgkit.neural_methods.models.physformer import PhysFormer
from rppgkit.neural_methods.models.physmamba import PhysMamba
from rppgkit.neural_methods.models.physnet import PhysNet, RtrPpg
from rppgkit.neural_methods.models.pulse_cells import PulseCells
from rppgkit.neural_methods.models.rhythmformer import RhythmFormer
from rppgkit.neural_methods.models.skin_can import FirstSkinCan, SkinCan
from rppgkit.neural_methods.training import tasks
from rppgkit.neural_methods.training.tasks import Task

_DIFFERENCES, _STANDARDIZED, _RAW = "DiffNormalized", "Standardized", "Raw"


@dataclass(frozen=True)
class Architecture:
    """`section` names the part of MODEL that the network reads, if any.

    `first_network` is built in place of `network` for clips of the first release's data types.
    """

    name: str
    network: Callable[[Model, ClipShape], Network]
    task: Task
    recipe: Preprocess
    fs_hz: float = 30.0
    section: str = ""
    uses_drop_rate: bool = False
    first_network: Callable[[Model, ClipShape], Network] | None = None

    def build(
        self, model: Model, preprocess: Preprocess, n_channels: int, seed: int | None = None
    ) -> Network:
        if seed is not None:
            torch.manual_seed(seed)
        size = preprocess.resize
        clip = ClipShape(preprocess.chunk_length, size.height, size.width, n_channels)
        first = None if preprocess.has_skincan_types else self.first_network
        try:
            network = (first or self.network)(model, clip)
        except InputError as error:
            raise InputError(f"{self.name} does not fit the settings: {error}") from error
        network.clip_shape = clip
        return network

    @lru_cache(64)  # noqa: B019 the registry keeps every architecture alive anyway
    def parameter_shapes(
        self, model: Model, preprocess: Preprocess, n_channels: int
    ) -> list[tuple]:
        """Also the quick way to find out whether the network can take these clips."""
        with torch.device("meta"):
            return [tuple(p.shape) for p in self.build(model, preprocess, n_channels).parameters()]


NETWORKS: Registry[Architecture] = Registry("network")


def _add(architecture: Architecture, *aliases: str) -> None:
    NETWORKS.add(architecture.name, architecture, aliases)


def _recipe(
    data_types: tuple[str, ...], label_type: str, side: int, chunk_length: int, crop: bool = True
) -> Preprocess:
    return Preprocess(
        data_types=data_types,
        label_type=label_type,
        chunk_length=chunk_length,
        resize=Resize(side, side),
        crop_face=CropFace(do_crop_face=crop),
    )


_FRAME_TASK = Task(tasks.squared_error, AdamW)
_TWO_STREAMS = _recipe((_DIFFERENCES, _STANDARDIZED), _DIFFERENCES, 72, 180)
_RAW_CLIPS = _recipe((_RAW,), _STANDARDIZED, 72, 160)

_add(Architecture("DeepPhys", DeepPhys, _FRAME_TASK, _TWO_STREAMS))
_add(Architecture("TS-CAN", TsCan, _FRAME_TASK, _TWO_STREAMS, section="tscan"), "Tscan", "TS_CAN")
_add(
    Architecture("MTTS-CAN", MttsCan, _FRAME_TASK, _TWO_STREAMS, section="tscan"),
    "MTTSCAN",
    "MTTS_CAN",
)
_add(
    Architecture(
        "EfficientPhys",
        EfficientPhys,
        _FRAME_TASK,
        _recipe((_STANDARDIZED,), _DIFFERENCES, 72, 180),
        section="efficientphys",
    )
)
_add(
    Architecture(
        "PhysNet",
        PhysNet,
        Task(tasks.correlation),
        _recipe((_DIFFERENCES,), _DIFFERENCES, 72, 128),
        section="physnet",
    )
)
_add(
    Architecture(
        "PhysFormer",
        PhysFormer,
        Task(tasks.physformer_loss, weight_decay=5e-5, schedule="halving", validates_on_rate=True),
        _recipe((_DIFFERENCES,), _DIFFERENCES, 128, 160),
        section="physformer",
        uses_drop_rate=True,
    )
)
_add(
    Architecture(
        "BigSmall",
        BigSmall,
        Task(tasks.squared_error, AdamW, schedule="constant"),
        _recipe((_STANDARDIZED, _DIFFERENCES), _DIFFERENCES, 144, 3, crop=False),
        fs_hz=25.0,
        section="bigsmall",
    )
)
_add(
    Architecture(
        "RTrPPG",
        RtrPpg,
        Task(tasks.rtrppg_loss, schedule="constant", standardises_output=True),
        _recipe((_RAW,), _STANDARDIZED, 8, 128),
    )
)
_add(
    Architecture(
        "FactorizePhys",
        FactorizePhys,
        Task(tasks.correlation, standardises_output=True),
        _RAW_CLIPS,
        section="factorizephys",
        uses_drop_rate=True,
    )
)
_add(Architecture("iBVPNet", IbvpNet, Task(tasks.correlation), _RAW_CLIPS, section="ibvpnet"))
_add(
    Architecture(
        "RhythmFormer",
        RhythmFormer,
        Task(tasks.rhythmformer_loss, AdamW, standardises_output=True),
        _recipe((_STANDARDIZED,), _STANDARDIZED, 128, 160),
    )
)
_add(
    Architecture(
        "PhysMamba",
        PhysMamba,
        # Under the toolbox's coupled decay, the Mamba layers' weights fall to nothing.
        Task(tasks.correlation, AdamW, weight_decay=5e-4, undecayed=(".log_rate", ".skip")),
        _recipe((_DIFFERENCES,), _DIFFERENCES, 128, 128),
    )
)
_add(
    Architecture(
        "SkinCAN",
        SkinCan,
        Task(
            tasks.squared_error, partial(SGD, momentum=0.9), weight_decay=1e-4, schedule="constant"
        ),
        replace(
            _recipe((CAPPED_TYPE, FRAME_SKIN_TYPE), _DIFFERENCES, 72, 128),
            # Its authors find the box anew in every frame, whose jitter drowns a faint pulse.
            crop_face=CropFace(use_large_face_box=False),
            region=Region(SKIN_REGION),
        ),
        first_network=FirstSkinCan,
    )
)
_add(
    Architecture(
        "Contrast-Phys",
        ContrastPhys,
        # With labels. Its authors' training is TRAIN.OBJECTIVE: contrast.
        Task(tasks.correlation, AdamW, standardises_output=True),
        replace(
            _recipe((_RAW,), _STANDARDIZED, 128, 300),
            # Its authors follow the face with a square 1.8 times as high as from brows to chin.
            crop_face=CropFace(large_box_coef=1.6, detection=Detection(tracking="kalman")),
        ),
    ),
    "ContrastPhys",
)
_add(
    Architecture(
        "PulseCells",
        PulseCells,
        Task(tasks.correlation, AdamW, standardises_output=True),
        _recipe((_RAW,), _STANDARDIZED, 36, 240),
    )
)
