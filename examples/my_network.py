"""A network of your own. Train it with: rppgkit --config examples/my_network.yaml"""

from torch import Tensor, nn

import rppgkit


@rppgkit.register_network("TinyNet", loss="pearson")
class TinyNet(rppgkit.Network):
    """Averages each frame's colour, and filters that over time."""

    def __init__(self, settings: object, clip: rppgkit.ClipShape) -> None:
        super().__init__()
        clip.require(channels=3)
        self.over_time = nn.Conv1d(3, 1, kernel_size=5, padding=2)

    def forward(self, clips_BTHWC: Tensor) -> dict[str, Tensor]:
        colours_BCT = clips_BTHWC.mean(dim=(2, 3)).transpose(1, 2)
        return {"pulse": self.over_time(colours_BCT)[:, 0]}
