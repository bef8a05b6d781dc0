"""Writes what cannot be kept in git: it holds digests of paths or of floats, or is large.

Only the released commit runs this, so its inner modules keep that commit's names.
"""

import shutil
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import torch
from release_pins import CACHES, NETWORKS, SKINCAN_TEST, TRAINING, copy_stored

import rppgkit


def inner(module, name):
    return getattr(import_module(module), name)


def lend_face_models():
    """The release ran them with MediaPipe, which is not installed, and would take the cascade.

    tests/dataset/test_face_mesh.py holds today's runtime to MediaPipe's results.
    """
    today = Path(__file__).resolve().parents[3]
    rppgkit.__path__ += [str(today / "rppgkit"), str(today)]
    for name in ("why_missing", "detect", "fit_mesh"):
        lent = inner("rppgkit.dataset.faces.mediapipe_models", name)
        setattr(import_module("dataset.mediapipe_models"), name, lent)

    def in_this_process(task, items, n_workers):
        return ((item, task(item)) for item in items)

    # A worker would start without the loan.
    import_module("dataset.prepare").run_in_workers = in_this_process


def write_caches():
    for name, overrides in CACHES.items():
        own = {**overrides, "UNSUPERVISED.DATA.CACHED_PATH": f"caches/{name}"}
        rppgkit.run("methods.yaml", own, out=f"cached/{name}", progress=False)


def write_trainings():
    """`unfinished` is `unbroken` as a kill after its first epoch would have left it."""
    trainer = inner("neural_methods.trainer", "Trainer")
    finish = trainer._finish_epoch

    def finish_and_copy(self, epoch, board):
        finish(self, epoch, board)
        if epoch == 0:
            shutil.copytree("unbroken", "unfinished")

    trainer._finish_epoch = finish_and_copy
    rppgkit.run("network.yaml", TRAINING, out="unbroken", progress=False)


def write_networks():
    """Untrained, but moved from their first values, so that a tensor which is not loaded shows."""
    registry = inner("neural_methods.registry", "NETWORKS")
    assert set(registry) == set(NETWORKS)
    Path("networks").mkdir()
    for name, (side, length) in NETWORKS.items():
        recipe, model = registry[name].recipe, inner("rppg_core.config.model", "Model")(name)
        size = replace(recipe.resize, width=side, height=side)
        recipe, channels = (
            replace(recipe, resize=size, chunk_length=length),
            3 * len(recipe.data_types),
        )
        network = registry[name].build(model, recipe, channels, seed=0)
        clips = np.random.default_rng(0).standard_normal((1, length, side, side, channels), "f4")
        clips = 128 + 20 * clips if recipe.data_types == ("Raw",) else clips
        with torch.no_grad():
            for parameter in network.parameters():
                parameter.mul_(1 + 0.1 * torch.randn(parameter.shape))
            # Batch norm needs these clips' statistics, or a deep network loses its input.
            for module in network.modules():
                if hasattr(module, "running_mean"):
                    module.momentum = 1.0
            network(torch.from_numpy(clips))
        weights = network.state_dict()
        describe = inner("neural_methods.description", "Description")
        described = describe(name, model, recipe, 30.0, channels, network.signals)
        torch.save({**described.to_plain(), "weights": weights}, f"networks/{name}.pth")
        outputs = rppgkit.load_model(f"networks/{name}.pth", device="cpu").predict(clips)
        np.savez(f"networks/{name}.npz", clips=clips, **outputs)


assert Path(rppgkit.__file__).is_relative_to(sys.argv[1]), "This is not the release."
lend_face_models()
copy_stored(Path.cwd())
write_caches()
write_trainings()
write_networks()
rppgkit.run(
    Path(sys.argv[1], "configs/networks/SkinCAN.yaml"), SKINCAN_TEST, out="skincan", progress=False
)
