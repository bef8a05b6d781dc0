"""The rates that runs give for real sensors' files, and for labels with faults in them."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from dataset_trees import write_columns
from fakes import beat, clock, ecg, known_beats

import rppgkit
from rppgkit.dataset.preprocessing.recordings import prepare_recordings
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.experiment.config.loading import load_config

PRECISE = {"INFERENCE.PROTOCOL": "precise"}
WHOLE_FRAME = {"CROP_FACE": {"DO_CROP_FACE": False}, "RESIZE": {"W": 8, "H": 8}}


def write_skin(name, seconds, fps=30):
    """Only the labels matter here, so a video is a patch of skin."""
    shades = 0.5 - 0.01 * beat(clock(seconds, fps), 75)
    np.save(name, shades[:, None, None, None] * np.ones((8, 8, 3), np.float32))


@pytest.fixture
def run(config):
    def call(manifest, overrides=None, **data):
        if manifest:
            Path("list.csv").write_text(manifest)
        path = config(["GREEN"], WHOLE_FRAME, DATASET="Custom", DATA_PATH="list.csv", **data)
        return rppgkit.run(path, overrides or {})

    return call


def label_bpm(run):
    return run.windows.groupby("recording").label_bpm.mean().to_dict()


def test_real_sensors_files_give_their_true_rates(shared, run):
    folder = shared / "data/sensors"
    truths = {
        row["file"]: row for row in csv.DictReader((folder / "truth.csv").read_text().splitlines())
    }
    named = {
        "polar-PPG.txt": "channel 0,",
        "physiokit.csv": "PPG Ear,250",
        "ecg-sinus-arrhythmia.csv": ",100",
        "ecg-switch-on-spike.csv": ",100",
    }
    rows = ["video,label,label_column,label_fs,fps"]
    for name, truth in truths.items():
        write_skin(f"{name}.npy", float(truth["duration_s"]), fps=8)
        rows.append(f"{name}.npy,{folder / name},{named.get(name, ',')},8")
    by_default = run("\n".join(rows))
    precise = label_bpm(rppgkit.evaluate(by_default.folder, protocol="precise"))
    assert len(precise) == 12
    for name, truth in truths.items():
        true_bpm = pytest.approx(float(truth["mean_rate_bpm"]), abs=5 if "BVP" in name else 3)
        assert precise[name] == true_bpm, name
        # rPPG-Toolbox's protocol keeps its spectral peak, which is not this heart's mean rate.
        assert (label_bpm(by_default)[name] == true_bpm) == ("sinus" not in name), name


def test_no_fault_in_a_label_decides_its_rate(run):
    times_s = clock(24, 100)
    wave, is_early = 500 + 40 * beat(times_s, 75), times_s < 0.1
    during = (times_s > 15) & (times_s < 18)
    labels = {
        "wild": ("ppg", 100, np.where(times_s == 9, 1.7e9, wave)),
        "first": ("ppg", 100, np.where(times_s == 0, -9999, wave)),
        "jolt": ("ppg", 100, wave + 900 * during * beat(times_s, 50)),
        "step": ("ppg", 100, wave + 1e5 * (times_s > 11)),
        "held": ("ppg", 100, np.where(during, 500, wave)),
        "spike": ("ecg", 100, ecg(times_s, 75) - 2e5 * (is_early | (times_s == 12))),
        "monitor": ("hr", 1, [75] * 8 + [240] + [75] * 3 + [0] * 6 + [75] * 6),
        "missed": ("rr", "", [800] * 9 + [1600] + [800] * 9 + [300, 500] + [800] * 9),
    }
    rows = ["video,label,label_fs,fps"]
    for name, (heading, fs_hz, values) in labels.items():
        write_skin(f"{name}.npy", 24, fps=8)
        write_columns(Path(f"{name}.txt"), values, header=heading)
        rows.append(f"{name}.npy,{name}.txt,{fs_hz},8")
    whole = run("\n".join(rows))
    assert label_bpm(whole) == pytest.approx(dict.fromkeys(labels, 75), abs=1.8)
    warned = {w.partition(":")[0] for w in whole.summary["warnings"] if "cleaned of" in w}
    assert warned == set(labels)
    windows = rppgkit.evaluate(whole.folder, protocol="precise").windows
    assert list(windows.label_bpm.dropna()) == pytest.approx(
        [75] * windows.label_bpm.count(), abs=1.8
    )
    left_out = windows[windows.status == "label missing or poor"]
    assert set(left_out.recording) == {"jolt", "held", "monitor"}


def test_a_toolbox_dataset_keeps_its_artefacts_under_nominal_timing(config, ubfc):
    path = ubfc / "subject1/ground_truth.txt"
    table = np.loadtxt(path)
    table[0, 100] = 1e4
    np.savetxt(path, table)
    shutil.rmtree(ubfc / "subject2")
    for timing, highest in (("nominal", 1e4), ("timestamps", 1)):
        [prediction] = rppgkit.run(config(["GREEN"], WHOLE_FRAME, TIMING=timing)).predictions
        assert prediction.label.max() == pytest.approx(highest, rel=0.01)


def test_the_rate_of_uneven_beats_is_their_mean(run):
    times_s = clock(20, 250)
    rhythms = {
        "breath": known_beats(20, bpm=85, breaths_per_minute=12, swing_ms=190),
        "slow": np.arange(0.3, 20, 60 / 32),
        "bigeminy": np.cumsum(np.tile([1.05, 0.55], 13)),
    }
    for name, beats_s in rhythms.items():
        write_skin(f"{name}.npy", 20)
        peaks = np.exp(-(((times_s[:, None] - beats_s) / 0.012) ** 2).clip(0, 50)).sum(axis=1)
        write_columns(Path(f"{name}.csv"), times_s, peaks, header="time,ecg")
    manifest = "\n".join(["video,label", *(f"{name}.npy,{name}.csv" for name in rhythms)])
    windows = run(manifest, PRECISE).windows
    assert len(windows) == 33
    for row in windows.itertuples():
        beats_s = rhythms[row.recording] - row.start_s
        true_bpm = 60 / np.diff(beats_s[(beats_s > 0) & (beats_s < 10)]).mean()
        assert row.label_bpm == pytest.approx(true_bpm, abs=3)


def test_whole_second_stamps_put_a_label_where_exact_ones_do(run):
    times_s = clock(15, 60)
    for name, stamps_s in {"whole": np.floor(7.401 + times_s), "exact": 7.401 + times_s}.items():
        write_skin(f"{name}.npy", 15)
        rows = zip(stamps_s, beat(times_s, 77), strict=True)
        lines = [f"2025-03-01 10:15:{stamp_s:06.3f},{value:.4f}" for stamp_s, value in rows]
        Path(f"{name}.csv").write_text("\n".join(["timestamp,ppg", *lines]).replace(".000,", ","))
    whole, exact = run("video,label\nwhole.npy,whole.csv\nexact.npy,exact.csv").predictions
    for prediction in (whole, exact):
        assert prediction.label[1:] == pytest.approx(beat(clock(15), 77)[1:], abs=0.03)


def test_a_cache_never_hides_an_edit_of_the_manifest(run):
    times_s = clock(8, 50)
    write_skin("a.npy", 6)
    write_columns(Path("a.csv"), times_s, beat(times_s, 60), beat(times_s, 90), header="time,ppg,x")
    write_columns(Path("b.csv"), times_s, 100 + 20 * beat(times_s, 120), header="time,x")
    header = "video,label,offset_s,label_column,label_kind\n"
    first = run(f"{header}a.npy,b.csv,0,x,ppg")
    data = load_config(first.folder / "config.yaml").config.unsupervised.data
    for row, expected in {
        "a.csv,0,,": beat(clock(6), 60),
        "a.csv,-0.5,,": beat(clock(6) + 0.5, 60),
        "a.csv,-0.5,x,": beat(clock(6) + 0.5, 90),
        "b.csv,0,x,ppg": 100 + 20 * beat(clock(6), 120),
        "b.csv,0,x,hr": np.cos(2 * np.pi * 100 / 60 * clock(6)),
    }.items():
        Path("list.csv").write_text(f"{header}a.npy,{row}")
        list(prepare_recordings(select_recordings(data, "UNSUPERVISED"), data, 1))
        stored = np.load(next(Path("cache").glob("*/a_label0.npy")))
        assert np.corrcoef(stored, expected)[0, 1] > 0.95, row

    with pytest.raises(rppgkit.InputError, match=r"line 3: offset_s is '0.5 s'.*Correct it\.$"):
        run(f"{header}a.npy,a.csv,0\nb.npy,b.csv,0.5 s")
    Path("list.csv").unlink()
    assert "read as they are" in run(None).summary["warnings"][0]
    with pytest.raises(rppgkit.InputError, match=r"no such manifest\. Check DATA_PATH\.$"):
        run(None, FS=25)


def test_a_manifest_without_labels_says_so_once(run):
    write_skin("a.npy", 5)
    write_skin("b.npy", 5)
    warnings = run("video,oximeter\na.npy,a.csv\nb.npy,b.csv").summary["warnings"]
    assert sum("has no column label among video, oximeter" in w for w in warnings) == 1
