"""DATASET: Custom."""

import datetime
from pathlib import Path

import numpy as np
import pytest
from dataset_trees import write_columns
from fakes import beat, clock, ecg, face_frames, write_video

import rppgkit
from rppgkit.core.config.data import Data
from rppgkit.dataset.labels.label_file import read_label
from rppgkit.dataset.readers import READERS


@pytest.fixture
def ann(tmp_path):
    """12 s at 75 bpm."""
    return write_video(tmp_path / "data/ann.avi", face_frames(clock(12), 75))


@pytest.fixture
def manifest(config, tmp_path):
    def write(text, **settings):
        (tmp_path / "data/list.csv").write_text(text)
        return config(DATASET="Custom", DATA_PATH="data/list.csv", **settings)

    return write


def test_a_dropped_second_and_an_early_ppg_align_to_within_a_frame(manifest, tmp_path):
    def sweep(times_s):  # no two beats are alike, so only the true lag fits
        return times_s * (1 + times_s / 60)

    times_s = np.delete(clock(15), np.s_[150:180])
    write_video(tmp_path / "data/a.mkv", face_frames(sweep(times_s), 70), times_s=times_s)
    write_columns(tmp_path / "data/a.txt", beat(sweep(clock(16, 60) - 0.5), 70))
    path = manifest("video,label,label_fs,offset_s\na.mkv,a.txt,60,-0.5", methods=["GREEN"])
    [prediction] = rppgkit.run(path).predictions
    assert prediction.label == pytest.approx(beat(sweep(clock(15)), 70), abs=0.02)
    for part in (np.s_[10:140], np.s_[190:440]):
        fits = [
            np.corrcoef(-prediction.pulse[part], np.roll(prediction.label, lag)[part])[0, 1]
            for lag in range(-9, 10)
        ]
        assert np.argmax(fits) == 9
        assert max(fits) > 0.98


@pytest.mark.parametrize(
    ("heading", "fs_hz", "signal", "source"),
    [
        ("ppg", 64, lambda t: beat(t, 75), "contact"),
        ("BP (mmHg)", 200, lambda t: 90 + 20 * beat(t, 75), "contact"),
        ("ECG", 250, lambda t: -ecg(t, 75), "ecg"),
        ("Heart rate", 1, lambda t: np.where(t == 4, 0, 75), "hr"),
    ],
)
def test_references_of_every_kind(config, ann, heading, fs_hz, signal, source):
    times_s = clock(12, fs_hz)
    write_columns(ann.with_suffix(".CSV"), times_s, signal(times_s), header=f"time,{heading}")
    [row] = rppgkit.run(config(DATASET="Custom")).windows.itertuples()
    assert (row.label_source, np.isnan(row.macc)) == (source, source == "hr")
    assert row.label_bpm == pytest.approx(75, abs=0.5 if source == "hr" else 1.8)


def test_an_ecg_of_noise_gives_no_rate(cli, config, ann):
    noise = np.random.default_rng(0).normal(size=3000)
    write_columns(ann.with_suffix(".csv"), clock(12, 250), noise, header="time,ecg")
    cli("--config", config(DATASET="Custom")).refuses("ann.csv: no regular beats")


def test_without_labels_a_run_predicts(cli, config, ann):
    outcome = cli("--config", config(DATASET="Custom"), "--out", "run")
    assert (outcome.status, "MAE" in outcome.out) == (0, False)
    [result] = cli("evaluate", "run", "--json").json["results"]
    assert result["unlabelled"] == pytest.approx({"ann": 75}, abs=1.8)
    assert (result["recordings"], result["metrics"]["MAE"]["value"]) == (0, None)
    assert f"{result['unlabelled']['ann']:.1f}" in outcome.out


def test_a_window_in_a_gap_of_the_label_is_not_scored(config, ann):
    times_s = np.delete(clock(12, 60), np.s_[250:470])
    write_columns(ann.with_suffix(".csv"), times_s, beat(times_s, 75), header="time,ppg")
    window = "INFERENCE.EVALUATION_WINDOW"
    overrides = {f"{window}.USE_SMALLER_WINDOW": True, f"{window}.WINDOW_SIZE": 4}
    run = rppgkit.run(config(DATASET="Custom"), overrides)
    assert list(run.windows.status) == ["scored", "label missing or poor", "scored"]


