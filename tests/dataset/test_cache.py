import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fakes import BLOOD, beat, clock, cut_off, write_ground_truth, write_ubfc_subject

import rppgkit

CHUNKED = {"DO_CHUNK": True, "CHUNK_LENGTH": 100, "DATA_TYPE": ["Raw"], "LABEL_TYPE": "Raw"}


def stamps(pattern="*/*"):
    return {path: path.stat().st_mtime_ns for path in Path("cache").glob(pattern)}


def waves(run):
    return [(p.recording, p.pulse.tolist(), p.label.tolist()) for p in run.predictions]


def clips_in(cache):
    """Those that the newest file list names."""
    newest = max(Path(cache, "DataFileLists").iterdir(), key=lambda path: path.stat().st_mtime_ns)
    inputs = [Path(name) for name in pd.read_csv(newest).input_files]
    labels = [path.with_name(path.name.replace("input", "label")) for path in inputs]
    return {path.name: path.read_bytes() for path in inputs + labels}


def test_a_rerun_writes_nothing(config, ubfc):
    first = rppgkit.run(config(DO_PREPROCESS=True))
    before = stamps()
    assert waves(rppgkit.run(config(DO_PREPROCESS=True))) == waves(first)
    assert stamps() == before


def test_other_clip_settings_share_the_crops(config, ubfc):
    rppgkit.run(config())
    before = stamps("*_crops_*/*")
    rppgkit.run(config(preprocess={**CHUNKED, "DATA_TYPE": ["Standardized"]}, TIMING="timestamps"))
    assert stamps("*_crops_*/*") == before != {}


@pytest.mark.parametrize(
    "change",
    [
        "TIMING=timestamps",
        "PREPROCESS.RESIZE.H=16",
        "PREPROCESS.CROP_FACE.LARGE_BOX_COEF=1.2",
        "PREPROCESS.CROP_FACE.DO_CROP_FACE=False",
        "PREPROCESS.CHUNK_LENGTH=120",
        "PREPROCESS.DATA_TYPE=Standardized",
        "PREPROCESS.LABEL_TYPE=Standardized",
    ],
)
def test_a_changed_setting_gives_what_an_empty_cache_gives(config, change):
    write_ubfc_subject(Path("data/subject1"), fps=25)
    path = config(preprocess=CHUNKED, EXP_DATA_NAME="fixed")
    rppgkit.run(path)
    old = clips_in("cache")
    change = f"UNSUPERVISED.DATA.{change}"
    warm = rppgkit.run(path, [change])
    cold = rppgkit.run(path, [change, "UNSUPERVISED.DATA.CACHED_PATH=empty"])
    assert waves(warm) == waves(cold)
    assert clips_in("cache") == clips_in("empty") != old


def test_a_replaced_video_is_noticed_even_with_its_old_size_and_time(config, ubfc):
    rppgkit.run(config())
    video = ubfc / "subject1/vid.avi"
    old = video.stat()
    shutil.copyfile(ubfc / "subject2/vid.avi", video)
    os.utime(video, ns=(old.st_atime_ns, old.st_mtime_ns))
    assert video.stat().st_size == old.st_size
    assert rppgkit.run(config()).windows.estimate_bpm[0] == pytest.approx(96, abs=2)


def test_a_changed_label_is_noticed_and_needs_no_decoding(config, ubfc):
    rppgkit.run(config())
    before = stamps("*_crops_*/*")
    write_ground_truth(ubfc / "subject1", beat(clock(), 120), clock())
    assert rppgkit.run(config()).windows.label_bpm[0] == pytest.approx(120, abs=2)
    [label] = Path("cache").glob("*/subject1_label0.npy")
    assert np.load(label) == pytest.approx(beat(clock(), 120), abs=1e-6)
    assert stamps("*_crops_*/*") == before


def test_a_shorter_video_leaves_no_old_chunks(config, ubfc):
    rppgkit.run(config(preprocess=CHUNKED))
    write_ubfc_subject(ubfc / "subject1", seconds=7)
    rppgkit.run(config(preprocess=CHUNKED))
    assert len(list(Path("cache").glob("*/subject1_input*"))) == 2


def test_damaged_entries_are_rebuilt(config, ubfc):
    first = rppgkit.run(config())
    whole = clips_in("cache")
    track = next(Path("cache").glob("*/subject1_track.npz"))
    track.write_bytes(bytes(track.stat().st_size))
    cut_off(next(Path("cache").glob("*/subject2.npy")))
    cut_off(next(Path("cache").glob("*_clips_*/subject2.json")))
    next(Path("cache").glob("*/subject1_input0.npy")).unlink()
    assert waves(rppgkit.run(config())) == waves(first)
    assert clips_in("cache") == whole


def test_our_clips_serve_when_the_videos_are_gone(config, ubfc):
    first = rppgkit.run(config())
    shutil.rmtree(ubfc)
    again = rppgkit.run(config())
    assert list(again.windows.snr_db) == pytest.approx(list(first.windows.snr_db))
    assert "read as they are" in again.summary["warnings"][0]


