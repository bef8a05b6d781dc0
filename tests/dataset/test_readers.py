import re
import shutil

import dataset_trees as trees
import numpy as np
import pytest
from fakes import clock, face_frames
from scipy.signal import find_peaks

import rppgkit
from rppgkit.core.config.data import Data, Synthetic
from rppgkit.core.signals.quality import Rhythm
from rppgkit.dataset.labels.alignment import align
from rppgkit.dataset.preprocessing.defects import check_reference
from rppgkit.dataset.readers import READERS


def synthetic(root):
    data = Data(fs_hz=30, synthetic=Synthetic(subjects=2, duration_s=10))
    planted = {
        r.id: trees.Planted(r.open_frames().pulse.hr_bpm, r.id) for r in READERS["Synthetic"](data)
    }
    return {"SYNTHETIC": {"SUBJECTS": 2, "DURATION_S": 10}}, planted


TREES = {
    "UBFC-rPPG": trees.ubfc_rppg,
    "PURE": trees.pure,
    "SCAMPS": trees.scamps,
    "MMPD": trees.mmpd,
    "BP4DPlus": trees.bp4d,
    "BP4DPlusBigSmall": trees.bp4d_bigsmall,
    "UBFC-PHYS": trees.ubfc_phys,
    "COHFACE": trees.cohface,
    "iBVP": trees.ibvp,
    "PhysDrive": trees.physdrive,
    "LGI-PPGI": trees.lgi_ppgi,
    "MAHNOB-HCI": trees.mahnob_hci,
    "ECG-Fitness": trees.ecg_fitness,
    "VIPL-HR": trees.vipl_hr,
    "V4V": trees.v4v,
    "VicarPPG-2": trees.vicar_ppg,
    "MR-NIRP": trees.mr_nirp,
    "TokyoTech": trees.tokyotech,
    "Custom": trees.custom,
    "Synthetic": synthetic,
}


@pytest.mark.parametrize("dataset", list(READERS))
def test_every_reader_recovers_the_planted_rates(cli, config, tmp_path, dataset):
    """A new reader fails here until it has a tree in `TREES`."""
    root = tmp_path / "my input [é]"
    settings, planted = TREES[dataset](root)
    for folder in [path for path in (root, *root.rglob("*")) if path.is_dir()]:
        for stray in (".DS_Store", "notes.txt", "old.zip", "._vid.avi", "Thumbs.db"):
            (folder / stray).write_text("x")
    method = "GREEN" if dataset == "MR-NIRP" else "POS"
    path = config([method], DATASET=dataset, DATA_PATH=str(root), TIMING="timestamps", **settings)
    outcome = cli("--config", path, "--out", "run")
    assert outcome.status == 0, outcome.err
    run = rppgkit.load_run("run")
    rows, facts = run.windows.set_index("recording"), run.recordings.set_index("recording")
    rates_bpm = {name: recording.bpm for name, recording in planted.items()}
    assert dict(rows.label_bpm) == pytest.approx(rates_bpm, abs=3.6)  # half a bin of 8 s
    assert dict(rows.estimate_bpm) == pytest.approx(rates_bpm, abs=3.6)
    for name, (_, subject, conditions) in planted.items():
        assert dict(facts.loc[name, ["subject", *conditions]]) == {"subject": subject, **conditions}
    for prediction in run.predictions:
        if prediction.label_source == "contact":  # in step, to within an eighth of a beat
            darkness = -np.diff(prediction.pulse)
            assert np.corrcoef(darkness, np.diff(prediction.label))[0, 1] > 0.6


@pytest.mark.parametrize("dataset", [name for name in READERS if name != "Synthetic"])
def test_a_wrong_data_path_shows_the_expected_tree_beside_what_is_there(
    cli, config, tmp_path, dataset
):
    cli("--config", config(DATASET=dataset)).refuses("'data' is not a folder", "Expected:")
    (tmp_path / "data/holiday").mkdir(parents=True)
    outcome = cli("--config", config(DATASET=dataset))
    outcome.refuses(f"no {dataset} recording")
    assert re.search(r"Expected: +Found in .*data:\n  \S.*  holiday/\n", outcome.err)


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
    files = list(shared.glob("data/ubfc-labels/dataset1/*"))
    assert len(files) == 2
    for file in files:
        shutil.copyfile(file, tmp_path / "gtdump.xmp")
        reference = read_label(tmp_path)
        assert np.array_equal(reference.values, np.loadtxt(file, delimiter=",")[:, 3])
        assert np.diff(reference.times_s).mean() == pytest.approx(1 / 62, rel=0.01)


@pytest.mark.parametrize("number", [9, 11, 18, 20, 24, 25, 26, 27])
def test_real_labels_with_wraps_gaps_and_slow_clocks_keep_their_beats(shared, number):
    [folder] = shared.glob(f"data/ubfc-labels/dataset2/*[!0-9]{number}")
    ppg, _, times_s = np.loadtxt(folder / "ground_truth.txt")
    reference = read_label(folder)
    header_s = np.arange(len(reference.values)) / 30
    lit = np.ones(len(header_s), bool)
    label = align(header_s, True, lit, {"pulse": reference}, 30, "timestamps").labels["pulse"]
    rates_bpm = Rhythm(label, 30).rates_bpm
    beats, _ = find_peaks(ppg, distance=8, prominence=ppg.std())
    assert np.median(rates_bpm) == pytest.approx(60 / np.median(np.diff(times_s[beats])), rel=0.04)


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
