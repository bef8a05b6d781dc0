"""Every method's wave rises with the blood's volume, as a contact sensor's does."""

from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
from fakes import BLOOD, clock, known_beats, ppg
from scipy.signal import butter, filtfilt

import rppgkit
from rppgkit.unsupervised_methods.pipeline import Pipeline
from rppgkit.unsupervised_methods.registry import METHODS
from rppgkit.unsupervised_methods.traces import ColourTraces

every_method = pytest.mark.parametrize("name", list(METHODS))
CONTACT = ppg(clock(12), known_beats(12, 70))


def skin(n_regions, seed=0):
    """Traces of skin that darkens as `CONTACT` rises, with 50 noisy pixels in each region."""
    random = np.random.default_rng(seed)
    colour_TC = [190, 140, 120] * (1 - 0.01 * BLOOD * CONTACT[:, None] / CONTACT.std())
    texture = random.normal(1, 0.1, (50, 1)) * random.normal(1, 0.02, (50, 3))
    noise = random.normal(0, 0.5, (len(CONTACT), n_regions, 50, 3))
    pixels = colour_TC[:, None, None] * texture + noise
    return ColourTraces(pixels.mean(axis=2), pixels.mT @ pixels / 50)


def likeness(wave, contact):
    band = butter(2, (0.75, 2.5), "bandpass", fs=30)
    return np.corrcoef(filtfilt(*band, wave), filtfilt(*band, contact[: len(wave)]))[0, 1]


@every_method
@pytest.mark.parametrize(("n_regions", "seed"), [(1, 0), (1, 1), (4, 2), (4, 3)])
def test_every_methods_wave_rises_with_the_blood(name, n_regions, seed):
    assert likeness(Pipeline(name)(skin(n_regions, seed), 30).upright, CONTACT) > 0.8


@pytest.mark.parametrize("name", [name for name in METHODS if name != "SSR"])
def test_on_a_real_face_every_estimate_rises_with_the_finger_sensor(shared, name):
    real = np.load(shared / "reference/unsupervised.npz")
    found = rppgkit.estimate_traces(real["rgb"], 30, method=name)
    assert likeness(found.pulse, real["label"]) > 0.3


@pytest.mark.parametrize("factor", [1, -1])
@pytest.mark.parametrize("channels", [[0, 1, 2], [1, 1, 1]])
def test_a_users_method_may_have_either_sign(monkeypatch, factor, channels):
    own = replace(METHODS["GREEN"], function=lambda t, fs: factor * t.mean_RCT[:, 1], sign=0)
    monkeypatch.setitem(METHODS._entries, "green", ("GREEN", own))
    found = rppgkit.estimate_traces(skin(1).mean_TRC[:, 0, channels], 30, method="GREEN")
    assert likeness(found.pulse, CONTACT) > 0.9


def test_a_run_saves_scores_and_matches_upright_waves(ubfc):
    keys = {"DATASET": "UBFC-rPPG", "DATA_PATH": "data", "FS": 30}
    methods = ["POS", "GREEN", "CHROM", "ICA"]
    config = {
        "TOOLBOX_MODE": "unsupervised_method",
        "UNSUPERVISED": {"METHOD": methods, "METRICS": ["MAE", "SMM_T"], "DATA": keys},
    }
    rppgkit.run(config, out="run")
    assert pd.read_csv("run/windows.csv").smm_t.min() > 0.7
    for run in (rppgkit.load_run("run"), rppgkit.evaluate("run")):
        assert min(result.metrics["SMM_T"].value for result in run.results) > 0.7
        assert min(likeness(*p.upright) for p in run.predictions) > 0.7
    with h5py.File("run/predictions.h5") as file:
        saved = [(p["upright_pulse"][()], p["label"][()]) for p in file["predictions"].values()]
    assert min(likeness(*pair) for pair in saved) > 0.7
    assert [ranking.accuracies[0] for ranking in rppgkit.reidentify("run")] == [1] * len(methods)
