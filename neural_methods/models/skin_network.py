"""The small encoder and decoder that finds skin, after Deshpande et al. 2023, and its training."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from rppgkit.dataset.faces.regions.parsing import as_input
from rppgkit.dataset.faces.regions.skin_pictures import SkinPicture
from rppgkit.neural_methods.weights.onnx_export import onnx_bytes

FORMAT_VERSION = 1
_WIDTHS = (12, 24, 48)
_BATCH_SIZE, _LR = 8, 0.1


class SkinNetwork(nn.Module):
    """From pictures, (batch, 3, height, width), to the logit of each pixel's being skin."""

    def __init__(self) -> None:
        super().__init__()
        inputs = (3, *_WIDTHS[:-1])
        self.encoder = nn.ModuleList(map(_stage, inputs, _WIDTHS))
        self.decoder = nn.ModuleList(
            _stage(wide + narrow, narrow) for wide, narrow in pairwise(_WIDTHS[::-1])
        )
        self.output = nn.Conv2d(_WIDTHS[0], 1, 1)

    def forward(self, pictures: Tensor) -> Tensor:
        levels: list[Tensor] = []
        for stage in self.encoder:
            levels.append(stage(functional.max_pool2d(levels[-1], 2) if levels else pictures))
        features = levels.pop()
        for stage in self.decoder:
            features = stage(
                torch.cat([functional.interpolate(features, scale_factor=2), levels.pop()], 1)
            )
        return self.output(features)


def train_skin_network(
    pictures: Sequence[SkinPicture],
    steps: Iterable[int],
    n_steps: int,
    seed: int,
    device: torch.device,
) -> SkinNetwork:
    """Binary cross-entropy and SGD, as in the paper."""
    torch.manual_seed(seed)
    network, random = SkinNetwork().to(device), np.random.default_rng(seed)
    optimiser = torch.optim.SGD(network.parameters(), _LR, momentum=0.9)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, n_steps)
    for _ in steps:
        chosen = random.integers(len(pictures), size=_BATCH_SIZE)
        inputs, masks = _batch([pictures[at].view(random) for at in chosen])
        if device.type != "cpu":  # in channels-last, BatchNorm2d gives wrong gradients on MPS
            inputs = inputs.contiguous()
        optimiser.zero_grad()
        functional.binary_cross_entropy_with_logits(
            network(inputs.to(device)), masks.to(device)
        ).backward()
        optimiser.step()
        schedule.step()
    return network.cpu().eval()


@torch.no_grad()
def overlap(network: SkinNetwork, pictures: Sequence[SkinPicture]) -> float:
    """Intersection over union with the masks, over all pixels."""
    both = either = 0
    for picture in pictures:
        inputs, masks = _batch([picture.view()])
        found, wanted = network(inputs) > 0, masks > 0.5
        both, either = both + int((found & wanted).sum()), either + int((found | wanted).sum())
    return both / max(either, 1)


def as_parser(network: SkinNetwork, example: SkinPicture, facts: dict[str, object]) -> bytes:
    """An ONNX file for the region `parsing`, which gives chances from 0 to 1."""
    module, names = nn.Sequential(network, nn.Sigmoid()), ("picture", "skin")
    return onnx_bytes(
        module, _batch([example.view()])[0], names, {"format": FORMAT_VERSION, **facts}
    )


def _stage(inputs: int, outputs: int) -> nn.Sequential:
    layers: list[nn.Module] = []
    for width in (inputs, outputs):
        layers += [
            nn.Conv2d(width, outputs, 3, padding=1, bias=False),
            nn.BatchNorm2d(outputs),
            nn.ReLU(),
        ]
    return nn.Sequential(*layers)


def _batch(views: list[np.ndarray]) -> tuple[Tensor, Tensor]:
    rgba = np.array(views)
    inputs, masks = (
        torch.from_numpy(a).permute(0, 3, 1, 2)
        for a in (as_input(rgba[..., :3]), rgba[..., 3:] / 255)
    )
    return inputs, masks
