"""Methods on each window, clustering and the 2020 windows, on colours whose pulse is planted."""

from pathlib import Path

import numpy as np
import pytest
from fakes import BLOOD, beat, clock

import rppgkit
from rppgkit.core.predictions import Colours
from rppgkit.evaluation.pyvhr.clustering import clustered_rates_bpm, without_outliers
from rppgkit.evaluation.pyvhr.spectra import welch
from rppgkit.unsupervised_methods.pyvhr import run_window
from rppgkit.unsupervised_methods.registry import METHODS

SKIN = np.array([180.0, 130, 110])


def patches(pulses_RT, seed=0):
    grain = np.random.default_rng(seed).normal(0, 0.02, (*np.shape(pulses_RT), 3))
    return SKIN * (1 + 0.01 * BLOOD * np.asarray(pulses_RT)[..., None]) + grain


# SSR needs pixels. And between LGI's filters a pulse alone is the strongest variation, and is lost.
@pytest.mark.parametrize("method", [name for name in METHODS if name not in ("SSR", "LGI")])
def test_every_method_reads_a_planted_pulse(method):
    colours = patches([beat(clock(10), 78)] * 3)
    found = rppgkit.estimate_traces(colours, 30, method, protocol="pyvhr")
    assert found.hr_bpm == pytest.approx(78, abs=1)
    assert np.isfinite(found.mad_bpm)


@pytest.mark.parametrize("method", ["ICA", "PCA"])
def test_the_source_is_chosen_in_each_window(method):
    """The pulse moves from one mix of the channels to another, and changes its rate."""
    times_s = clock(40)
    first, second = beat(times_s, 66) * (times_s < 20), beat(times_s, 102) * (times_s >= 20)
    colours = SKIN + np.outer(first, [1, 1, 0]) + np.outer(second, [1, -1, 0])
    colours += np.random.default_rng(0).normal(0, 0.1, colours.shape)
    rates = rppgkit.estimate_traces(colours, 30, method, protocol="pyvhr").rates
    assert list(rates.hr_bpm[:14]) == pytest.approx([66] * 14, abs=1)
    assert list(rates.hr_bpm[20:]) == pytest.approx([102] * 15, abs=1)


def test_a_rate_that_the_whole_recording_does_not_share_is_in_doubt():
    noise = SKIN + np.random.default_rng(0).normal(0, 0.1, (900, 3))
    doubted, clean = (
        rppgkit.estimate_traces(colours, 30, "CHROM", protocol="pyvhr")
        for colours in (noise, patches([beat(clock(12), 78)]))
    )
    assert "on the window alone" in " ".join(doubted.warnings)
    assert (doubted.reliable, clean.reliable, clean.warnings) == (False, True, ())


def test_clustering_refuses_a_rate_method_that_it_would_ignore():
    colours = patches([beat(clock(10), 78)] * 3)
    with pytest.raises(rppgkit.InputError, match="cannot use beats"):
        rppgkit.estimate_traces(colours, 30, protocol="pyvhr-clustering", rate_method="beats")


def test_clustering_finds_the_pulse_that_the_median_misses():
    """Most patches have a broad disturbance, each a little different."""
    times_s, random = clock(12), np.random.default_rng(0)
    disturbed = [
        sum(beat(times_s + random.random(), bpm) for bpm in random.uniform(110, 170, 6))
        for _ in range(18)
    ]
    colours = patches([beat(times_s, 72)] * 12 + disturbed)
    by_median, by_clusters = (
        rppgkit.estimate_traces(colours, 30, "GREEN", protocol=name).rates.hr_bpm
        for name in ("pyvhr", "pyvhr-clustering")
    )
    assert by_median.min() > 100
    assert by_clusters.to_numpy() == pytest.approx(72, abs=1)


def test_clustering_takes_out_the_spectrum_of_motion():
    nod = beat(clock(8), 120)
    waves_RL = np.array([beat(clock(8), 72) + size * nod for size in np.linspace(1.2, 1.8, 10)])
    spectra, motion_KF = welch(waves_RL, 30, (0.65, 4)), welch(nod[None], 30, (0.65, 4)).power_RF
    assert clustered_rates_bpm(spectra, motion_KF[:0])[0] == pytest.approx(120, abs=1)
    assert clustered_rates_bpm(spectra, motion_KF)[0] == pytest.approx(72, abs=1)


