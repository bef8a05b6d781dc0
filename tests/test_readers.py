import shutil

import numpy as np
import pytest
from fakes import beat, clock, face_frames, write_gtdump, write_ubfc_subject, write_video

import rppgkit
from dataset.defects import check_reference
from dataset.readers import READERS
from dataset.splits import split_recordings
from rppg_core.config.data import Data, Fold, Synthetic


def ubfc_tree(root):
    write_ubfc_subject(root / "DATASET_2/subject1", bpm=66, name="vid.MP4")
    write_video(root / "DATASET_1/5-gt/vid-001.avi", face_frames(clock(10, 28.67), 96), 28.67)
    write_gtdump(root / "DATASET_1/5-gt", beat(clock(10, 62), 96), clock(10, 62) + 0.013)
    for stray in (".DS_Store", "readme.txt", "subject9.zip", "DATASET_2/subject1/._vid.avi"):
        (root / stray).write_text("x")
    return {}, {"5-gt": 96, "subject1": 66}


def synthetic_tree(root):
    data = Data(fs_hz=30, synthetic=Synthetic(subjects=2, duration_s=10))
    planted = {r.id: r.open_frames().pulse.hr_bpm for r in READERS["Synthetic"](data)}
    return {"SYNTHETIC": {"SUBJECTS": 2, "DURATION_S": 10}}, planted


TREES = {"UBFC-rPPG": ubfc_tree, "Synthetic": synthetic_tree}


@pytest.mark.parametrize("dataset", list(READERS))
def test_every_reader_recovers_the_planted_rates(config, tmp_path, dataset):
    """A new reader fails here until it has a tree in `TREES`."""
    root = tmp_path / "my input [é]"
    settings, planted = TREES[dataset](root)
    path = config(DATASET=dataset, DATA_PATH=str(root), TIMING="timestamps", **settings)
    rows = rppgkit.run(path).windows.set_index("recording")
    assert dict(rows.label_bpm) == pytest.approx(planted, abs=2)
    assert dict(rows.estimate_bpm) == pytest.approx(planted, abs=2)


def test_the_synthetic_dataset_follows_its_seed():
    def first_frame(seed):
        recording = READERS["Synthetic"](Data(fs_hz=30, synthetic=Synthetic(seed=seed)))[0]
        return next(recording.open_frames().frames()).rgb()

    assert np.array_equal(first_frame(1), first_frame(1))
    assert not np.array_equal(first_frame(1), first_frame(2))


def read_label(folder):
    [recording] = READERS["UBFC-rPPG"](Data(data_path=str(folder)))
    reference = recording.read_references()["pulse"]
    check_reference(reference)
    return reference


def test_real_labels(shared, tmp_path):
    folders = list(shared.glob("data/ubfc-labels/dataset2/*"))
    assert len(folders) == 42
    for folder in folders:
        ppg, _, times_s = np.loadtxt(folder / "ground_truth.txt")
        reference = read_label(folder)
        assert np.array_equal(reference.values, ppg)
        is_new = np.diff(times_s, prepend=-1) > 0
        assert reference.times_s[is_new] == pytest.approx(times_s[is_new] - times_s[0])
    for file in shared.glob("data/ubfc-labels/dataset1/*"):
        shutil.copyfile(file, tmp_path / "gtdump.xmp")
        assert np.diff(read_label(tmp_path).times_s).mean() == pytest.approx(1 / 62, rel=0.01)


