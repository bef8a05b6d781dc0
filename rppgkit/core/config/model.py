"""The MODEL section."""

from dataclasses import dataclass

from rppgkit.core.config.settings import ABOVE_ZERO, BELOW_ONE, ZERO_TO_ONE, Rule, setting

CHANNELS = Rule(lambda count: count in (1, 3, 4), "1, 3 or 4")


@dataclass(frozen=True)
class PhysNet:
    frame_num: int = setting(64, ABOVE_ZERO, about="No effect: the length is CHUNK_LENGTH.")


@dataclass(frozen=True)
class IbvpNet:
    frame_num: int = setting(160, ABOVE_ZERO, about="No effect: the length is CHUNK_LENGTH.")
    channels: int = setting(
        3,
        CHANNELS,
        about="The input channels: 3 for RGB, 4 for RGB and thermal, or 1 for the last channel "
        "only.",
    )


@dataclass(frozen=True)
class FactorizePhys(IbvpNet):
    type: str = setting("Standard", choices=("Standard", "Big"), about="The network's size.")
    md_fsam: bool = setting(False, about="Use the factorised self-attention module (FSAM).")
    md_type: str = setting("NMF", choices=("NMF", "VQ"), about="Only NMF is supported.")
    md_transform: str = setting("T_KAB", about="Only T_KAB is supported.")
    md_r: int = setting(1, ABOVE_ZERO, about="No effect: the rank is 1, as in rPPG-Toolbox.")
    md_s: int = setting(1, ABOVE_ZERO, about="Only 1 is supported.")
    md_steps: int = setting(4, ABOVE_ZERO, about="The number of iterations of the factorisation.")
    md_inference: bool = setting(
        True, about="Use the attention module in testing as well as in training."
    )
    md_residual: bool = setting(
        True, about="Add a residual connection around the attention module."
    )


@dataclass(frozen=True)
class TemporalShift:
    frame_depth: int = setting(
        10, ABOVE_ZERO, about="The number of frames in each segment of the temporal shift."
    )


@dataclass(frozen=True)
class PhysFormer:
    patch_size: int = setting(4, ABOVE_ZERO, about="The size of a token in time, height and width.")
    dim: int = setting(96, ABOVE_ZERO, about="The embedding dimension.")
    ff_dim: int = setting(144, ABOVE_ZERO, about="The dimension of the feed-forward layers.")
    num_heads: int = setting(4, ABOVE_ZERO, about="The number of attention heads.")
    num_layers: int = setting(
        12, ABOVE_ZERO, about="The number of transformer layers, which form three equal stages."
    )
    theta: float = setting(0.7, ZERO_TO_ONE, about="The weight of the temporal difference.")


@dataclass(frozen=True)
class Model:
    name: str = setting("", about="The name of the network.")
    resume: str = setting("", is_path=True, about="A checkpoint to fine-tune.")
    drop_rate: float = setting(
        0.0,
        BELOW_ONE,
        about="The dropout rate of PhysFormer and FactorizePhys. Other networks have fixed rates.",
    )
    model_dir: str = setting(
        "PreTrainedModels", is_path=True, about="No effect: checkpoints go into the run folder."
    )
    physnet: PhysNet = PhysNet()
    ibvpnet: IbvpNet = setting(IbvpNet(), key="iBVPNet")
    factorizephys: FactorizePhys = setting(FactorizePhys(), key="FactorizePhys")
    tscan: TemporalShift = TemporalShift()
    efficientphys: TemporalShift = TemporalShift()
    bigsmall: TemporalShift = TemporalShift(frame_depth=3)
    physformer: PhysFormer = PhysFormer()
