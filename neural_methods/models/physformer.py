"""PhysFormer: Yu, Shen, Shi, Zhao, Torr and Zhao, CVPR 2022."""

from torch import Tensor, nn
from torch.nn import functional

from rppgkit.core.config import model as config
from rppgkit.core.errors import InputError
from rppgkit.neural_methods.models.blocks import (
    QueryKeyValue,
    average_to_frames,
    conv_norm,
    join_heads,
    named,
    repeat_upsampler,
    split_heads,
)
from rppgkit.neural_methods.models.network import ClipShape, Network, Signals

# The paper's constant in place of the root of the head's width, for sparser attention.
_ATTENTION_SCALE = 1 / 2


class _Block(nn.Module):
    channels_last = False

    def __init__(self, settings: config.PhysFormer, drop_rate: float) -> None:
        super().__init__()
        width, hidden = settings.dim, settings.ff_dim
        self.n_heads = settings.num_heads
        self.attention_norm = nn.LayerNorm(width, eps=1e-6)
        self.attention = QueryKeyValue(width, settings.theta)
        self.projection = nn.Linear(width, width)
        nn.init.xavier_uniform_(self.projection.weight)
        nn.init.normal_(self.projection.bias, std=1e-6)
        self.feed_forward_norm = nn.LayerNorm(width, eps=1e-6)
        self.feed_forward = named(
            widen=conv_norm(width, hidden, 1, nn.ELU, bias=False),
            mix=conv_norm(hidden, hidden, 3, nn.ELU, bias=False, groups=hidden),
            narrow=conv_norm(hidden, width, 1, None, bias=False),
        )
        self.dropout = nn.Dropout(drop_rate)

    def forward(self, grid_BTHWC: Tensor) -> Tensor:
        volumes = self.attention(self._as_volume(self.attention_norm(grid_BTHWC)))
        query, key, value = (split_heads(v.flatten(2).mT, self.n_heads) for v in volumes)
        attended = functional.scaled_dot_product_attention(
            query, key, value, dropout_p=self.dropout.p * self.training, scale=_ATTENTION_SCALE
        )
        update = self.projection(join_heads(attended)).reshape(grid_BTHWC.shape)
        grid_BTHWC = grid_BTHWC + self.dropout(update)
        update = self.feed_forward(self._as_volume(self.feed_forward_norm(grid_BTHWC)))
        return grid_BTHWC + self.dropout(update.movedim(1, -1))

    def _as_volume(self, grid_BTHWC: Tensor) -> Tensor:
        """The grid is channels-last by nature, and a convolution would follow its input."""
        volume = grid_BTHWC.movedim(-1, 1)
        return volume if self.channels_last else volume.contiguous()


class PhysFormer(Network):
    """A video transformer whose attention follows differences over time."""

    channels_last_suits_cuda = False

    def __init__(self, model: config.Model, clip: ClipShape) -> None:
        super().__init__()
        settings = model.physformer
        width, patch = settings.dim, settings.patch_size
        clip.require(channels=3, least_side=8 * patch, least_frames=2 * patch, frame_step=patch)
        if width % settings.num_heads or width < 4 or settings.num_layers < 3:
            raise InputError(
                "it needs a DIM of at least 4 that NUM_HEADS divides, and NUM_LAYERS of at least "
                "3. Change MODEL.PHYSFORMER."
            )
        self.stem = nn.Sequential(
            conv_norm(3, width // 4, (1, 5, 5), pool=(1, 2, 2)),
            conv_norm(width // 4, width // 2, 3, pool=(1, 2, 2)),
            conv_norm(width // 2, width, 3, pool=(1, 2, 2)),
        )
        self.patches = nn.Conv3d(width, width, patch, patch)
        self.stages = nn.Sequential(
            *(
                nn.Sequential(
                    *(_Block(settings, model.drop_rate) for _ in range(settings.num_layers // 3))
                )
                for _ in range(3)
            )
        )
        self.decoder = nn.Sequential(
            repeat_upsampler(width, width), repeat_upsampler(width, width // 2)
        )
        self.output = nn.Conv1d(width // 2, 1, 1)

    def use_channels_last(self, wanted: bool) -> None:
        super().use_channels_last(wanted)
        for block in self.modules():
            if isinstance(block, _Block):
                block.channels_last = wanted

    def forward(self, clips_BTHWC: Tensor) -> Signals:
        grid_BTHWC = self.patches(self.stem(self.as_volumes(clips_BTHWC))).movedim(1, -1)
        volume = self.decoder(self.as_volumes(self.stages(grid_BTHWC)))
        return {"pulse": self.output(average_to_frames(volume, clips_BTHWC.shape[1]))[:, 0]}
