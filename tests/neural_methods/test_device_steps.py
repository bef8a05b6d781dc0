"""What a step asks of a GPU. The `meta` device and pretended errors stand in for one."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest
import torch
from torch import nn
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

import rppgkit
from rppgkit.core.config.data import Resize
from rppgkit.core.config.model import FactorizePhys, Model, PhysFormer
from rppgkit.neural_methods.models import selective_scan
from rppgkit.neural_methods.models.skin_network import SkinNetwork, train_skin_network
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.runtime import Runtime
from rppgkit.neural_methods.training.batches import Batch
from rppgkit.neural_methods.training.contrast import ContrastLoss
from rppgkit.neural_methods.training.optimiser_step import Stepper
from rppgkit.neural_methods.training.rate_labels import with_rate_labels
from rppgkit.neural_methods.training.sinc import sinc_loss
from rppgkit.neural_methods.training.tasks import Context

META = torch.device("meta")
MODEL = Model(factorizephys=FactorizePhys(md_fsam=True), physformer=PhysFormer(num_layers=3))
CONTEXT = Context(30, True)


def built(name, side=None, length=None, n_clips=4, device="meta"):
    """The network, at its published size unless told otherwise, and a batch for it."""
    architecture, random = NETWORKS[name], torch.Generator().manual_seed(0)
    recipe, n_channels = architecture.recipe, 3 * len(architecture.recipe.data_types)
    side, length = side or recipe.resize.width, length or recipe.chunk_length
    recipe = replace(recipe, resize=Resize(side, side), chunk_length=length)
    with torch.device(device):
        network = architecture.build(MODEL, recipe, n_channels, seed=0)
        clips = 128 + torch.randn(n_clips, length, side, side, n_channels)
    shapes = {"action_units": (n_clips, length, 12)}
    labels = {
        signal: torch.rand(shapes.get(signal, (n_clips, length)), generator=random)
        for signal in network.signals
    }
    ones = torch.ones(n_clips)
    facts = {"number": torch.arange(n_clips), "has_wave": ones > 0, "weight": ones, "speed": ones}
    return network, Batch(clips, labels, facts)


def stepper(network, task, device="cpu"):
    return Stepper(network, task, Runtime(torch.device(device)), 0.01, 1, 10)


class Operations(TorchDispatchMode):
    """Counts them, and refuses a copy that waits. To read a value from `meta` fails by itself."""

    count = 0

    def __torch_dispatch__(self, operation, types, arguments=(), options=None):
        self.count += 1
        result = operation(*arguments, **(options or {}))
        if operation is torch.ops.aten._to_copy.default and result.device != arguments[0].device:
            assert options.get("non_blocking")
        if operation is torch.ops.aten.index.Tensor and arguments[0].is_meta:
            assert all(index is None or index.is_meta for index in arguments[1])
        return result


class NoNewTensors(TorchFunctionMode):
    """These copy and wait without an operation that could be seen."""

    def __torch_function__(self, function, types, arguments=(), options=None):
        result = function(*arguments, **(options or {}))
        if function in (torch.tensor, torch.as_tensor, torch.Tensor.new_tensor):
            assert not result.is_meta
        return result


def operations_of_a_step(network, task, batch):
    stepping = stepper(network, task, "meta")
    context = replace(CONTEXT, on_host={"number": batch.facts["number"]})
    with Operations() as operations, NoNewTensors():
        assert stepping.step(batch, context, 1 / 4).is_meta
    return operations.count


@pytest.mark.parametrize("name", list(NETWORKS))
def test_a_step_waits_for_nothing_and_has_few_operations(name):
    network, batch = built(name)
    assert 0 < operations_of_a_step(network, NETWORKS[name].task, batch) < 10_000


@pytest.mark.parametrize("loss", [ContrastLoss((0, 1, 2, 3), (True,) * 4, 0), sinc_loss, None])
def test_nor_does_a_step_without_waveforms(loss):
    (network, batch), own = built("PulseCells"), NETWORKS["PulseCells"].task
    task = replace(own, loss=loss, spans_batch=True, needs_regions=True)
    assert operations_of_a_step(network, task if loss else with_rate_labels(own, True), batch)


def test_physmamba_takes_mamba_ssm_s_kernel_on_a_gpu(monkeypatch, request):
    def kernel(u, delta, A, B, C):
        """By its documentation: sequences are (batch, channels or state, tokens)."""
        calls.append(u.device)
        state, outputs = 0, []
        for t in range(u.shape[2]):
            step = delta[:, :, t, None]
            state = (step * A).exp() * state + step * B[:, None, :, t] * u[:, :, t, None]
            outputs.append((state * C[:, None, :, t]).sum(-1))
        return torch.stack(outputs, 2)

    class OnGpu(torch.Tensor):
        device = torch.device("cuda")

    calls, module = [], SimpleNamespace(selective_scan_fn=kernel)
    monkeypatch.setitem(sys.modules, "mamba_ssm.ops.selective_scan_interface", module)
    selective_scan._kernel.cache_clear()
    request.addfinalizer(selective_scan._kernel.cache_clear)
    sequences, rate = [torch.rand(2, 20, n) for n in (3, 3, 4, 4)], -torch.rand(3, 4)
    ours = selective_scan.selective_scan(*sequences, rate)
    assert not calls
    theirs = selective_scan.selective_scan(*sequences, rate.as_subclass(OnGpu))
    assert calls
    torch.testing.assert_close(theirs.as_subclass(torch.Tensor), ours)


@pytest.mark.parametrize(
    ("device", "plain"),
    [
        ("cpu", set()),
        ("mps", {"EfficientPhys", "RhythmFormer"}),
        ("cuda", {"FactorizePhys", "iBVPNet", "PhysFormer", "RhythmFormer"}),
    ],
)
def test_the_layout_suits_the_device_and_the_network(monkeypatch, device, plain):
    monkeypatch.setattr(nn.Module, "to", lambda network, device: network)
    for name in ("TS-CAN", "EfficientPhys", "PhysNet", "FactorizePhys", "iBVPNet", *plain):
        network, _ = built(name)
        Runtime(torch.device(device)).place(network)
        assert network.channels_last == (name not in plain)


@pytest.mark.parametrize("name", ["PhysFormer", "RhythmFormer", "EfficientPhys"])
def test_the_plain_layout_reaches_the_layers_that_need_it(name):
    (network, batch), seen = built(name, 64, 40, 1, "cpu"), []
    network.use_channels_last(False)
    for layer in network.modules():
        if isinstance(layer, nn.BatchNorm2d) or getattr(layer, "groups", 1) > 1:
            layer.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0]))
    with torch.no_grad():
        network(batch.clips_BTHWC)
    assert seen and all(tensor.is_contiguous() for tensor in seen)


@pytest.mark.parametrize(("name", "has_tf32"), [("RTrPPG", 0), ("PulseCells", 0), ("PhysNet", 1)])
def test_tf32_is_off_where_float32_is_promised(name, has_tf32):
    (network, batch), seen = built(name, 16, 32, 2, "cpu"), []
    conv = next(layer for layer in network.modules() if isinstance(layer, nn.Conv1d))
    conv.register_forward_hook(lambda *_: seen.append(torch.backends.cudnn.allow_tf32))
    conv.weight.register_hook(lambda _: seen.append(torch.backends.cudnn.allow_tf32))
    stepper(network, NETWORKS[name].task).step(batch, CONTEXT, 1 / 2)
    Runtime().forward(network, batch.clips_BTHWC)
    assert (seen, torch.backends.cudnn.allow_tf32) == ([has_tf32] * 3, True)


def with_room_for(n_clips, network):
    def check(_, inputs):
        if len(inputs[0]) > n_clips:
            raise torch.OutOfMemoryError("CUDA out of memory. Tried to allocate 2.00 GiB.")

    network.register_forward_pre_hook(check)
    return network


@pytest.mark.parametrize("spans_batch", [False, True])
def test_without_room_a_batch_goes_in_parts_to_the_same_gradient(spans_batch, caplog):
    task = NETWORKS["PulseCells"].task
    task = replace(task, loss=sinc_loss, spans_batch=True) if spans_batch else task
    results = []
    for room in (5, 2):
        network, batch = built("PulseCells", 6, 32, 5, "cpu")
        loss = stepper(with_room_for(room, network), task).step(batch, CONTEXT, 1 / 5)
        results.append([loss, *(weight.grad for weight in network.parameters())])
    torch.testing.assert_close(*results, rtol=1e-3, atol=1e-5)
    assert "in parts of 2 clips" in caplog.text


@pytest.mark.parametrize(("name", "room"), [("PhysNet", 1), ("PulseCells", 0)])
def test_where_parts_would_differ_or_not_fit_the_keys_are_named(name, room):
    network, batch = built(name, 16, 32, 2, "cpu")
    with pytest.raises(rppgkit.InputError, match=r"out of memory.*TRAIN\.BATCH_SIZE.*PRECISION"):
        stepper(with_room_for(room, network), NETWORKS[name].task).step(batch, CONTEXT, 1 / 2)


def test_an_optimiser_s_state_follows_the_layout_of_the_device_that_resumes():
    steppers = []
    for channels_last in (True, False):
        network, batch = built("RTrPPG", 4, 16, 2, "cpu")
        network.use_channels_last(channels_last)
        steppers.append(stepper(network, NETWORKS["RTrPPG"].task))
    steppers[0].step(batch, CONTEXT, 1 / 2)
    steppers[1].restore(steppers[0].state())
    saved, resumed = (own.state()["optimiser"]["state"] for own in steppers)
    torch.testing.assert_close(resumed, saved)
    assert not saved[0]["exp_avg"].is_contiguous() and resumed[0]["exp_avg"].is_contiguous()


def test_estimate_can_refuse_the_mac_s_gpu(cli, monkeypatch):
    places = []
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(Runtime, "place", lambda runtime, _: places.append(runtime.device.type))
    cli("estimate", "gone.avi", "--checkpoint", "builtin")
    cli("estimate", "gone.avi", "--checkpoint", "builtin", "--device", "cpu")
    assert places == ["mps", "cpu"]
    cli("live", "gone.avi", "--checkpoint", "builtin", "--device", "gpu").refuses("--device must")


@pytest.mark.parametrize("method", ["place", "forward"])
def test_a_model_without_a_config_is_told_to_take_the_cpu(monkeypatch, method):
    def full(*_):
        raise RuntimeError("MPS backend out of memory (MPS allocated: 9.02 GB)")

    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    monkeypatch.setattr(Runtime, "place", lambda *_: None)
    monkeypatch.setattr(Runtime, method, full)
    with pytest.raises(rppgkit.InputError, match=r"mps ran out of memory.*--device cpu"):
        rppgkit.load_model("builtin", device="mps").predict(torch.zeros(1, 8, 8, 8, 3).numpy())


def test_the_skin_network_s_batch_norm_gets_the_plain_layout_on_a_gpu(monkeypatch):
    def forward(network, pictures, real=SkinNetwork.forward):
        seen.append(pictures.is_contiguous())
        return real(network, pictures)

    seen, picture = [], SimpleNamespace(view=lambda _: torch.zeros(8, 8, 4).numpy())
    monkeypatch.setattr(SkinNetwork, "forward", forward)
    monkeypatch.setattr(nn.Module, "cpu", lambda network: network)
    train_skin_network([picture], range(1), 1, 0, META)
    assert seen == [True]
