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
        3, CHANNELS, about="3 is colour, 1 the last channel, and 4 colour and thermal."
    )


@dataclass(frozen=True)
class FactorizePhys(IbvpNet):
    type: str = setting("Standard", choices=("Standard", "Big"), about="The network's size.")
    md_fsam: bool = setting(False, about="Use the factorised attention.")
    md_type: str = setting("NMF", choices=("NMF", "VQ"), about="Must stay NMF.")
    md_transform: str = setting("T_KAB", about="Must stay T_KAB.")
    md_r: int = setting(1, ABOVE_ZERO, about="No effect: the rank is 1, as in rPPG-Toolbox.")
    md_s: int = setting(1, ABOVE_ZERO, about="Must stay 1.")
    md_steps: int = setting(4, ABOVE_ZERO, about="The factorisation's iterations.")
    md_inference: bool = setting(True, about="Use the attention in testing too.")
    md_residual: bool = setting(True, about="Add the attended features to the plain ones.")


@dataclass(frozen=True)
class TemporalShift:
    frame_depth: int = setting(10, ABOVE_ZERO, about="The frames in a shifted segment.")


@dataclass(frozen=True)
class PhysFormer:
    patch_size: int = setting(4, ABOVE_ZERO, about="A token's length and sides.")
    dim: int = setting(96, ABOVE_ZERO, about="A token's width.")
    ff_dim: int = setting(144, ABOVE_ZERO, about="The feed-forward layers' width.")
    num_heads: int = setting(4, ABOVE_ZERO, about="The attention heads.")
    num_layers: int = setting(12, ABOVE_ZERO, about="The layers, in three equal stages.")
    theta: float = setting(0.7, ZERO_TO_ONE, about="The weight of the temporal difference.")


@dataclass(frozen=True)
class Model:
    name: str = setting("", about="The network.")
    resume: str = setting("", is_path=True, about="A checkpoint to fine-tune.")
    drop_rate: float = setting(
        0.0, BELOW_ONE, about="Of PhysFormer and FactorizePhys. The others have fixed rates."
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
