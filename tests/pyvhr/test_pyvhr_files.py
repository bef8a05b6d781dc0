"""pyVHR's experiment files and result tables, written here in its formats."""

import pickle
import re
from pathlib import Path

import dataset_trees as trees
import h5py
import numpy as np
import pytest
from fakes import MakesAFolder

import rppgkit
from rppgkit.core.config.data import Data
from rppgkit.dataset.readers import READERS
from rppgkit.evaluation.pyvhr.datasets import reader_name, recording_and_subject
from rppgkit.experiment.config.loading import load_config

EXPERIMENT = """# Two forms of CHROM
[DATASET]
dataset = ubfc2  ; in either case
path = None
videodataDIR = /elsewhere/100%
BVPdataDIR = /elsewhere/100%/
videoIdx = []

[SIG]
cuda = False
winSize = 6
tot_sec = 0
skin_extractor = convexhull
approach = patches
patches = squares
type = mean
landmarks_list = [10, 50,
    280]
squares_dim = 35.0
rects_dims = []

[BVP]
methods = ['Plain', 'Filtered']

[BPM]
estimate = median
minHz = 0.65
maxHz = 4.0

[Plain]
path = None
name = cpu_CHROM
params = {}
pre_filtering = []
post_filtering = []

[Filtered]
name = torch_CHROM
params = {'fps': 'adaptive'}
pre_filtering = ['LEVELS', 'TREND']
post_filtering = ['BAND']

[Unused]
path = missing.py
name = cpu_MINE
pre_filtering = []

[BAND]
name = BPfilter
params = {'minHz': 0.7, 'maxHz': 3, 'fps': 'adaptive', 'order': 4}

[TREND]
name = detrend
params = {'detLambda': 10}

[LEVELS]
name = rgb_filter_th
params = {'RGB_LOW_TH': 5, 'RGB_HIGH_TH': 240}
"""
OF_2020 = """[DEFAULT]
winSize = 8
winSizeGT = 5
timeStep = 2
methods = ['CHROM', 'POS']
minHz = 0.75
maxHz = 4.0
detLambda = 10
zeroMeanSTDnorm = 0
detrending = 0
BPfilter = 1

[VIDEO]
dataset = UBFC2
videodataDIR = data
BVPdataDIR = data
videoIdx = all
detector = mtcnn
startTime = 3
endTime = INF
ROImask = skin_adapt
evm = 0
stat = mean

[POS]
detrending = 1
detrMethod = tarvainen
BPfilter = 0
"""


def cfg(text=EXPERIMENT, encoding="utf-8"):
    Path("test.cfg").write_text(text, encoding)
    return "test.cfg"


@pytest.mark.long
def test_an_experiment_runs_and_is_scored_and_run_again_alike(cli, ubfc):
    keys = ["DATASET.videodataDIR=data", "tot_sec=9", "NUM_WORKERS=1", "UNSUPERVISED.METRICS=MAE"]
    assert cli("--config", cfg(), *keys, "--out", "run").status == 0
    windows = rppgkit.load_run("run").windows
    assert list(windows.method.unique()) == ["Plain", "Filtered"]
    assert (set(windows.start_s), set(windows.duration_s)) == ({0, 1, 2, 3}, {6})
    assert list(windows.estimate_bpm) == pytest.approx(2 * ([66] * 4 + [96] * 4), abs=1.5)
    assert rppgkit.evaluate("run").windows.equals(windows)
    assert rppgkit.run("run/config.yaml").windows.equals(windows)


def test_keys_are_translated():
    config = load_config(cfg(), ["BPM.estimate=clustering", "BPM.maxHz=3"]).config
    section, region = config.unsupervised, config.unsupervised.data.preprocess.region
    assert (section.data.dataset, section.data.data_path) == ("UBFC-rPPG", "/elsewhere/100%")
    assert (region.name, region.landmarks, region.patch_size) == ("patches", (10, 50, 280), (0.2,))
    assert config.inference.protocol == "pyvhr-clustering"
    assert config.inference.pyvhr.band_hz == (0.65, 3)
    filtered = section.pipeline_named("Filtered")
    assert (filtered.method, filtered.levels) == ("CHROM", (5, 240))
    assert filtered.pre_filters == ("window_detrend divisor=10",)
    assert filtered.post_filters == ("butterworth low_hz=0.7 high_hz=3 order=4",)
    assert load_config(cfg(), "dataset=LGI_PPGI").config.unsupervised.data.fs_hz == 25


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (EXPERIMENT, "utf-16"),
        (EXPERIMENT.replace("\n", "\r\n"), "utf-8-sig"),
        (EXPERIMENT.replace("winSize =", "WINSIZE:").replace("[SIG]", "[sig]"), "utf-8"),
        (EXPERIMENT.replace("'", "\u2019"), "utf-8"),
        (re.sub(r"(?m)^(methods|params|winSize) = (.*)$", r'\1 = "\2"', EXPERIMENT), "utf-8"),
        (EXPERIMENT.replace("estimate = median", "type = welch"), "utf-8"),
    ],
    ids=["utf-16", "windows", "letter case", "curly quotes", "quoted", "older dialect"],
)
def test_the_same_file_saved_otherwise(text, encoding):
    assert load_config(cfg()).config == load_config(cfg(text, encoding)).config


