"""3-D encoders with a temporal decoder.

PhysNet: Yu, Li and Zhao, BMVC 2019. RTrPPG: Botina-Monsalve, Benezeth and Miteran, CVPR
Workshops 2022.
"""

from torch import Tensor, nn

from rppgkit.core.config.model import Model
from rppgkit.neural_methods.models.blocks import average_to_frames, conv_norm, transposed_upsampler
from rppgkit.neural_methods.models.network import ClipShape, Network, Signals, without_autocast
from rppgkit.neural_methods.transfer import sent_like

# BT.601 luma and scaled colour differences, as OpenCV's RGB2YUV has them.
_RGB_TO_YUV = ((0.299, 0.587, 0.114), (-0.1471, -0.2888, 0.4359), (0.6148, -0.5148, -0.1000))
_YUV_OFFSET = (0.0, 128.0, 128.0)


class _EncoderDecoder(Network):
    def __init__(self, *encoder: nn.Module) -> None:
        super().__init__()
        self.encoder = nn.Sequential(*encoder)
        self.decoder = nn.Sequential(transposed_upsampler(64), transposed_upsampler(64))
        self.output = nn.Conv1d(64, 1, 1)

    def forward(self, clips_BTHWC: Tensor) -> Signals:
        volume = self.decoder(self.encoder(self.as_volumes(clips_BTHWC)))
        return {"pulse": self.output(average_to_frames(volume, clips_BTHWC.shape[1]))[:, 0]}


class PhysNet(_EncoderDecoder):
    """Nine 3-D convolutions that quarter the length, and two that restore it."""

    def __init__(self, model: Model, clip: ClipShape) -> None:
        clip.require(channels=3, least_side=16, least_frames=8)
        super().__init__(
            conv_norm(3, 16, (1, 5, 5), pool=(1, 2, 2)),
            conv_norm(16, 32, 3),
            conv_norm(32, 64, 3, pool=2),
            conv_norm(64, 64, 3),
            conv_norm(64, 64, 3, pool=2),
            conv_norm(64, 64, 3),
            conv_norm(64, 64, 3, pool=(1, 2, 2)),
            conv_norm(64, 64, 3),
            conv_norm(64, 64, 3),
        )


class RtrPpg(_EncoderDecoder):
    """A small PhysNet on tiny Raw frames, which it turns into YUV."""

    needs_float32 = True

    def __init__(self, model: Model, clip: ClipShape) -> None:
        clip.require(channels=3, least_frames=8)
        super().__init__(
            conv_norm(3, 16, (1, 5, 5), pool=(2, 1, 1)),
            conv_norm(16, 32, (1, 5, 5), pool=(2, 1, 1)),
            conv_norm(32, 64, 3),
            conv_norm(64, 64, 3),
        )

    def forward(self, clips_BTHWC: Tensor) -> Signals:
        with without_autocast(clips_BTHWC):
            yuv = clips_BTHWC @ sent_like(_RGB_TO_YUV, clips_BTHWC).T
            return super().forward((yuv + sent_like(_YUV_OFFSET, yuv)) / 255)
