"""The convolutional attention networks, which give one value for each frame.

DeepPhys: Chen and McDuff, ECCV 2018. TS-CAN and MTTS-CAN: Liu, Fromm, Patel and McDuff, NeurIPS
2020. EfficientPhys: Liu, Hill, Jiang, Patel and McDuff, WACV 2023.
"""

from torch import Tensor, nn
from torch.nn import functional

from rppgkit.core.config.model import Model
from rppgkit.neural_methods.models.blocks import frame_differences, named, temporal_shift
from rppgkit.neural_methods.models.network import ClipShape, Network, Signals

_WIDTHS = ((3, 32), (32, 64))
_LEAST_SIDE = 10


class _ConvPair(nn.Module):
    def __init__(self, inputs: int, outputs: int, segment_length: int | None = None) -> None:
        super().__init__()
        self.first = nn.Conv2d(inputs, outputs, 3, padding=1)
        self.second = nn.Conv2d(outputs, outputs, 3)
        self.segment_length = segment_length

    def forward(self, images: Tensor) -> Tensor:
        for conv in (self.first, self.second):
            if self.segment_length:
                images = temporal_shift(images, self.segment_length)
            images = conv(images).tanh_()
        return images


class AttentionMask(nn.Conv2d):
    """Where to look: a map with a mean of one half in each frame."""

    def __init__(self, channels: int) -> None:
        super().__init__(channels, 1, 1)

    def forward(self, images: Tensor) -> Tensor:
        gate = super().forward(images).sigmoid()
        return gate / (2 * gate.mean(dim=(2, 3), keepdim=True))


class _AttentionNetwork(Network):
    drop_rate, n_dense = 0.25, 128

    def __init__(self, clip: ClipShape, segment_length: int | None, has_appearance: bool) -> None:
        super().__init__()
        self.segment_length = segment_length or 1
        clip.require(
            channels=6 if has_appearance else 3,
            least_side=_LEAST_SIDE,
            frame_step=self.segment_length,
        )
        self.motion = nn.ModuleList(_ConvPair(*widths, segment_length) for widths in _WIDTHS)
        self.appearance = nn.ModuleList(_ConvPair(*w) for w in _WIDTHS if has_appearance)
        self.masks = nn.ModuleList(AttentionMask(outputs) for _, outputs in _WIDTHS)
        self.dropout = nn.Dropout(self.drop_rate)
        height, width = (((side - 2) // 2 - 2) // 2 for side in (clip.height, clip.width))
        self.heads = nn.ModuleDict(
            {name: _head(64 * height * width, self.n_dense) for name in self.signals}
        )

    def forward(self, clips_BTHWC: Tensor) -> Signals:
        features = self._features(*self._inputs(clips_BTHWC))
        return {
            name: head(features).view(clips_BTHWC.shape[:2]) for name, head in self.heads.items()
        }

    def _inputs(self, clips_BTHWC: Tensor) -> tuple[Tensor, ...]:
        return tuple(self.as_images(stream) for stream in clips_BTHWC.split(3, dim=-1))

    def _features(self, motion: Tensor, appearance: Tensor | None = None) -> Tensor:
        for stage, (convs, mask) in enumerate(zip(self.motion, self.masks, strict=True)):
            motion = convs(motion)
            if appearance is not None:
                appearance = self.appearance[stage](
                    self._shrink(appearance) if stage else appearance
                )
            motion = self._shrink(motion * mask(motion if appearance is None else appearance))
        return motion.flatten(1)

    def attention(self, appearance: Tensor) -> Tensor:
        """The first stage's map, which is two pixels smaller than its standardised pictures."""
        return self.masks[0](self.appearance[0](appearance))

    def _shrink(self, images: Tensor) -> Tensor:
        return self.dropout(functional.avg_pool2d(images, 2))


def _head(n_features: int, n_dense: int) -> nn.Sequential:
    return named(
        hidden=nn.Linear(n_features, n_dense),
        activation=nn.Tanh(),
        dropout=nn.Dropout(0.5),
        output=nn.Linear(n_dense, 1),
    )


class DeepPhys(_AttentionNetwork):
    """A motion branch that an appearance branch tells where to look."""

    def __init__(self, model: Model, clip: ClipShape) -> None:
        super().__init__(clip, segment_length=None, has_appearance=True)


class TsCan(_AttentionNetwork):
    """DeepPhys with temporal shifts in the motion branch."""

    def __init__(self, model: Model, clip: ClipShape) -> None:
        super().__init__(clip, model.tscan.frame_depth, has_appearance=True)


class MttsCan(TsCan):
    """TS-CAN with a second head, for respiration."""

    signals = ("pulse", "respiration")


class EfficientPhys(_AttentionNetwork):
    """TS-CAN's motion branch alone, on differences that it takes itself."""

    def __init__(self, model: Model, clip: ClipShape) -> None:
        super().__init__(clip, model.efficientphys.frame_depth, has_appearance=False)
        self.input_norm = nn.BatchNorm2d(3)

    def _inputs(self, clips_BTHWC: Tensor) -> tuple[Tensor, ...]:
        return (self.input_norm(self.as_images(frame_differences(clips_BTHWC))),)
