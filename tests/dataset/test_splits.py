from pathlib import Path

import pytest
import yaml
from processes import ROOT

import rppgkit
from rppgkit.core.config.data import Data, Filtering, Fold
from rppgkit.dataset.recording import Recording
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.dataset.splits.subjects import split_recordings
from rppgkit.experiment.config.loading import load_config
from rppgkit.sweeps.cells import cells_of
from rppgkit.sweeps.configs import cell_config
from rppgkit.sweeps.matrix import read_matrix

SHIPPED = ROOT / "configs"


def inheriting(*names):
    Path("child.yaml").write_text(yaml.safe_dump({"BASE": [str(SHIPPED / n) for n in names]}))
    return "child.yaml"


def split(names, **settings):
    recordings = [Recording(name, name.split("_")[0], None, None) for name in names]
    return [recording.id for recording in split_recordings(recordings, Data(**settings))]


def touch(*paths):
    for path in map(Path, paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()


def chosen(path, *overrides):
    return selected(load_config(path, overrides).config)


def selected(config):
    """By section, the ids that a config selects."""
    sections = config.data_in_use()
    return {s: [r.id for r in select_recordings(d, s).recordings] for s, d in sections.items()}


def test_splits_keep_subjects_whole_and_in_natural_order():
    names = ["s10_a", "s2_b", "s1_a", "s2_a", "s9_a", "s2_c", "s3_a"]
    assert split(names, end=0.5) == ["s1_a", "s2_a", "s2_b", "s2_c"]
    assert split(names, begin=0.5) == ["s3_a", "s9_a", "s10_a"]
    with pytest.raises(rppgkit.InputError, match="keep none of the 5 subjects"):
        split(names, end=0.1)


def test_a_file_of_subjects(tmp_path):
    names, fold = ["s1_a", "s2_a", "s2_b", "s3_a", "07_a"], Fold(fold_path="fold.csv")
    (tmp_path / "fold.csv").write_text(";Subjects\r\n0;S2\r\n\r\n1;s3\r\n2;7", "utf-16")
    assert split(names, fold=fold) == ["07_a", "s2_a", "s2_b", "s3_a"]
    (tmp_path / "fold.csv").write_text("subjects\ns2\ns33\n")
    with pytest.raises(rppgkit.InputError, match="no subject s33"):
        split(names, fold=fold)


def test_exclusion_list(config, ubfc):
    filtering = {"USE_EXCLUSION_LIST": True, "EXCLUSION_LIST": ["Subject1", "subjet2"]}
    run = rppgkit.run(config(FILTERING=filtering))
    assert list(run.windows.recording) == ["subject2"]
    assert "names subjet2" in run.summary["warnings"][0]


def test_the_shipped_exclusion_list_leaves_101_of_ubfc_phys():
    tasks = [(s, t) for s in range(1, 57) for t in (1, 2, 3)]
    touch(*(f"data/UBFC-Phys/s{s}/vid_s{s}_T{t}.avi" for s, t in tasks))
    config = load_config(inheriting("networks/PhysNet.yaml", "data/_test_UBFC-Phys.yaml")).config
    assert len(select_recordings(config.test.data, "TEST").recordings) == 101
    at_rest = Filtering(select_tasks=True, task_list=("T1",))
    data = Data("UBFC-PHYS", "data/UBFC-Phys", filtering=at_rest)
    assert len(select_recordings(data, "TEST").recordings) == 56


def test_bigsmalls_three_folds_need_no_file():
    people = [f"F{n:03}" for n in range(1, 83)] + [f"M{n:03}" for n in range(1, 59)]
    touch(*(f"data/BP4DPlus/Physiology/{name}/T1/BP_mmHg.txt" for name in people))
    touch(*(f"data/BP4DPlus/AUCoding/AU_OCC/{name}_T1.csv" for name in people))
    matrix = read_matrix(SHIPPED / "sweeps/toolbox_bigsmall_folds.yaml")
    folds = [selected(cell_config(cell, matrix).config) for cell in cells_of(matrix)]
    assert [len(fold["TEST"]) for fold in folds] == [46, 47, 47]
    assert [fold["TEST"][:2] for fold in folds] == [
        ["F003T1", "F004T1"],
        ["F001T1", "F002T1"],
        ["F007T1", "F010T1"],
    ]
    for fold in folds:
        assert sorted(fold["TRAIN"] + fold["TEST"]) == [f"{name}T1" for name in people]


def test_conditions_choose_recordings(cli, config):
    touch(*(f"data/p1/v{v}/source{s}/video.avi" for v in (1, 3, 4) for s in (1, 4)))
    path, key = config(DATASET="VIPL-HR"), "UNSUPERVISED.DATA.FILTERING.CONDITIONS"
    assert chosen(path, f"{key}=Task=still,task=Talking,spectrum=NIR") == {
        "UNSUPERVISED": ["p1_v1_source4", "p1_v3_source4"]
    }
    cli("--config", path, f"{key}=tsk=still").refuses("no condition 'tsk'", "Did you mean task?")
    cli("--config", path, f"{key}=task=stil").refuses("Did you mean still?")
    cli("--config", path, f"{key}=still").refuses("name=value")


@pytest.fixture
def training(tmp_path):
    preprocess = {"DATA_TYPE": ["DiffNormalized"], "LABEL_TYPE": "DiffNormalized"}
    preprocess |= {"CHUNK_LENGTH": 60, "RESIZE": {"H": 16, "W": 16}}
    preprocess |= {"CROP_FACE": {"DO_CROP_FACE": False}}
    data = {"DATASET": "Synthetic", "FS": 30, "CACHED_PATH": "cache", "PREPROCESS": preprocess}
    data |= {"SYNTHETIC": {"SUBJECTS": 3, "DURATION_S": 6}}
    tree = {"TOOLBOX_MODE": "train_and_test", "DEVICE": "cpu", "NUM_WORKERS": 1}
    tree |= {"MODEL": {"NAME": "PhysNet"}, "TRAIN": {"EPOCHS": 1, "DATA": data}}
    tree |= {"VALID": {"DATA": data}, "TEST": {"METRICS": ["MAE"], "DATA": data}}
    (tmp_path / "net.yaml").write_text(yaml.safe_dump(tree))
    return tmp_path / "net.yaml"


def test_k_fold_tests_everyone_once_and_shares_nobody(training):
    touch(*(f"data/s{s}/vid_s{s}_T{t}.avi" for s in range(1, 12) for t in (1, 2)))
    settings = ["K_FOLD.COUNT=5", "TEST.USE_LAST_EPOCH=False", "TRAIN.DATA.END=0.8"]
    for section in ("TRAIN", "VALID", "TEST"):
        settings += [f"{section}.DATA.DATASET=UBFC-PHYS", f"{section}.DATA.DATA_PATH=data"]
    folds = [chosen(training, *settings, f"K_FOLD.INDEX={k}") for k in range(1, 6)]
    assert [len(fold["TEST"]) for fold in folds] == [6, 4, 4, 4, 4]
    assert len({name for fold in folds for name in fold["TEST"]}) == 22
    for fold in folds:
        people = [{name.partition("_")[0] for name in names} for names in fold.values()]
        assert sum(map(len, people)) == len(set.union(*people)) == 11


def test_all_folds_run_and_are_pooled(cli, training):
    outcome = cli("--config", training, "K_FOLD.COUNT=3", "--out", "run")
    assert "Pooled over 3 folds" in outcome.out
    pooled = rppgkit.load_run("run")
    assert list(pooled.windows.recording) == ["subject1", "subject2", "subject3"]
    second = rppgkit.load_run("run/fold-2")
    assert list(second.windows.estimate_bpm) == [pooled.windows.estimate_bpm[1]]
    trained = rppgkit.load_model(second.checkpoint).description.training
    assert trained["subjects"] == ["subject1", "subject3"]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["K_FOLD.COUNT=1"], "2 or more"),
        (["K_FOLD.COUNT=3", "K_FOLD.INDEX=4"], "above K_FOLD.COUNT"),
        (["K_FOLD.COUNT=4"], "4 folds cannot be made of 3 subjects"),
        (["K_FOLD.COUNT=2", "TEST.USE_LAST_EPOCH=False"], "VALID takes a fold"),
        (["K_FOLD.COUNT=2", "TEST.DATA.SYNTHETIC.SEED=1"], "the same dataset"),
        (["TRAIN.DATA.FOLD.COUNT=3"], "FOLD.KEEP"),
        (["TRAIN.MORE_DATA=[{DATASET: PURE, DATA_PTH: x}]"], "mean TRAIN.MORE_DATA[1].DATA_PATH?"),
        (["TRAIN.MORE_DATA=[{DATASET: PURE, FS: 25}]"], "MORE_DATA[1].FS must be TRAIN's"),
        (["TRAIN.MORE_DATA=[{DATA_PATH: x}]"], "MORE_DATA[1].DATASET is not set"),
        (["TRAIN.MORE_DATA=[PURE]"], "Indent its keys"),
        (
            ["TRAIN.DATA.SYNTHETIC.SEED=1", "TRAIN.MORE_DATA=[{DATASET: Synthetic}]"],
            "Both TRAIN 2 and TEST have subject1",
        ),
    ],
)
def test_impossible_splits(cli, training, overrides, words):
    cli("--config", training, *overrides).refuses(words)


def test_training_on_two_datasets(training, ubfc):
    more = [{"DATASET": "UBFC-rPPG", "DATA_PATH": "data"}]
    run = rppgkit.run(training, {"TRAIN.MORE_DATA": more, "TEST.DATA.SYNTHETIC.SEED": 1})
    facts = run.summary["training"]
    assert (facts["recordings"], facts["clips"]) == (3 + 2, 3 * 3 + 2 * 5)
    seen = rppgkit.load_model(run.checkpoint).description.seen
    assert [(entry["dataset"], len(entry["subjects"])) for entry in seen] == [
        ("Synthetic", 3),
        ("UBFC-rPPG", 2),
    ]
    assert load_config(run.folder / "config.yaml").config.train.more_data[0].data_path == "data"
