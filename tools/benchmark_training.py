"""The speed of a training step, as a ratio to the same network run plainly in the same run.

Plainly means eager float32 in the default layout, on the whole batch, with stock layers in their
published order: how rPPG-Toolbox runs it. Each measurement has a process of its own, because the
trainer changes the allocator's settings. Exits with 1 if a target is missed.

It also times what the host does for one batch of each network, when a GPU is to finish the clips.
"""

import argparse
import logging
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

import rppgkit
from rppgkit.core.config.model import Model
from rppgkit.core.config.schema import Augment
from rppgkit.core.files.npy import NpyFile
from rppgkit.core.signals.resampling import Resampler
from rppgkit.dataset.preprocessing.clips import AlignedCrops, ComputedClips
from rppgkit.dataset.preprocessing.normalisation import PixelStatistics
from rppgkit.dataset.preprocessing.recordings import PreparedRecording
from rppgkit.experiment.config.loading import load_config
from rppgkit.neural_methods.models import attention_networks
from rppgkit.neural_methods.models.network import Network
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.runtime import Runtime, has_bfloat16, keep_freed_memory
from rppgkit.neural_methods.training.batches import Batch, ClipSet
from rppgkit.neural_methods.training.optimiser_step import Stepper
from rppgkit.neural_methods.training.sinc import SincLoader
from rppgkit.neural_methods.training.tasks import Context

CONFIGS = Path(__file__).resolve().parent.parent / "configs" / "networks"
BATCH_SIZE = 4
LEAST_SPEED_UP = {("TS-CAN", "float32"): 1.5, ("TS-CAN", "bfloat16"): 3, ("PhysNet", "bfloat16"): 3}
MAX_WAITING_SHARE = 0.05
MAX_HOST_MS = 25
# Their noise and their codec stay on the host, so the limit is not theirs.
NOISY_CONFIGS = [CONFIGS.parent / "self_supervised/SiNC.yaml", CONFIGS.parent / "learn/recipe.yaml"]


def plain_shift(images: Tensor, segment_length: int, wrap: bool = False) -> Tensor:
    segments, third = images.unflatten(0, (-1, segment_length)), images.shape[1] // 3
    shifted = torch.zeros_like(segments)
    shifted[:, :-1, :third] = segments[:, 1:, :third]
    shifted[:, 1:, third : 2 * third] = segments[:, :-1, third : 2 * third]
    shifted[:, :, 2 * third :] = segments[:, :, 2 * third :]
    return shifted.flatten(0, 1)


def make_plain(network: Network, clips_BTHWC: Tensor) -> None:
    """Undo our rewrites of single layers, and check that the outputs stay the same."""
    sample = clips_BTHWC[:1, :20]
    with torch.no_grad():
        expected = network.eval()(sample)["pulse"]
        attention_networks.temporal_shift = plain_shift
        for block in network.modules():
            if isinstance(block, nn.Sequential) and hasattr(block, "pool"):
                block._modules["pool"] = block._modules.pop("pool")  # after the activation again
        torch.testing.assert_close(network(sample)["pulse"], expected)


def make_step(name: str, how: str) -> Callable[[], object]:
    architecture = NETWORKS[name]
    recipe, task, context = architecture.recipe, architecture.task, Context(30, True)
    n_channels = 3 * len(recipe.data_types)
    network = architecture.build(Model(), recipe, n_channels, seed=0)
    size = (BATCH_SIZE, recipe.chunk_length, recipe.resize.height, recipe.resize.width, n_channels)
    batch = Batch(torch.randn(size), {"pulse": torch.randn(size[:2])})
    if how != "plain":
        runtime = Runtime(precision=how)
        runtime.place(network)
        stepper = Stepper(network, task, runtime, 1e-3, n_epochs=1, steps_per_epoch=100)
        return lambda: stepper.step(batch, context, 1 / BATCH_SIZE)
    make_plain(network, batch.clips_BTHWC)
    optimiser = task.make_optimiser(network.train(), 1e-3)

    def step() -> None:
        optimiser.zero_grad()
        task.loss(network(batch.clips_BTHWC), batch.labels, context).mean().backward()
        optimiser.step()

    return step


def time_step(name: str, how: str, repeats: int) -> float:
    step, seconds = make_step(name, how), []
    for _ in range(1 + repeats):
        started_s = time.perf_counter()
        step()
        seconds.append(time.perf_counter() - started_s)
    return statistics.median(seconds[1:])  # the first one warms up


