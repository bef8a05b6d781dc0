"""The contract that every registered network keeps, on the smallest clips that it takes."""

import dataclasses
from contextlib import nullcontext

import pytest
import torch
from bfloat16 import SummedInFloat32

import rppgkit
from rppgkit.core.config.data import Resize
from rppgkit.core.config.model import FactorizePhys, Model, PhysFormer
from rppgkit.neural_methods.inference import video
from rppgkit.neural_methods.models import selective_scan as scan
from rppgkit.neural_methods.models.blocks import temporal_shift
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.runtime import Runtime, has_bfloat16
from rppgkit.neural_methods.training.batches import Batch
from rppgkit.neural_methods.training.optimiser_step import Stepper
from rppgkit.neural_methods.training.tasks import Context
from rppgkit.neural_methods.weights.checkpoint import TrainedModel
from rppgkit.neural_methods.weights.description import Description
from rppgkit.neural_methods.weights.onnx_export import export_model
from rppgkit.neural_methods.weights.onnx_model import OnnxModel
from rppgkit.neural_methods.weights.toolbox_files import to_toolbox
from rppgkit.neural_methods.weights.toolbox_keys import RULES

every_network = pytest.mark.parametrize("name", list(NETWORKS))
MODEL = Model(factorizephys=FactorizePhys(md_fsam=True), physformer=PhysFormer(num_layers=3))
# Networks whose smallest frames are large get fewer of them.
LENGTHS = {"iBVPNet": (12,), "FactorizePhys": (12,), "RhythmFormer": (24,)}
# An export takes as long as its graph is, and these layers only repeat one that is kept.
REPEATS = {
    "PhysMamba": ("slow.0", "slow.1", "slow.2", "fast.0", "fast.2"),
    "RhythmFormer": ("stages.0.blocks.1", "stages.1", "stages.2.blocks.1"),
}


def small(name, side=None, length=None):
    """The network and two clips for it."""
    architecture = NETWORKS[name]
    n_channels = 3 * len(architecture.recipe.data_types)
    sides = [side] if side else range(16, 129, 8)
    lengths = [length] if length else LENGTHS.get(name, (30, 32))
    for size, frames in ((s, n) for s in sides for n in lengths):
        preprocess = dataclasses.replace(
            architecture.recipe, resize=Resize(size, size), chunk_length=frames
        )
        try:
            network = architecture.build(MODEL, preprocess, n_channels, seed=0)
        except rppgkit.InputError as error:
            refusal = error
            continue
        clips = torch.randn(2, frames, size, size, n_channels)
        return network, 128 + 20 * clips if preprocess.data_types == ("Raw",) else clips
    raise refusal


def distance(found, expected):
    return float((found - expected).abs().max() / expected.abs().max())


@every_network
@torch.no_grad()
def test_a_clips_output_depends_on_neither_its_batch_nor_the_layout(name):
    network, clips = small(name)
    clips[1] *= 1.5
    together = network.eval()(clips)
    network.use_channels_last(True)
    assert tuple(together) == network.signals
    for index in range(2):
        for signal, alone in network(clips[index : index + 1]).items():
            assert alone.shape[:2] == (1, clips.shape[1])
            assert distance(alone[0], together[signal][index]) < 1e-4


@every_network
@pytest.mark.parametrize("precision", ["float32", "bfloat16"])
def test_a_training_step_moves_every_layer(name, precision):
    network, clips = small(name)
    before = {key: weight.clone() for key, weight in network.named_parameters() if weight.dim() > 1}
    wave = torch.sin(torch.arange(clips.shape[1]) * 0.3).expand(2, -1)
    units = (wave[..., None].expand(-1, -1, 12) > 0).float()
    labels = {signal: units if signal == "action_units" else wave for signal in network.signals}
    runtime = Runtime(precision=precision)
    runtime.place(network)
    stepper = Stepper(network, NETWORKS[name].task, runtime, 0.01, n_epochs=1, steps_per_epoch=10)
    is_native = precision == "float32" or has_bfloat16(runtime.device)
    with nullcontext() if is_native else SummedInFloat32():
        assert stepper.step(Batch(clips, labels), Context(30, False), 1 / 2).isfinite()
    after = dict(network.named_parameters())
    assert [key for key in before if not after[key].grad.any()] == []
    assert all(weight.isfinite().all() for weight in after.values())
    assert sum(not torch.equal(before[key], after[key]) for key in before) > 0.8 * len(before)


