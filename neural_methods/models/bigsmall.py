"""BigSmall: Narayanswamy, Liu, Yang, Ma, Liu, McDuff and Patel, WACV 2024."""

from torch import Tensor, nn
from torch.nn import functional

from rppgkit.core.config.model import Model
from rppgkit.core.predictions import ACTION_UNITS
from rppgkit.neural_methods.models.blocks import named, temporal_shift
from rppgkit.neural_methods.models.network import ClipShape, Network, Signals

SHRINK = 16


def _big_stage(inputs: int, middle: int, outputs: int, pool: int, dropout: float) -> nn.Sequential:
    return named(
        first=nn.Conv2d(inputs, middle, 3, padding=1),
        first_activation=nn.ReLU(),
        second=nn.Conv2d(middle, outputs, 3, padding=1),
        second_activation=nn.ReLU(),
        pool=nn.AvgPool2d(pool),
        dropout=nn.Dropout(dropout),
    )


class BigSmall(Network):
    """Detail from one big frame of each group, and motion from all frames made small.

    Channels 0 to 2 are the big stream. Channels 3 to 5 are the small one before its shrinking.
    """

    signals = ("pulse", "respiration", "action_units")

    def __init__(self, model: Model, clip: ClipShape) -> None:
        super().__init__()
        self.group_length = model.bigsmall.frame_depth
        clip.require(channels=6, side_step=SHRINK, frame_step=self.group_length)
        self.big = nn.Sequential(
            _big_stage(3, 32, 32, 2, 0.25),
            _big_stage(32, 32, 64, 2, 0.5),
            _big_stage(64, 64, 64, 4, 0.5),
        )
        widths = ((3, 32), (32, 32), (32, 32), (32, 64))
        self.small = nn.ModuleList(nn.Conv2d(*pair, 3, padding=1) for pair in widths)
        n_features = 64 * (clip.height // SHRINK) * (clip.width // SHRINK)
        self.heads = nn.ModuleDict(
            {
                name: named(
                    hidden=nn.Linear(n_features, 128),
                    activation=nn.ReLU(),
                    output=nn.Linear(128, len(ACTION_UNITS) if name == "action_units" else 1),
                )
                for name in self.signals
            }
        )

    def forward(self, clips_BTHWC: Tensor) -> Signals:
        big = self.big(self.as_images(clips_BTHWC[:, :: self.group_length, ..., :3]))
        small = functional.avg_pool2d(self.as_images(clips_BTHWC[..., 3:]), SHRINK)
        for conv in self.small:
            small = conv(temporal_shift(small, self.group_length, wrap=True)).relu()
        fused = small.unflatten(0, (-1, self.group_length)) + big[:, None]
        features = fused.reshape(*clips_BTHWC.shape[:2], -1)
        outputs = {name: head(features) for name, head in self.heads.items()}
        return {
            name: own if name == "action_units" else own[..., 0] for name, own in outputs.items()
        }