def waiting_share(name: str, cache_format: str, precision: str, work: Path) -> float:
    """Of one epoch of a real run, at the network's published size."""
    data = {"DATASET": "Synthetic", "CACHED_PATH": work / "cache", "CACHE_FORMAT": cache_format}
    keys = {
        f"{split}.DATA.{key}": value for split in ("TRAIN", "TEST") for key, value in data.items()
    }
    keys |= {
        "TRAIN.DATA.END": 0.9,
        "TEST.DATA.BEGIN": 0.9,
        "TRAIN.EPOCHS": 1,
        "PRECISION": precision,
    }
    run = rppgkit.run(
        CONFIGS / f"{name}.yaml", keys, out=work / name / cache_format, progress=False
    )
    return run.summary["training"]["waiting_s"] / run.summary["training"]["training_s"]


def host_ms(config: Path, work: Path) -> tuple[float, float]:
    """The CPU time of one shipped batch: finished on the host, and read for a device."""
    name, train = config.stem, load_config(config).config.train
    preprocess, fs_hz, random = train.data.preprocess, train.data.fs_hz, np.random.default_rng(0)
    # A camera's clock is never quite the experiment's, so every frame is interpolated.
    times_s = np.arange(2 * train.batch_size * preprocess.chunk_length + 1) / fs_hz
    camera_s = np.arange(0, times_s[-1] + 1, 1 / 29.8)
    size = (preprocess.resize.height, preprocess.resize.width, 3 + preprocess.masks_skin)
    np.save(work / "crops.npy", random.integers(256, size=(len(camera_s), *size), dtype=np.uint8))
    crops = AlignedCrops(NpyFile(work / "crops.npy"), Resampler.between(camera_s, times_s))
    label, spread = np.zeros(len(times_s) - 1), PixelStatistics(128, 70, 0.5)
    source = ComputedClips(crops, spread, preprocess.channel_types, label, preprocess.chunk_length)
    recording = PreparedRecording(name, name, source, {"pulse": label}, source=source)
    clips = ClipSet([recording], Context(fs_hz, True))
    augment = None if train.augment == Augment() else train.augment

    is_sinc = train.objective == "sinc"
    load = SincLoader(train.sinc, preprocess.channel_types) if is_sinc else ClipSet.batch

    def mean_ms(device: str, repeats: int) -> float:
        seconds = []
        for step in range(1 + repeats):
            numbers = random.permutation(len(clips))[: train.batch_size].tolist()
            started_s = time.process_time()
            load(clips, numbers, augment, [step], torch.device(device))
            seconds.append(time.process_time() - started_s)
        return 1000 * statistics.mean(seconds[1:])

    return mean_ms("cpu", 3), mean_ms("meta", 20)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--time", nargs=2, metavar=("NETWORK", "HOW"), help="time one step only")
    parser.add_argument("--host", action="store_true", help="time the host's work only")
    arguments = parser.parse_args()
    if arguments.time:
        print(time_step(arguments.time[0], arguments.time[1], arguments.repeats))
        return 0

    precisions = ["float32", *["bfloat16"] * has_bfloat16(torch.device("cpu"))]
    verdicts = []

    def report(text: str, is_met: bool) -> None:
        verdicts.append(is_met)
        print(text, "met" if is_met else "MISSED", flush=True)

    keep_freed_memory()  # as torch keeps pinned memory
    with tempfile.TemporaryDirectory() as work:
        for name in NETWORKS:
            finished_ms, read_ms = host_ms(CONFIGS / f"{name}.yaml", Path(work))
            times = f"{name}: the host takes {read_ms:.1f} ms a batch against {finished_ms:.0f} ms"
            report(f"{times} (at most {MAX_HOST_MS})", read_ms <= MAX_HOST_MS)
        for config in NOISY_CONFIGS:
            finished_ms, read_ms = host_ms(config, Path(work))
            print(f"{config.name}: the host takes {read_ms:.1f} ms against {finished_ms:.0f} ms")
    if arguments.host:
        return int(not all(verdicts))
    for name in ("TS-CAN", "PhysNet"):
        command = [sys.executable, __file__, f"--repeats={arguments.repeats}", "--time", name]
        plain_s = float(subprocess.check_output([*command, "plain"]))
        for precision in (p for p in precisions if (name, p) in LEAST_SPEED_UP):
            ours_s = float(subprocess.check_output([*command, precision]))
            speed_up, least = plain_s / ours_s, LEAST_SPEED_UP[name, precision]
            times = f"{name} {precision}: {ours_s:.2f} s against {plain_s:.2f} s"
            report(f"{times}, {speed_up:.2f} times as fast (at least {least})", speed_up >= least)
    logging.getLogger("rppgkit").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as work:
        for name in ("TS-CAN", "PhysNet"):
            for cache_format in ("toolbox", "compact"):
                share = waiting_share(name, cache_format, precisions[-1], Path(work))
                case = f"{name} {precisions[-1]}, {cache_format} cache"
                limit = f"(under {MAX_WAITING_SHARE:.0%})"
                report(f"{case}: waits {share:.1%} of the epoch {limit}", share < MAX_WAITING_SHARE)
    return int(not all(verdicts))


if __name__ == "__main__":
    raise SystemExit(main())
