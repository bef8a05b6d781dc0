"""Contrast-Phys and SiNC against what their authors' code computed, and their batches."""

import numpy as np
import pytest
import torch
from fakes import reference_clip

import rppgkit
from rppgkit.neural_methods.models.network import REGIONS
from rppgkit.neural_methods.training import contrast, sinc
from rppgkit.neural_methods.training.clip_order import varied_batch
from rppgkit.neural_methods.training.tasks import Context


@pytest.fixture(scope="module")
def reference(shared):
    return np.load(shared / "reference/other-models.npz")


def waves(seed, rates_hz, length):
    angles = 2 * np.pi * np.outer(rates_hz, np.arange(length) / 30)
    noise = np.random.RandomState(seed).standard_normal(angles.shape)
    return torch.tensor(np.sin(angles) + 0.3 * np.sin(2 * angles) + 0.5 * noise + 0.2).float()


def assert_matches(found, expected):
    assert np.shape(found) == expected.shape
    assert np.abs(np.asarray(found) - expected).max() < 1e-4 * np.abs(expected).max()


FIRST, SECOND = waves(3, (1.1, 1.15, 1.2, 1.25), 150), waves(4, (1.3, 1.5, 1.7, 1.9), 150)


def contrast_terms(labelled):
    spectra = contrast.normalised_spectra(torch.stack([FIRST, SECOND]), 30)
    labels = contrast.normalised_spectra(waves(5, (1.2, 1.6), 150)[:, None], 30)
    terms = contrast.contrast_terms(spectra, torch.arange(2), labels, torch.tensor(labelled))
    return [float(terms.sum()), *terms.tolist()]


def test_contrast_spectrum_and_ipr(reference):
    assert_matches(contrast.normalised_spectra(FIRST[0], 30), reference["contrast_psd"])
    assert_matches(contrast.irrelevant_power_ratio(FIRST, 30), reference["contrast_ipr"])


def test_contrast_loss_with_and_without_labels(reference):
    assert_matches(contrast_terms([False, False]), np.append(reference["contrast_loss"], [0, 0]))
    found = [contrast_terms([True, True]), contrast_terms([True, False])]
    assert_matches(found, reference["contrast_plus_loss"])


def test_two_clips_of_one_video_are_not_pushed_apart(reference):
    spectra = contrast.normalised_spectra(torch.stack([FIRST, SECOND, FIRST]), 30)
    terms = contrast.contrast_terms(spectra, torch.tensor([0, 1, 0]), spectra, torch.zeros(3) > 0)
    assert -terms[1] == pytest.approx(reference["contrast_between"], rel=1e-4)


@pytest.mark.parametrize(
    ("key", "speeds"), [("sinc_losses", [1.0] * 4), ("sinc_losses_speed", [0.7, 0.9, 1.1, 1.3])]
)
def test_sinc_losses(reference, key, speeds):
    pulses, speeds = waves(6, (0.9, 1.2, 1.7, 2.4), 120), torch.tensor(speeds)
    found = [float(term.mean()) for term in sinc.sinc_terms(pulses, speeds, 30)]
    assert found == pytest.approx(reference[key], rel=1e-4)
    total = sinc.sinc_loss({"pulse": pulses}, {}, Context(30, False, facts={"speed": speeds}))
    assert total == pytest.approx(reference[key].sum(), rel=1e-4)


def test_a_flat_output_is_the_worst_epoch_and_has_a_finite_gradient():
    flat = {"pulse": torch.ones(2, 120, requires_grad=True)}
    context = Context(30, False, facts={"speed": torch.ones(2), "number": torch.arange(2)})
    assert contrast.contrast_criterion(flat, {}, context).tolist() == [1, 1]
    assert sinc.sinc_criterion(flat, {}, context).tolist() == [2, 2]
    for loss in (sinc.sinc_loss, contrast.ContrastLoss((0, 1), (True, False), seed=0)):
        value = loss(flat, {"pulse": torch.zeros(2, 120)}, context)
        assert torch.autograd.grad(value, flat["pulse"])[0].isfinite().all()


@pytest.mark.parametrize(("key", "length"), [("contrast_output", 32), ("contrast_output_odd", 31)])
def test_the_released_network_gives_its_authors_five_waves(shared, reference, key, length):
    clip = reference_clip(2, 32, 64)
    model = rppgkit.load_model(shared / "data/weights/contrast-phys-ubfc.pt", device="cpu")
    model.network.shows_regions = model.network.training = True  # and its layers stay as they are
    with torch.no_grad():
        outputs = model.network(torch.tensor(clip[None, :length]).float())
    assert_matches(torch.cat([outputs[REGIONS][0], outputs["pulse"]]), reference[key])


@pytest.mark.parametrize("size", [2, 3, 5, 99])
def test_no_video_comes_twice_in_a_batch_before_all_have_come(size):
    videos = np.repeat([0, 1, 2], [20, 2, 2])
    batches = [varied_batch(videos, size, seed=0, step=step) for step in range(100)]
    for batch in batches:
        assert len(set(batch)) == len(batch) == min(size, 24)
        assert len(set(videos[batch[:3]])) == min(size, 3)
    assert set(np.concatenate(batches)) == set(range(24))