def test_check_names_exactly_the_keys_that_cannot_be_honoured(cli):
    keys = ["videoIdx=[1, 2]", "BVPdataDIR=labels", "skin_extractor=faceparsing", "SIG.tot_secs=9"]
    keys += ["patches=rects", "rects_dims=[[20, 30], [20, 30], [40, 40]]"]
    keys += ["BAND.params={'fps': 25, 'ripple': 1}", "Plain.params={'component': 'all_comp'}"]
    warnings = cli("--config", cfg(), *keys, "--check", "--json").json["warnings"]
    named = {key for text in warnings for key in re.findall(r"honour (.*?)\. ", text)}
    assert named == {
        *("DATASET.videoIdx", "DATASET.BVPdataDIR", "SIG.skin_extractor", "SIG.tot_secs"),
        *("SIG.rects_dims", "BAND.params['fps']", "BAND.params['ripple']"),
        "Plain.params['component']",
    }


@pytest.mark.parametrize("section", ["DATASET", "Plain", "BAND"])
def test_no_path_is_ever_run(cli, section):
    Path("mine.py").write_text("import os; os.mkdir('ran')")
    cli("--config", cfg(), f"{section}.path=mine.py").refuses("never runs code", "--plugin")
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("params = {}", "params = __import__('os').mkdir('ran')", ["[Plain] params", "written as"]),
        ("winSize = 6", "winSize = 6,5", ["[SIG] winSize", "a number"]),
        ("winSize = 6", "winSize = 2", ["[SIG] winSize", "at least 4 s"]),
        ("winSize = 6", "", ["[SIG] winSize", "not set"]),
        ("winSize = 6", "winSize = 6\nwinSize = 8", ["line 12", "twice"]),
        ("winSize = 6", "winSize 6", ["line 11", "key = value"]),
        ("maxHz = 4.0", "maxHz = 0.5", ["minHz and maxHz", "rising"]),
        ("'Plain', ", "'Plane', ", ["[BVP] methods", "Did you mean Plain?"]),
        ("cpu_CHROM", "cpu_CHROME", ["[Plain] name", "Did you mean CHROM?"]),
        ("cpu_CHROM", "cpu_SSR", ["cannot be patches for SSR"]),
        ("name = detrend", "name = wavelet", ["[TREND] name", "no filter"]),
        ("ubfc2", "MINE", ["[DATASET] dataset", "no dataset MINE"]),
        ("[10, 50,", "[10, 500,", ["landmarks_list", "from 0 to 467"]),
        ("[BPM]", "[RATE]", ["no section [BPM]"]),
    ],
)
def test_a_fault_is_named(cli, old, new, words):
    cli("--config", cfg(EXPERIMENT.replace(old, new)), "--check").refuses("test.cfg", *words)
    assert not Path("ran").exists()


def test_as_a_base_it_is_refused_with_a_way_out(cli):
    Path("own.yaml").write_text(f"BASE: {cfg()}")
    cli("--config", "own.yaml").refuses("test.cfg", "only to --config", "config.yaml")


def test_a_file_for_networks_is_refused_with_a_way_out(cli):
    text = (
        "[DATASET]\ndataset = PURE\n[BVP]\nwinSize = 6\nmethods = ['HR_CNN']\n[BPM]\ntype = welch"
    )
    cli("--config", cfg(text)).refuses("HR_CNN", "MTTS-CAN.yaml", "INFERENCE.PROTOCOL=pyvhr")


@pytest.mark.long
def test_the_form_of_2020_runs(ubfc):
    chrom, pos = load_config(cfg(OF_2020)).config.unsupervised.pipelines
    assert chrom.pre_filters == ("butterworth low_hz=0.75 high_hz=4",)
    assert pos.pre_filters == ("window_detrend divisor=10",)
    run = rppgkit.run("test.cfg", ["NUM_WORKERS=1", "UNSUPERVISED.METRICS=MAE"])
    assert run.protocol.describe() == (
        "pyvhr-2020 (0.75 to 4 Hz, Welch, 8 s windows 2 s apart, the label's of 5 s)"
    )
    assert list(run.windows.estimate_bpm) == pytest.approx(2 * [66, 66, 96, 96], abs=1)
    named = re.findall(r"honour (.*?)\. ", " ".join(run.summary["warnings"]))
    assert named == ["VIDEO.detector", "VIDEO.startTime"]