def test_an_outlier_gives_way_to_the_other_cluster_or_to_the_median():
    rates_bpm, losers_bpm = np.full((2, 12), [[70.0], [150]])
    rates_bpm[[3, 8, 10]], losers_bpm[3] = (140, 140, 79), 74
    mended_bpm = without_outliers(np.arange(12.0), rates_bpm, losers_bpm, 8)
    assert list(mended_bpm) == [70, 70, 70, 74, 70, 70, 70, 70, 70, 70, 79, 70]


def test_levels_drop_a_patch_only_in_the_windows_where_it_passes_them():
    colour_TRC = patches([beat(clock(12), 72)] * 3).swapaxes(0, 1)
    colour_TRC[10, 0], colour_TRC[10, 1], colour_TRC[10, 2, 0] = 2, 250, 250
    colours = Colours(colour_TRC, None, "GREEN", (), (), levels=(5, 240))
    assert [len(run_window(colours, span, 30)) for span in ((0, 180), (30, 210))] == [1, 3]


def test_the_label_of_2020_has_7_s_in_the_middle_of_the_videos_10():
    times_s = clock(10)
    label = np.where(abs(times_s - 5) > 3.5, 30 * beat(times_s, 120), beat(times_s, 60))
    short, whole = (
        rppgkit.score(beat(times_s, 60), label, 30, name, window_s=window_s).windows
        for name, window_s in (("pyvhr-2020", None), ("pyvhr", 10))
    )
    assert (list(short.duration_s), list(short.label_bpm)) == ([10], [60])
    assert whole.label_bpm[0] == pytest.approx(120, abs=6)


@pytest.mark.long
def test_runs_on_patches_are_scored_again_as_far_as_their_colours_were_kept(cli, config, ubfc):
    path = config(preprocess={"REGION": {"NAME": "patches", "LANDMARKS": [10, 50, 280, 151]}})
    clustered = rppgkit.run(path, "INFERENCE.PROTOCOL=pyvhr-clustering", out="clustered")
    assert rppgkit.evaluate("clustered").windows.equals(clustered.windows)
    median = rppgkit.run(path, "INFERENCE.PROTOCOL=pyvhr", out="median")
    assert rppgkit.evaluate("clustered", protocol="pyvhr").windows.equals(median.windows)
    [section] = rppgkit.compare(["clustered", "median"]).sections
    assert set(section.methods) == {"POS (clustered)", "POS (median)"}

    rppgkit.run(path, out="toolbox")
    again = rppgkit.evaluate("toolbox", protocol="pyvhr")
    assert again.protocol.name == "pyvhr-whole"
    assert "INFERENCE.PROTOCOL=pyvhr" in again.summary["warnings"][-1]
    cli("compare", "toolbox", "median", "--protocol", "pyvhr").refuses("pyvhr-whole")
    assert rppgkit.compare(["toolbox", "median"], protocol="pyvhr-whole").sections


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (
            "PIPELINES: [{NAME: A, METHOD: POS}, {NAME: a, METHOD: LGI}]",
            ["[2].NAME", "differently"],
        ),
        ("PIPELINES: [{NAME: A, METHOD: POSS}]", ["[1].METHOD", "Did you mean POS?"]),
        ("PIPELINES: [{NAME: A, METHODS: POS}]", ["[1].METHODS", "Did you mean METHOD?"]),
        ("PIPELINES: [{NAME: A, METHOD: POS, PRE_FILTERS: fur}]", ["[1].PRE_FILTERS", "fir"]),
        ("PIPELINES: [{NAME: A, METHOD: POS, LEVELS: [5, 240]}]", ["LEVELS", "protocol toolbox"]),
        ("METHOD: POS\nINFERENCE.PYVHR.STEP_S: 2", ["STEP_S", "protocol toolbox"]),
    ],
)
def test_faulty_pipelines_are_refused(cli, lines, words):
    text = f"BASE: unsupervised/PURE.yaml\nUNSUPERVISED.{lines}\n"
    Path("own.yaml").write_text(text + "UNSUPERVISED.METHOD: A" * ("PIPELINES" in lines))
    cli("--config", "own.yaml", "--check").refuses("own.yaml, line", *words)


def test_a_baseline_cannot_take_the_networks_name(cli):
    """Their windows would be scored as one method's."""
    Path("own.yaml").write_text(
        "BASE: networks/PhysNet.yaml\nTEST.BASELINES: PhysNet\n"
        "UNSUPERVISED.PIPELINES: [{NAME: PhysNet, METHOD: POS}]"
    )
    cli("--config", "own.yaml", "--check").refuses("[1].NAME", "as the network's")
