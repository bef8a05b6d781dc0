"""Train a network in a loop of your own, and score it. The videos are synthetic."""

import torch
from torch.utils.data import DataLoader

import rppgkit

CLIPS = {"DATA_TYPE": ["Raw"], "LABEL_TYPE": "Standardized", "RESIZE": {"H": 36, "W": 36}}
VIDEOS = {"SUBJECTS": 8, "DURATION_S": 12, "PULSE_DEPTH": 0.02}
DATA = {"DATASET": "Synthetic", "SYNTHETIC": VIDEOS, "FS": 30, "CACHE_FORMAT": "compact"}
CONFIG = {"DATA": DATA | {"PREPROCESS": CLIPS}, "TRAIN.DATA.END": 0.75, "TEST.DATA.BEGIN": 0.75}

train, test = (rppgkit.clip_dataset(CONFIG, split) for split in ("train", "test"))
torch.manual_seed(0)
network, loss = rppgkit.create_network("PulseCells"), rppgkit.create_loss("PulseCells")
optimiser = torch.optim.AdamW(network.parameters(), lr=6e-3)
for _ in range(5):
    for batch in DataLoader(train, batch_size=4, shuffle=True):
        optimiser.zero_grad()
        loss(network(batch["clip"]), batch).backward()
        optimiser.step()

network.eval().requires_grad_(False)
predictions: dict[str, list[float]] = {}
labels: dict[str, list[float]] = {}
for item in DataLoader(test, batch_size=None):  # a recording's clips come in the order of time
    pulse = network(item["clip"][None])["pulse"][0]
    predictions.setdefault(item["recording"], []).extend(pulse.tolist())
    labels.setdefault(item["recording"], []).extend(item["pulse"].tolist())
print(rppgkit.score(predictions, labels, test.fps).scores[["recordings", "MAE", "MACC"]])