@pytest.mark.parametrize(("kernel", "length"), [(3, 2), (11, 6), (11, 10), (11, 11)])
def test_bfloat16_gradients_of_a_volume_shorter_than_the_kernel(kernel, length):
    conv = torch.nn.Conv3d(64, 64, (kernel, 3, 3), padding=(kernel // 2, 1, 1))
    conv.register_forward_hook(lambda layer, inputs, output: {"pulse": output})
    volumes = torch.randn(2, 64, length, 4, 4)

    def gradient(precision):
        outputs = Runtime(precision=precision).forward(conv, volumes)
        return torch.autograd.grad(outputs["pulse"].square().sum(), conv.weight)[0]

    assert distance(gradient("bfloat16"), gradient("float32")) < 0.02


@every_network
def test_a_flat_clip_and_label_give_a_finite_loss_and_gradient(name):
    output = torch.zeros(2, 64, requires_grad=True)
    loss = NETWORKS[name].task.loss(
        {"pulse": output}, {"pulse": torch.zeros(2, 64)}, Context(30, True)
    )
    loss.sum().backward()
    assert loss.isfinite().all()
    assert output.grad.isfinite().all()


@pytest.mark.parametrize("name", list(RULES))
def test_a_toolbox_file_is_recognised_and_gives_the_same_output(name, tmp_path):
    network, clips = small(name)
    torch.save(to_toolbox(name, network.state_dict()), tmp_path / f"my_{name}.pth")
    model = rppgkit.load_model(tmp_path / f"my_{name}.pth")
    assert model.description.network == name
    with torch.no_grad():
        expected = network.eval()(clips[:1])["pulse"]
    assert distance(torch.tensor(model.predict(clips[:1].numpy())["pulse"]), expected) < 1e-4


@every_network
@pytest.mark.long
def test_onnx_gives_torchs_output(name, tmp_path, monkeypatch):
    monkeypatch.setattr(video, "_SHORTEST_VIDEO_CLIP", 1)  # a longer clip only costs time
    network, clips = small(name)
    for layer in REPEATS.get(name, ()):
        network.set_submodule(layer, torch.nn.Identity())
    side, n_channels = clips.shape[-2:]
    preprocess = dataclasses.replace(
        NETWORKS[name].recipe, resize=Resize(side, side), chunk_length=2 * clips.shape[1]
    )
    description = Description(name, MODEL, preprocess, 30, n_channels, network.signals)
    content, _ = export_model(TrainedModel(description, network.eval(), Runtime()))
    (tmp_path / "model.onnx").write_bytes(content)
    exported, clip = OnnxModel(tmp_path / "model.onnx"), clips.flatten(0, 1)[None]
    assert exported.description == description
    with torch.no_grad():
        for signal, expected in network(clip).items():
            assert distance(torch.tensor(exported.predict(clip.numpy())[signal]), expected) < 1e-4


@pytest.mark.parametrize(
    ("name", "side", "length", "words"),
    [
        ("DeepPhys", 8, 30, "8x8.*at least 10"),
        ("TS-CAN", 36, 128, "CHUNK_LENGTH a multiple of 10"),
        ("BigSmall", 72, 3, "multiple of 16"),
        ("FactorizePhys", 70, 32, "at least 71"),
        ("iBVPNet", 63, 32, "at least 64"),
        ("RhythmFormer", 72, 160, "multiple of 64"),
        ("RhythmFormer", 128, 16, "multiple of 8 and at least 24"),
        ("PhysFormer", 128, 130, "multiple of 4"),
    ],
)
def test_impossible_sizes_are_refused_in_the_configs_terms(name, side, length, words):
    with pytest.raises(rppgkit.InputError, match=f"{name}.*{words}"):
        small(name, side, length)


@pytest.mark.parametrize(
    ("name", "side", "length"),
    [("DeepPhys", 10, 1), ("FactorizePhys", 71, 2), ("FactorizePhys", 96, 4), ("PhysNet", 17, 30)],
)
def test_unusual_sizes_that_are_accepted_work(name, side, length):
    network, clips = small(name, side, length)
    assert network(clips)["pulse"].shape == (2, length)


@pytest.mark.parametrize("wrap", [False, True])
def test_the_shifts_own_gradient(wrap):
    images = torch.randn(6, 4, 2, 2, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda x: temporal_shift(x, 3, wrap), images)


@pytest.mark.parametrize("length", [1, 7, 16, 75])
def test_the_chunked_scan_and_its_gradient_equal_the_recurrence(monkeypatch, length):
    monkeypatch.setitem(scan._SEGMENT_VALUES, "cpu", 25 * 24)
    torch.manual_seed(0)
    shapes = [(2, length, 3), (2, length, 3), (2, length, 4), (2, length, 4), (3, 4)]
    inputs = [torch.rand(shape, dtype=torch.float64, requires_grad=True) for shape in shapes]
    step, value, write, read, rate = inputs
    state, outputs = 0, []
    for t in range(length):
        decay = torch.exp(-step[:, t, :, None] * rate)
        state = decay * state + (step * value)[:, t, :, None] * write[:, t, None]
        outputs.append((state * read[:, t, None]).sum(-1))
    expected, found = torch.stack(outputs, 1), scan.selective_scan(step, value, write, read, -rate)
    torch.testing.assert_close(found, expected)
    gradients = (torch.autograd.grad(y.square().sum(), inputs) for y in (found, expected))
    torch.testing.assert_close(*gradients)
