"""The network of Deshpande, Thapa, Sarkar and Abbott, CVPR Workshops 2023, who give it no name.

The layers are those of their code and weights. Their paper does not mention the batch norms.
"""

from torch import Tensor, nn
from torch.nn import functional

from rppgkit.core.config.model import Model
from rppgkit.neural_methods.models.attention_networks import AttentionMask, DeepPhys
from rppgkit.neural_methods.models.blocks import named
from rppgkit.neural_methods.models.network import ClipShape, Network, Signals

_WIDTHS = ((3, 32), (32, 64))
_DROP_RATE, _N_DENSE = 0.5, 32
SHRINK = 4


def _stage(inputs: int, outputs: int) -> nn.Sequential:
    """Without its last tanh, which in the motion branch comes after the mask."""

    def conv_norm(channels: int) -> nn.Sequential:
        return named(conv=nn.Conv2d(channels, outputs, 3, padding=1), norm=nn.BatchNorm2d(outputs))

    return named(first=conv_norm(inputs), activation=nn.Tanh(), second=conv_norm(outputs))


class SkinCan(Network):
    """A two-branch attention network for the pulse's shape, guided by a mask of the skin."""

    def __init__(self, model: Model, clip: ClipShape) -> None:
        super().__init__()
        clip.require(channels=6, least_side=SHRINK)
        self.motion = nn.ModuleList(_stage(*widths) for widths in _WIDTHS)
        self.appearance = nn.ModuleList(_stage(*widths) for widths in _WIDTHS)
        self.masks = nn.ModuleList(AttentionMask(outputs) for _, outputs in _WIDTHS)
        self.drop_channels = nn.Dropout2d(_DROP_RATE)
        n_features = _WIDTHS[-1][1] * (clip.height // SHRINK) * (clip.width // SHRINK)
        self.head = named(
            dropout=nn.Dropout(_DROP_RATE),
            hidden=nn.Linear(n_features, _N_DENSE),
            activation=nn.Tanh(),
            output=nn.Linear(_N_DENSE, 1),
        )

    def forward(self, clips_BTHWC: Tensor) -> Signals:
        motion, appearance = (self.as_images(stream) for stream in clips_BTHWC.split(3, dim=-1))
        for stage, mask in enumerate(self.masks):
            appearance = functional.avg_pool2d(appearance, 2) if stage else appearance
            appearance = self.drop_channels(self.appearance[stage](appearance).tanh())
            motion = (self.motion[stage](motion) * mask(appearance)).tanh()
            # Whole channels are dropped, so pooling first gives the same for a quarter of the work.
            motion = self.drop_channels(functional.avg_pool2d(motion, 2))
        return {"pulse": self.head(motion.flatten(1)).view(clips_BTHWC.shape[:2])}


class FirstSkinCan(DeepPhys):
    """What the first release built from the paper's text, kept for its checkpoints and configs."""

    drop_rate, n_dense = _DROP_RATE, _N_DENSE

    def _inputs(self, clips_BTHWC: Tensor) -> tuple[Tensor, ...]:
        motion, appearance = super()._inputs(clips_BTHWC)
        # The differences come in standard deviations, about a mean that is all but 0.
        return motion.clamp(max=3), appearance
