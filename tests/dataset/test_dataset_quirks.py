"""What single datasets need beyond the contract in test_readers.py."""

import shutil

import dataset_trees as trees
import numpy as np
import pytest
from fakes import clock, cut_off, write_video

import rppgkit
from rppgkit.dataset.preprocessing.recordings import Needs, prepare_recordings
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.experiment.config.loading import load_config


def prepared(path, *other_signals):
    data = load_config(path).config.unsupervised.data
    selection = select_recordings(data, "UNSUPERVISED")
    return list(prepare_recordings(selection, data, 1, Needs(other_signals=other_signals)))


def test_mmpd_s_filters_take_names_beside_codes(cli, config):
    info = {"LIGHT": [1, "nature"], "GLASSER": [False], "MAKEUP": [True]}
    chosen = load_config(config(DATASET="MMPD", INFO=info)).config.unsupervised.data.info
    assert (chosen.light, chosen.glasser, chosen.makeup) == ((1, 4), (2,), (1,))
    path = config(DATASET="MMPD", INFO={"LIGHT": [1, "candle"]})
    cli("--config", path, "--check").refuses("INFO.LIGHT", "candle", "Incandescent")


def test_mmpd_is_filtered_by_info_and_a_damaged_file_fails_alone(config, tmp_path):
    trees.mmpd(tmp_path / "data")
    [recording] = prepared(config(DATASET="MMPD", INFO={"SKIN_COLOR": [5, 6]}))
    assert recording.subject == "subject2"
    cut_off(tmp_path / "data/subject1/p1_0.mat")
    run = rppgkit.run(config(DATASET="MMPD"), ["ON_ERROR=skip"])
    assert list(run.windows.subject) == ["subject2"]
    assert "cut off" in run.skipped.reason[0]


def test_bigsmall_is_cut_to_the_coded_frames(config, tmp_path):
    trees.bp4d_bigsmall(tmp_path / "data")
    path = config(DATASET="BP4DPlusBigSmall", FS=25)
    [recording] = prepared(path, "action_units", "respiration")
    units = recording.labels["action_units"]
    assert list(units.sum(axis=0)) == [0] * 6 + [90] + [0] * 5  # AU12; AU04 is only unknown
    assert list(units[74:76, 6]) == [0, 1]  # from frame 101, and the coding starts at 26
    breathing = trees.wave(15, 25, start_s=1)[:165]
    assert recording.labels["respiration"] == pytest.approx(breathing, abs=0.08)


@pytest.mark.parametrize("mode", ["T", "RGBT"])
def test_ibvps_thermal_frames_are_in_celsius(config, tmp_path, mode):
    trees.ibvp(tmp_path / "data")
    folder = tmp_path / "data/p01_a/p01_a_t"
    folder.mkdir()
    for number in range(238):
        np.full((512, 640), 7700 + number % 2, "<u2").tofile(folder / f"{number}.raw")
    preprocess = {"IBVP": {"DATA_MODE": mode}, "CROP_FACE": {"DO_CROP_FACE": mode != "T"}}
    [recording] = prepared(config(DATASET="iBVP", preprocess=preprocess))
    clip = recording.clips.frames(0)
    assert clip.shape == (238, 24, 24, len(mode))
    assert clip[:2, 5, 5, -1] == pytest.approx([34.85, 34.89], abs=1e-3)


def test_ibvps_poor_labels_are_cut_out_or_marked(config, tmp_path):
    trees.ibvp(tmp_path / "data", quality=np.where((clock(8) >= 2) & (clock(8) < 4), 0.3, 0.9))
    [as_toolbox] = prepared(config(DATASET="iBVP"))
    assert len(as_toolbox.labels["pulse"]) == len(as_toolbox.traces) == 180
    [with_clock] = prepared(config(DATASET="iBVP", TIMING="timestamps"))
    assert len(with_clock.traces) == 240
    assert with_clock.unlabelled[0] == pytest.approx((60, 120), abs=1)


@pytest.mark.parametrize(
    ("dataset", "tree", "array", "fps"),
    [
        ("PURE", trees.pure, "01-01/01-01/01-01_driver.npy", 30),
        ("UBFC-PHYS", trees.ubfc_phys, "s1/s1_driver.npy", 35.14),
        ("iBVP", trees.ibvp, "p01_a/p01_a/p01_a.npy", 30),
        ("PhysDrive", trees.physdrive, "AFH1/A1/moved.npy", 30),
    ],
)
def test_motion_augmented_variants(config, tmp_path, dataset, tree, array, fps):
    tree(tmp_path / "data")
    for path in tmp_path.glob("data/**/*"):
        if path.suffix in (".png", ".avi"):
            path.unlink()
    (tmp_path / "data" / array).parent.mkdir(exist_ok=True)
    np.save(tmp_path / "data" / array, (trees.frames(140, fps) / 255).astype(np.float16))
    path = config(DATASET=dataset, TIMING="timestamps", preprocess={"DATA_AUG": ["Motion"]})
    run = rppgkit.run(path, ["ON_ERROR=skip"])
    assert list(run.windows.estimate_bpm) == pytest.approx([140], abs=3.6)


def test_near_infrared_needs_green(config, tmp_path):
    trees.mr_nirp(tmp_path / "data")
    run = rppgkit.run(config(DATASET="MR-NIRP"), ["ON_ERROR=skip"])
    assert list(run.windows.estimate_bpm) == pytest.approx([77], abs=3.6)
    assert list(run.skipped.recording) == ["Subject1_still_940_NIR"]
    assert "POS needs colour" in run.skipped.reason[0]


def test_mr_nirps_misnamed_cameras_are_told_apart_by_their_pixels(config, tmp_path):
    trees.mr_nirp(tmp_path / "data")
    folder = tmp_path / "data/Subject1_still_940"
    (folder / "RGB").rename(folder / "cam_flea3_1")
    (folder / "NIR").rename(folder / "RGB")
    is_grey = {r.id[-3:]: r.traces.is_grey for r in prepared(config(DATASET="MR-NIRP"))}
    assert is_grey == {"NIR": True, "RGB": False}


def test_a_time_log_of_another_video_is_refused(cli, config, tmp_path):
    trees.vipl_hr(tmp_path / "data")
    write_video(tmp_path / "data/data/p7/v1-2/source1/video.avi", trees.frames(70)[:200], 25)
    cli("--config", config(DATASET="VIPL-HR")).refuses("time.txt: it has 240 times for 200 frames")


def test_stored_clips_remember_their_subject_and_label(config, tmp_path):
    trees.v4v(tmp_path / "data")
    first = rppgkit.run(config(DATASET="V4V"), out="first")
    shutil.rmtree(tmp_path / "data")
    again = rppgkit.run(config(DATASET="V4V"), out="again")
    assert list(again.recordings.label_source) == ["hr", "contact"]
    assert again.recordings.equals(first.recordings)