PLAIN = "0.5 -1.25 2.0 0.75\n70 70 71 71\n24.0 24.04 24.08 24.12\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.replace("\n", "\r\n\r\n").encode(),
        PLAIN.replace(" ", ",").encode(),
        PLAIN.replace(" ", ", ").encode(),
        PLAIN.replace(".", ",").encode(),
        PLAIN.replace(".", ",").replace(" ", ";").encode(),
        PLAIN.replace(".", ",").replace(" ", "\t").encode(),
        f"Données, sujet 1\n{PLAIN}".encode("cp1252"),
        b"ppg,hr,time\n0.5,70,24\n-1.25,70,24.04\n2,71,24.08\n0.75,71,24.12\n,,\n",
    ],
)
def test_labels_as_people_save_them(tmp_path, content):
    (tmp_path / "Ground_Truth.TXT").write_bytes(content)
    reference = read_label(tmp_path)
    assert list(reference.values) == [0.5, -1.25, 2, 0.75]
    assert reference.times_s == pytest.approx([0, 0.04, 0.08, 0.12])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (PLAIN.replace("2.0", "2.O"), "line 1: value 3 is '2.O'"),
        (PLAIN.replace("2.0", "nan"), "sample 3 of the label is NaN"),
        (PLAIN.replace("0.5", "#DIV/0!"), "line 1: value 1 is '#DIV/0!'"),
        (PLAIN.replace("24.08", "inf"), "times is NaN or infinite"),
        (PLAIN[:-10], "line 3.*cut off"),
        (PLAIN.replace("24.08", "23.0"), "backwards at sample 3"),
        (PLAIN.replace("24.0 24.04 24.08 24.12", "0 40 80 120"), "unit"),
    ],
)
def test_labels_that_cannot_be_trusted(tmp_path, text, message):
    (tmp_path / "ground_truth.txt").write_text(text)
    with pytest.raises(rppgkit.InputError, match=f"ground_truth.txt.*{message}"):
        read_label(tmp_path)


def test_a_wrong_data_path_says_what_is_there(cli, config, tmp_path):
    cli("--config", config()).refuses("'data' is not a folder", "subject<N>/vid.avi")
    (tmp_path / "data/holiday").mkdir(parents=True)
    cli("--config", config()).refuses("holiday", "subject<N>/vid.avi")


def test_a_folder_inside_a_recording_does_not_hide_it(ubfc):
    for stray in ("subject2/subject7", "subject1/preview", "a/b/c/subject9/subject9", "P03"):
        (ubfc / stray).mkdir(parents=True)
        (ubfc / stray / "vid.mkv").touch()
    found = {recording.id for recording in READERS["UBFC-rPPG"](Data(data_path="data"))}
    assert found == {"subject1", "subject2", "subject7", "subject9", "P03"}


def test_two_copies_of_a_recording_are_refused(cli, config, ubfc):
    shutil.copytree(ubfc / "subject1", ubfc / "backup/subject1")
    cli("--config", config()).refuses("both the recording subject1")


def test_motion_augmented_arrays_are_read_when_asked_for(config, ubfc):
    np.save(ubfc / "subject1/subject1_driver.npy", face_frames(clock(), 120) / np.float32(255))
    run = rppgkit.run(config(preprocess={"DATA_AUG": ["Motion"]}), ["ON_ERROR=skip"])
    assert list(run.windows.estimate_bpm) == pytest.approx([120], abs=2)
    assert "no .npy video" in run.skipped.reason[0]


def split(names, **settings):
    from dataset.recording import Recording

    recordings = [Recording(name, name.split("_")[0], None, None) for name in names]
    return [recording.id for recording in split_recordings(recordings, Data(**settings))]


def test_splits_keep_subjects_whole_and_in_natural_order():
    names = ["s10_a", "s2_b", "s1_a", "s2_a", "s9_a", "s2_c", "s3_a"]
    assert split(names, end=0.5) == ["s1_a", "s2_a", "s2_b", "s2_c"]
    assert split(names, begin=0.5) == ["s3_a", "s9_a", "s10_a"]
    with pytest.raises(rppgkit.InputError, match="keep none of the 5 subjects"):
        split(names, end=0.1)


def test_folds(tmp_path):
    names, fold = ["s1_a", "s2_a", "s2_b", "s3_a"], Fold(fold_path="fold.csv")
    (tmp_path / "fold.csv").write_text(";Subjects\r\n0;S2\r\n\r\n1;s3\r\n", "utf-16")
    assert split(names, fold=fold) == ["s2_a", "s2_b", "s3_a"]
    (tmp_path / "fold.csv").write_text("subjects\ns2\ns33\n")
    with pytest.raises(rppgkit.InputError, match="no subject s33"):
        split(names, fold=fold)


def test_exclusion_list(config, ubfc):
    filtering = {"USE_EXCLUSION_LIST": True, "EXCLUSION_LIST": ["Subject1", "subjet2"]}
    run = rppgkit.run(config(FILTERING=filtering))
    assert list(run.windows.recording) == ["subject2"]
    assert "names subjet2" in run.summary["warnings"][0]
