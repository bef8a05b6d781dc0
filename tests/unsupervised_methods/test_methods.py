"""The contract that every registered method keeps."""

import numpy as np
import pytest
from fakes import BLOOD, beat, clock
from scipy.signal import periodogram

from rppgkit import RecordingError
from rppgkit.core.signals.filter_chain import parse_chain
from rppgkit.unsupervised_methods.jade import jade
from rppgkit.unsupervised_methods.pipeline import Pipeline
from rppgkit.unsupervised_methods.registry import METHODS
from rppgkit.unsupervised_methods.traces import ColourTraces

every_method = pytest.mark.parametrize("name", list(METHODS))


def skin(rates_bpm, fps=30, seconds=20, flicker=0.0):
    """Traces of one region for each rate, each made of 200 noisy pixels."""
    random = np.random.default_rng(1)
    times_s = clock(seconds, fps)
    pulse_TR = np.stack([beat(times_s, bpm) for bpm in rates_bpm], axis=1)
    light_T = 1 + flicker * beat(times_s, 130)
    colour_TRC = [190, 140, 120] * (1 + 0.01 * BLOOD * pulse_TR[..., None]) * light_T[:, None, None]
    texture = random.normal(1, 0.1, (200, 1)) * random.normal(1, 0.02, (200, 3))
    pixels = colour_TRC[:, :, None] * texture + random.normal(0, 1, (*pulse_TR.shape, 200, 3))
    return ColourTraces(pixels.mean(axis=2), pixels.mT @ pixels / 200)


def rate_bpm(pulse, fps):
    frequencies_hz, power = periodogram(pulse, fps, nfft=1 << 15)
    return 60 * frequencies_hz[np.argmax(power * (frequencies_hz > 0.6))]


@every_method
@pytest.mark.parametrize("fps", [10, 29.97, 60])
def test_each_region_gets_its_own_rate(name, fps):
    pulses = METHODS[name](skin([54, 78, 120], fps), fps)
    assert [rate_bpm(pulse, fps) for pulse in pulses] == pytest.approx([54, 78, 120], abs=1)
    assert 19 * fps <= pulses.shape[1] <= round(20 * fps)


@pytest.mark.parametrize("name", [name for name in METHODS if not METHODS[name].pools_regions])
def test_a_region_does_not_depend_on_the_others(name):
    traces = skin([60, 90])
    alone = ColourTraces(traces.mean_TRC[:, 1:], traces.moment_TRCC[:, 1:])
    together = METHODS[name](traces, 30)[1]
    assert METHODS[name](alone, 30)[0] == pytest.approx(together, abs=1e-6 * np.ptp(together))


@every_method
def test_a_still_picture_is_refused(name):
    with pytest.raises(RecordingError, match="never changes"):
        METHODS[name](skin([60])[np.zeros(300, int)], 30)


@every_method
def test_grey_works_or_is_refused_by_name(name):
    grey = ColourTraces(skin([72]).mean_TRC[..., [1, 1, 1]])
    if METHODS[name].needs_colour:
        with pytest.raises(RecordingError, match=f"{name} needs colour"):
            METHODS[name](grey, 30)
    else:
        assert rate_bpm(METHODS[name](grey, 30)[0], 30) == pytest.approx(72, abs=1)


@every_method
def test_a_frozen_stretch_gives_no_nan(name):
    frames = np.arange(600)
    frames[200:320] = 200
    assert np.isfinite(METHODS[name](skin([72])[frames], 30)).all()


@pytest.mark.parametrize("name", ["POS", "CHROM", "LGI", "OMIT", "SSR", "BLEND", "MOSAIC"])
def test_methods_built_to_cancel_white_flicker_do(name):
    traces = skin([72], flicker=0.03)
    assert rate_bpm(METHODS["GREEN"](traces, 30)[0], 30) == pytest.approx(130, abs=1)
    assert rate_bpm(METHODS[name](traces, 30)[0], 30) == pytest.approx(72, abs=1)


@every_method
@pytest.mark.parametrize("pre_filter", ["butterworth", "fir", "detrend", "zero_mean"])
def test_filters_before_a_method_and_the_mean_of_its_regions_keep_the_pulse(name, pre_filter):
    pulse = Pipeline(name, parse_chain([pre_filter]))(skin([72] * 6), 30).pulse
    assert rate_bpm(pulse, 30) == pytest.approx(72, abs=1)


def test_filters_run_before_and_after_the_method():
    traces, narrow = skin([72], flicker=0.03), parse_chain(["butterworth high_hz=1.5"])
    pipelines = [Pipeline("GREEN"), Pipeline("GREEN", narrow), Pipeline("GREEN", (), narrow)]
    rates_bpm = [rate_bpm(pipeline(traces, 30).pulse, 30) for pipeline in pipelines]
    assert rates_bpm == pytest.approx([130, 72, 72], abs=1)


def test_jade_undoes_a_rotation():
    random = np.random.default_rng(0)
    sources = np.stack(
        [beat(clock(200), 70), random.uniform(-1, 1, 6000), random.laplace(size=6000)]
    )
    sources /= sources.std(axis=1, keepdims=True)
    rotation, _ = np.linalg.qr(random.normal(size=(3, 3)))
    found = jade((rotation @ sources)[None])[0]
    assert np.abs(np.corrcoef(sources, found)[:3, 3:]).max(axis=1).min() > 0.995
