import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from dataset_trees import write_columns
from fakes import BLOOD, beat, clock, face_frames, known_beats, ppg, write_ubfc_subject, write_video

import rppgkit
from rppgkit.core.signals.lag import find_lag
from rppgkit.core.signals.quality import clean_pulse


def sweep(times_s):
    return times_s * (1 + times_s / 30)


def test_inspect_finds_what_was_planted(cli, config, tmp_path):
    data, times_s = tmp_path / "data", clock(14, 50)
    for name, fps, bpm in (("$late_<b>", 25, 50), ("gap", 30, 70), ("flat", 30, 90)):
        write_video(data / f"{name}.avi", face_frames(sweep(clock(14, fps)), bpm), fps)
    kept_s = times_s[(times_s < 5) | (times_s > 6)]
    labels = {
        "$late_<b>": (times_s, beat(sweep(times_s - 0.7), 50)),
        "gap": (kept_s, beat(sweep(kept_s), 70)),
        "flat": (times_s, 0 * times_s),
    }
    for name, columns in labels.items():
        write_columns(data / f"{name}.csv", *columns, header="time,ppg")
    for ending in ("avi", "csv"):
        shutil.copy(data / f"gap.{ending}", data / f"twin.{ending}")
    outcome = cli("inspect", "--config", config(DATASET="Custom"), "--json", "--out", "look")
    [section] = outcome.json["sections"]
    late, gap, _ = section["recordings"]
    assert (late["frames"], late["fps"], late["label_hz"]) == pytest.approx((350, 25, 50))
    assert (late["lag_s"], gap["lag_s"]) == pytest.approx((0.7, 0), abs=0.04)
    assert gap["label_gap_s"] == pytest.approx(1.04)
    assert late["video_bpm"] == pytest.approx(50 * (1 + 14 / 30), abs=3)
    assert "the label is flat" in section["failed"][0]["reason"]
    assert outcome.json["duplicates"] == [
        {"kind": kind, "recordings": ["gap", "twin"]} for kind in ("video", "label")
    ]
    assert "0.70 s behind the video" in outcome.err
    page = (tmp_path / "look/report.html").read_text()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert cv2.imread("look/sheet-1.png").std() > 20
    assert not list(tmp_path.glob("cache/*/*_input*"))


def test_a_face_that_may_not_be_shown_is_not(config, tmp_path):
    for name in ("subject26", "subject27"):
        write_ubfc_subject(tmp_path / "data" / name, seconds=5)
    [section] = rppgkit.inspect(config()).sections
    assert [np.shape(sample.thumbnails) for sample in section.samples] == [(4, 24, 24, 3), (0,)]


def test_stored_clips_are_inspected_without_their_videos(cli, config, ubfc):
    path = config(preprocess={"DATA_TYPE": ["Standardized"], "LABEL_TYPE": "DiffNormalized"})
    rppgkit.run(path, out="run")
    shutil.rmtree(ubfc)
    assert "from 66 to 96 bpm" in cli("inspect", "--config", path).out
    cli("inspect", "--config", path, "--out", "run").refuses("would be overwritten")


def test_drift_and_sign_are_found_and_a_weak_fit_gives_no_lag(cli, config):
    times_s, beats_s, random = (
        clock(40),
        known_beats(44, 80, scatter_ms=25),
        np.random.default_rng(0),
    )
    colours = np.array([190, 140, 120]) * (1 - 0.01 * BLOOD * ppg(times_s, beats_s)[:, None])
    labels = {
        "drifting": ppg(times_s * 0.98 + 0.4, beats_s),
        "inverted": -ppg(times_s - 0.2, beats_s),
        "other": ppg(times_s, known_beats(44, 63)),
    }
    for name, label in labels.items():
        frames = colours[:, None, None] + random.normal(0, 2, (len(times_s), 16, 16, 3))
        write_video(Path(f"data/{name}.avi"), np.uint8(frames))
        write_columns(Path(f"data/{name}.csv"), times_s, label, header="time,ppg")
    path = config(DATASET="Custom", preprocess={"CROP_FACE": {"DO_CROP_FACE": False}})
    drifting, inverted, other = rppgkit.inspect(path).sections[0].findings
    assert (drifting.lag_s, drifting.drift_s) == pytest.approx((0, 0.8), abs=0.07)
    assert (inverted.lag_s, inverted.drift_s, inverted.correlation) == pytest.approx(
        (0.2, 0, -1), abs=0.07
    )
    assert (other.lag_s, other.drift_s) == (None, None)
    outcome = cli("inspect", "--config", path)
    assert "drifting: its label drifts by +0." in outcome.err
    assert "inverted: its label seems to be upside down" in outcome.err
    assert "The lag of other is in doubt" in outcome.out


def test_real_waves_never_get_a_wrong_sign(shared):
    stored, lags = np.load(shared / "data/ubfc-waves/pos.npz"), []
    for name in (key.removesuffix("_ppg") for key in stored if key.endswith("_ppg")):
        wave, label = (
            clean_pulse(stored[f"{name}_{side}"].astype(float), 30) for side in ("wave", "ppg")
        )
        lags.append(find_lag(-wave, label, 30))
    told = [lag for lag in lags if lag.lag_s is not None]
    assert told and not any(lag.is_upside_down or abs(lag.lag_s) > 0.2 for lag in told)
    assert all("upside down at" in lag.doubt for lag in lags if lag.lag_s is None)