def test_a_named_file_list_never_brings_back_stale_clips(config, ubfc):
    rppgkit.run(config(FILE_LIST_PATH="mine.csv"))
    written = Path("mine.csv").read_text()
    write_ubfc_subject(ubfc / "subject1", bpm=120)
    run = rppgkit.run(config(FILE_LIST_PATH="mine.csv"))
    assert run.windows.estimate_bpm[0] == pytest.approx(120, abs=2)
    assert Path("mine.csv").read_text() == written


TOOLBOX_NAME = (
    "{}_SizeW24_SizeH24_ClipLength25_DataTypeRaw_DataAugNone_LabelTypeRaw_Crop_faceTrue_BackendHC"
    "_Large_boxTrue_Large_size1.5_Dyamic_DetFalse_det_len30_Median_face_boxFalse_unsupervised"
)
TOOLBOX_PREPROCESS = {**CHUNKED, "CHUNK_LENGTH": 25}


def write_toolbox_cache(name, with_list=True):
    """Twelve chunks each of two recordings at 120 bpm, listed under another machine's paths."""
    folder = Path("cache", name)
    folder.mkdir(parents=True)
    ppg = beat(clock(), 120)
    frames = [190, 140, 120] * (1 + 0.01 * BLOOD * ppg[:, None, None, None])
    frames = frames + np.random.default_rng(0).normal(size=(300, 24, 24, 3))
    for recording in ("subject1", "subject2"):
        for k in range(12):
            np.save(folder / f"{recording}_input{k}.npy", frames[25 * k :][:25])
            np.save(folder / f"{recording}_label{k}.npy", ppg[25 * k :][:25])
    if with_list:
        listed = sorted(f"/old/input/{name}/{path.name}" for path in folder.glob("*_input*"))
        Path("cache/DataFileLists").mkdir()
        pd.DataFrame({"input_files": listed}).to_csv(f"cache/DataFileLists/{name}_0.0_1.0.csv")
    return folder


@pytest.mark.parametrize("dataset", ["UBFC-rPPG", "PURE"])
@pytest.mark.parametrize("with_list", [True, False])
def test_a_moved_toolbox_cache_is_read_as_it_is(config, dataset, with_list):
    write_toolbox_cache(TOOLBOX_NAME.format(dataset), with_list)
    before = stamps("**/*")
    run = rppgkit.run(config(["POS", "SSR"], TOOLBOX_PREPROCESS, DATASET=dataset))
    assert list(run.windows.estimate_bpm) == pytest.approx([120] * 4, abs=2)
    assert np.array_equal(run.predictions[0].label, beat(clock(), 120))
    assert stamps("**/*") == before


@pytest.mark.parametrize(
    ("settings", "bpm"),
    [({}, 120), ({"DO_PREPROCESS": True}, 66), ({"TIMING": "timestamps"}, 66)],
)
def test_when_a_toolbox_cache_is_preferred_to_the_videos(config, ubfc, settings, bpm):
    write_toolbox_cache("mine")
    run = rppgkit.run(config(preprocess=TOOLBOX_PREPROCESS, EXP_DATA_NAME="mine", **settings))
    assert run.windows.estimate_bpm[0] == pytest.approx(bpm, abs=2)


def test_holes_in_a_toolbox_cache_are_named(cli, config):
    folder = write_toolbox_cache("mine", with_list=False)
    (folder / "subject1_input3.npy").unlink()
    cut_off(folder / "subject2_input5.npy")
    path = config(preprocess=TOOLBOX_PREPROCESS, EXP_DATA_NAME="mine")
    cli("--config", path).refuses("chunk 3 is missing", "subject2_input5.npy")


def test_a_toolbox_cache_of_other_settings_is_refused(cli, config):
    write_toolbox_cache("mine")
    cli("--config", config(preprocess=CHUNKED, EXP_DATA_NAME="mine")).refuses("has shape (25, 24")
    standardized = {**TOOLBOX_PREPROCESS, "DATA_TYPE": ["Standardized"]}
    cli("--config", config(preprocess=standardized, EXP_DATA_NAME="mine")).refuses("need Raw")


def test_info_filters_a_toolbox_cache_of_mmpd(config):
    names = {
        "subject1": "subject1_L1_MO1_E2_S3_GE1_GL1_H2_MA2",
        "subject2": "subject2_L4_MO1_E2_S3_GE1_GL1_H2_MA2",
    }
    for path in list(write_toolbox_cache("mine", with_list=False).iterdir()):
        path.rename(path.with_name(names[path.name[:8]] + path.name[8:]))
    info = dict.fromkeys(
        ["MOTION", "EXERCISE", "GENDER", "GLASSER", "HAIR_COVER", "MAKEUP"], (1, 2)
    )
    info |= {"LIGHT": [1, 2, 3], "SKIN_COLOR": [3]}
    path = config(preprocess=TOOLBOX_PREPROCESS, DATASET="MMPD", EXP_DATA_NAME="mine", INFO=info)
    assert list(rppgkit.run(path).windows.recording) == [names["subject1"]]


def test_two_synthetic_sets_do_not_share_their_crops():
    from rppgkit.core.config.data import Data, Synthetic
    from rppgkit.dataset.cache.crop_tier import crop_folder

    first, second = (Data("Synthetic", synthetic=Synthetic(seed=seed)) for seed in (1, 2))
    assert crop_folder(first).path != crop_folder(second).path
