"""The MODEL section."""

from dataclasses import dataclass

from rppg_core.config.settings import ABOVE_ZERO, BELOW_ONE, ZERO_TO_ONE, Rule, setting

CHANNELS = Rule(lambda count: count in (1, 3, 4), "1, 3 or 4")


@dataclass(frozen=True)
class PhysNet:
    frame_num: int = setting(64, ABOVE_ZERO)


@dataclass(frozen=True)
class IbvpNet:
    frame_num: int = setting(160, ABOVE_ZERO)
    channels: int = setting(3, CHANNELS)


@dataclass(frozen=True)
class FactorizePhys(IbvpNet):
    type: str = setting("Standard", choices=("Standard", "Big"))
    md_fsam: bool = False
    md_type: str = setting("NMF", choices=("NMF", "VQ"))
    md_transform: str = "T_KAB"
    md_r: int = setting(1, ABOVE_ZERO)
    md_s: int = setting(1, ABOVE_ZERO)
    md_steps: int = setting(4, ABOVE_ZERO)
    md_inference: bool = True
    md_residual: bool = True


@dataclass(frozen=True)
class TemporalShift:
    frame_depth: int = setting(10, ABOVE_ZERO)


@dataclass(frozen=True)
class PhysFormer:
    patch_size: int = setting(4, ABOVE_ZERO)
    dim: int = setting(96, ABOVE_ZERO)
    ff_dim: int = setting(144, ABOVE_ZERO)
    num_heads: int = setting(4, ABOVE_ZERO)
    num_layers: int = setting(12, ABOVE_ZERO)
    theta: float = setting(0.7, ZERO_TO_ONE)


@dataclass(frozen=True)
class Model:
    name: str = ""
    resume: str = setting("", is_path=True)
    drop_rate: float = setting(0.0, BELOW_ONE)
    model_dir: str = setting("PreTrainedModels", is_path=True)
    physnet: PhysNet = PhysNet()
    ibvpnet: IbvpNet = setting(IbvpNet(), key="iBVPNet")
    factorizephys: FactorizePhys = setting(FactorizePhys(), key="FactorizePhys")
    tscan: TemporalShift = TemporalShift()
    efficientphys: TemporalShift = TemporalShift()
    bigsmall: TemporalShift = TemporalShift(frame_depth=3)
    physformer: PhysFormer = PhysFormer()
