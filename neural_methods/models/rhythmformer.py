"""RhythmFormer: Zou, Guo, Chen, Zhuo, Huang and Ma, Pattern Recognition 2025."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from rppgkit.core.config.model import Model
from rppgkit.neural_methods.models.blocks import (
    QueryKeyValue,
    conv_norm,
    join_heads,
    named,
    repeat_upsampler,
    split_heads,
)
from rppgkit.neural_methods.models.network import ClipShape, Network, Signals

WIDTH = 64
_N_HEADS = 4
_REGIONS_A_SIDE = 4
_REGIONS_ATTENDED = 40


def _stem_layer(inputs: int, shrinks: bool) -> nn.Sequential:
    kernel, stride = (5, 2) if shrinks else (3, 1)
    return named(
        conv=nn.Conv2d(inputs, WIDTH, kernel, stride, kernel // 2),
        norm=nn.BatchNorm2d(WIDTH),
        pool=nn.MaxPool2d(3, 2, 1) if shrinks else None,
        activation=nn.ReLU(),
    )


def _neighbouring_differences(clips_BTHWC: Tensor) -> Tensor:
    """For each frame, the two differences before it and the two after it, as 12 channels."""
    steps = functional.pad(clips_BTHWC.diff(dim=1), (0, 0, 0, 0, 0, 0, 2, 2))
    return torch.cat([steps[:, k : k + clips_BTHWC.shape[1]] for k in range(4)], dim=-1)


class _RoutedAttention(nn.Module):
    """Each token attends only to the regions that, on average, suit its own region best."""

    def __init__(self, region_length: int) -> None:
        super().__init__()
        self.region_length = region_length
        self.projections = QueryKeyValue(WIDTH, theta=0.2)
        self.local = nn.Conv3d(WIDTH, WIDTH, 3, padding=1, groups=WIDTH)
        self.output = nn.Conv3d(WIDTH, WIDTH, 1)

    def forward(self, volume: Tensor) -> Tensor:
        n_clips, _, length, height, width = volume.shape
        n_regions = (length // self.region_length, _REGIONS_A_SIDE, _REGIONS_A_SIDE)
        region = (self.region_length, height // _REGIONS_A_SIDE, width // _REGIONS_A_SIDE)
        tiling = [size for pair in zip(n_regions, region, strict=True) for size in pair]

        def by_region(part: Tensor) -> Tensor:
            """(batch, regions, tokens of a region, channels)."""
            tiles = part.reshape(n_clips, WIDTH, *tiling).permute(0, 2, 4, 6, 3, 5, 7, 1)
            return tiles.flatten(4, 6).flatten(1, 3)

        volumes = self.projections(volume)
        query, key, value = map(by_region, volumes)
        with torch.no_grad():
            routes = (query.mean(dim=2) @ key.mean(dim=2).mT).topk(_REGIONS_ATTENDED).indices
            routes += key.shape[1] * torch.arange(n_clips, device=routes.device)[:, None, None]
        # As rows of an embedding, whose gradient is summed in a fixed order.
        key, value = (
            functional.embedding(routes, part.flatten(2).flatten(0, 1)).view(
                n_clips * query.shape[1], -1, WIDTH
            )
            for part in (key, value)
        )
        query, key, value = (split_heads(t, _N_HEADS) for t in (query.flatten(0, 1), key, value))
        attended = functional.scaled_dot_product_attention(query, key, value, scale=WIDTH**-0.5)
        tiles = join_heads(attended).reshape(n_clips, *n_regions, *region, WIDTH)
        untiled = tiles.permute(0, 7, 1, 4, 2, 5, 3, 6).reshape(volume.shape)
        return self.output(self.local(volumes[2]) + untiled)


class _Block(nn.Module):
    def __init__(self, region_length: int) -> None:
        super().__init__()
        self.attention_norm = nn.BatchNorm3d(WIDTH)
        self.attention = _RoutedAttention(region_length)
        self.feed_forward_norm = nn.BatchNorm3d(WIDTH)
        self.feed_forward = named(
            widen=conv_norm(WIDTH, 96, 1, nn.GELU),
            mix=conv_norm(96, 96, 3, nn.GELU),
            narrow=conv_norm(96, WIDTH, 1, None),
        )

    def forward(self, volume: Tensor) -> Tensor:
        volume = volume + self.attention(self.attention_norm(volume))
        return volume + self.feed_forward(self.feed_forward_norm(volume))


def _stage(n_halvings: int) -> nn.Sequential:
    """Two blocks at a coarser scale of time."""
    halvings = (
        named(norm=nn.BatchNorm3d(WIDTH), conv=nn.Conv3d(WIDTH, WIDTH, (2, 1, 1), (2, 1, 1)))
        for _ in range(n_halvings)
    )
    return named(
        down=nn.Sequential(*halvings),
        blocks=nn.Sequential(*(_Block(2 if n_halvings == 1 else 1) for _ in range(2))),
        up=nn.Sequential(*(repeat_upsampler(WIDTH, WIDTH) for _ in range(n_halvings))),
    )


class RhythmFormer(Network):
    """A transformer with sparse attention at three scales of time."""

    channels_last_suits_cuda = False

    def __init__(self, model: Model, clip: ClipShape) -> None:
        super().__init__()
        clip.require(channels=3, side_step=64, least_frames=24, frame_step=8)
        self.appearance_stem = _stem_layer(3, shrinks=True)
        self.difference_stem = _stem_layer(12, shrinks=True)
        self.fused_mix = _stem_layer(WIDTH, shrinks=False)
        self.difference_mix = _stem_layer(WIDTH, shrinks=False)
        self.patches = nn.Conv3d(WIDTH, WIDTH, (1, 4, 4), (1, 4, 4))
        self.stages = nn.Sequential(*map(_stage, (1, 2, 3)))
        self.output = nn.Conv1d(WIDTH, 1, 1)

    def forward(self, clips_BTHWC: Tensor) -> Signals:
        appearance = self.appearance_stem(self.as_images(clips_BTHWC))
        difference = self.difference_stem(self.as_images(_neighbouring_differences(clips_BTHWC)))
        images = (
            self.fused_mix((appearance + difference) / 2) + self.difference_mix(difference)
        ) / 2
        volume = self.as_volumes(images.movedim(1, -1).unflatten(0, clips_BTHWC.shape[:2]))
        return {"pulse": self.output(self.stages(self.patches(volume)).mean(dim=(3, 4)))[:, 0]}