def write_table(name, rows):
    """With other blocks than the published tables have, and the holistic form of the rates."""
    with h5py.File(name, "w") as file:
        frame = file.create_group("df")
        frame.attrs.update(pandas_type=b"frame", nblocks=2)
        for block, columns in enumerate((list(rows[0])[:3], list(rows[0])[3:])):
            cells = np.empty((len(rows), len(columns)), object, order="F")
            for at, column in np.ndindex(cells.shape):
                cells[at, column] = rows[at][columns[column]]
            frame[f"block{block}_items"] = np.array(columns, "S")
            values = frame.create_dataset(f"block{block}_values", (1,), h5py.vlen_dtype(np.uint8))
            values[0] = np.frombuffer(pickle.dumps(cells, 4 + block), np.uint8)
            values.attrs["PSEUDOATOM"] = b"object"
    return name


def row(method, subject, label_bpm, errors_bpm, window_s=8):
    return {
        "method": method,
        "dataset": "UBFC2",
        "videoFilename": f"D:\\theirs\\UBFC2\\{subject}\\vid.avi",
        "bpmES": [np.array(label_bpm + error, np.float32) for error in errors_bpm],
        "timeES": window_s / 2 + np.arange(len(errors_bpm), dtype=np.float32),
        "bpmGT": np.array([200.0, 200, 200] + [label_bpm] * 8),
        "timeGT": np.arange(11.0),
        "SNR": np.array([3.0]),
        "MAD": [],
    }


def test_a_table_stands_beside_a_run_with_its_subjects_matched(cli, config, ubfc):
    rppgkit.run(config(), out="run")
    rows = [row("POS", "subject2", 96, [1, -3, np.nan]), row("POS", "subject1", 66, [5, 5, 8])]
    table = write_table("theirs.h5", [*rows, row("POS", "subject9", 80, [])])
    cli("compare", table, "run").refuses("theirs.h5", "--protocol pyvhr")
    cli("compare", table, "run", "--protocol", "precise").refuses("no waveforms")
    cli("evaluate", table).refuses("rppgkit compare")
    found = rppgkit.compare([table, "run"], protocol="pyvhr", out="comparison")
    [section] = found.sections
    assert found.protocol.window_s == 8
    assert section.methods == ["POS", "POS (by pyVHR)"]
    assert section.units == [("UBFC-rPPG", "subject1"), ("UBFC-rPPG", "subject2")]
    assert section.scores_NK == pytest.approx(np.array([[0, 6], [0, 2]]), abs=0.6)
    assert list(found.scores.Skipped) == [0, 1]
    assert "SNR" in found.notes[0]
    [largest] = rppgkit.compare([table, "run"], metric="MAX", protocol="pyvhr").sections
    assert list(largest.scores_NK[:, 1]) == [8, 3]
    other = write_table("other.h5", [row("LGI", "subject1", 66, [5])])
    assert "LGI (by pyVHR)" in rppgkit.compare([other, "run"], protocol="pyvhr").sections[0].methods


def test_faulty_tables_are_refused_and_no_pickle_runs(cli):
    good = row("POS", "subject1", 66, [1])
    for rows, words in (
        ([good | {"SNR": MakesAFolder()}], "would run code"),
        ([good, good], "2 rows for POS on subject1"),
        ([good, row("LGI", "subject1", 66, [1], window_s=6)], "6 s and of 8 s"),
        ([{key: good[key] for key in good if key != "bpmGT"}], "no column bpmGT"),
    ):
        cli("compare", write_table("bad.h5", rows)).refuses("bad.h5", words)
    assert not Path("ran").exists()
    Path("cut.h5").write_bytes(Path("bad.h5").read_bytes()[:3000])
    cli("compare", "cut.h5").refuses("cut.h5", "cut off")


@pytest.mark.parametrize(
    ("dataset", "tree", "videos"),
    [
        ("PURE", trees.pure, "**/??-??"),
        ("LGI_PPGI", trees.lgi_ppgi, "**/*.avi"),
        ("ECG_Fitness", trees.ecg_fitness, "**/*.avi"),
        ("COHFACE", trees.cohface, "**/*.avi"),
        ("MAHNOB", trees.mahnob_hci, "**/*C1 trigger*.avi"),
        ("UBFC_PHYS", trees.ubfc_phys, "**/*.avi"),
    ],
)
def test_a_tables_videos_get_our_readers_names(tmp_path, dataset, tree, videos):
    tree(root := tmp_path / "data")
    found = READERS[reader_name(dataset)](Data(data_path=str(root), fs_hz=30))
    theirs = {recording_and_subject(dataset, str(path)) for path in root.glob(videos)}
    assert theirs == {(recording.id, recording.subject) for recording in found}