def test_a_manifest_corrects_the_frame_rate_and_carries_conditions(manifest, ann):
    write_columns(ann.with_name("finger.txt"), beat(clock(15, 50), 60))
    text = "Video;Label;Subject;fps;label_fs;Skin type\nANN.avi;finger.txt;007;24,0;50;=1+1\n"
    run = rppgkit.run(manifest(text))
    assert list(run.windows.estimate_bpm) == pytest.approx([60], abs=1.8)
    assert run.recordings.loc[0, ["subject", "skin_type"]].tolist() == ["007", "=1+1"]
    assert ",'=1+1" in (run.folder / "recordings.csv").read_text()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,subject\nann.avi,a", "no column video"),
        ("video,lable\nann.avi,a.csv", "Did you mean label?"),
        ("video\nann.avi\n./ann.avi", "lines 2 and 3"),
        ("video,fps\nann.avi,fast", "line 2: fps is 'fast'"),
        ("video,label\nann.avi,gone.csv", "gone.csv: cannot be read"),
        ('video,label,label_fs\nann.avi,column.txt,"1,000"', "write 1 or 1000"),
        ("video,label,label_kind\nann.avi,column.txt,eeg", "one of ppg, pressure, ecg, intervals"),
        ("video,label,label_column\nann.avi,column.txt,ear", "label_column is 'ear'"),
        ("video,ppg,ecg\nann.avi,a.csv,b.csv", "could each be the label"),
        ("video\ngone.avi", "gone.avi: there is no such file"),
        ("video,label\nann.avi,column.txt", "label_fs"),
        ("video,label,label_fs\nann.avi,column.txt,120", "does not fit its video"),
    ],
)
def test_manifests_that_cannot_be_trusted(cli, manifest, ann, text, words):
    write_columns(ann.with_name("column.txt"), beat(clock(12, 60), 75))
    cli("--config", manifest(text)).refuses(words)


def test_folders_are_subjects_and_equal_names_stay_apart(tmp_path):
    for name in ("ann/rest.mp4", "ann/run.mp4", "bob/rest.mp4", "bob/rest.avi"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    found = READERS["Custom"](Data(data_path=str(tmp_path)))
    assert [recording.subject for recording in found] == ["ann", "ann", "bob", "bob"]
    assert len({recording.id for recording in found}) == 4


MIDNIGHT = datetime.datetime(2024, 2, 1, 23, 59, 59, 900_000)


def dated(form):
    return lambda t: (MIDNIGHT + datetime.timedelta(seconds=t)).strftime(form)


@pytest.mark.parametrize(
    ("header", "row", "time"),
    [
        ("time,ppg", "{},{}", lambda t: f"{t:.2f}"),
        ("Time,PPG", "{},{}", lambda t: f"{1000 * t:.0f}"),
        ("Finger clip\n\nt (ms)\tBVP", "{}\t{}", lambda t: f"{1000 * t:.0f}"),
        ("time;ppg", "{};{}", lambda t: f"{t:.2f}".replace(".", ",")),
        ("timestamp,ppg", "{},{}", lambda t: f"{1.7e9 + t:.2f}"),
        ("timestamp,ppg", "{},{}", lambda t: f"{1.7e12 + 1000 * t:.0f}"),
        ("time,ppg", "{},{}", dated("%Y-%m-%dT%H:%M:%S.%fZ")),
        ("time,ppg", "{},{}", dated("%d/%m/%Y %I:%M:%S.%f %p")),
        ("```\ntime,ppg", "{},{}", lambda t: f"{t:.2f}"),
        ("time,ppg\nms,-", "{},{}", lambda t: f"{1000 * t:.0f}"),
        ("time,ppg", "{},{}", lambda t: f"{t:.2f}".replace("0", "\uff10")),
        ("hr,spo2,ppg,time_s", "70,98,{1},{0}", lambda t: f"{t:.2f}"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_label_tables_as_people_save_them(header, row, time, encoding):
    values = [3, -1, 4, 1, -5, 9, 2, 6]
    lines = [header, *(row.format(time(0.02 * k), value) for k, value in enumerate(values))]
    Path("label.csv").write_text("\r\n".join(lines), encoding)
    reference = read_label(Path("label.csv"), None, None)["pulse"]
    assert (reference.kind, list(reference.values)) == ("ppg", values)
    assert reference.times_s == pytest.approx(0.02 * np.arange(8), abs=1e-5)


@pytest.mark.parametrize(
    ("values", "kind"), [(ecg(clock(12, 250), 75), "ecg"), ([70] * 9 + [71] * 9, "hr")]
)
def test_a_bare_column_that_is_no_ppg_is_not_taken_for_one(values, kind):
    write_columns(Path("label.txt"), values)
    with pytest.raises(rppgkit.InputError, match=f"more like {kind}"):
        read_label(Path("label.txt"), 250, None)
