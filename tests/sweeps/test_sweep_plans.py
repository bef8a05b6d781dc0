"""What a sweep's file means, without running a job."""

from pathlib import Path

import pytest
from processes import ROOT

import rppgkit
from rppgkit.sweeps.cells import cells_of
from rppgkit.sweeps.configs import cell_config
from rppgkit.sweeps.matrix import read_matrix

SHIPPED = ROOT / "configs"
MATRIX = """
SWEEP:
  METHODS: [POS, PhysNet, TS-CAN]
  TRAIN_SETS: [PURE, SCAMPS]
  TEST_SETS: [UBFC-rPPG, MMPD]
"""


def written(text):
    Path("sweep.yaml").write_text(text)
    return Path("sweep.yaml")


def plan(text, *overrides):
    summary = rppgkit.sweep(written(text), overrides, dry_run=True).summary
    kinds = [job["kind"] for job in summary["jobs"]]
    return [kinds.count(kind) for kind in ("prepare", "train", "test")]


def configs(text):
    matrix = read_matrix(written(text))
    return [cell_config(cell, matrix).config for cell in cells_of(matrix)]


@pytest.mark.parametrize(
    ("name", "n_models", "n_cells"),
    [
        ("toolbox_cross_dataset", 15, 6 * 4 + 5 * (3 + 3 + 4)),
        ("toolbox_pseudo_labels", 8, 16),
        ("toolbox_motion_augmentation", 8, 24),
        ("toolbox_bigsmall_folds", 3, 3),
        ("pyvhr", 0, 48),
        ("synthetic", 4, 14),
        ("benezeth", 90, 90),
        ("synthetic_pretraining", 9, 9),
        ("ubfc_pretraining", 24, 24),
        ("deshpande", 6, 14),
    ],
)
def test_shipped_sweeps_plan_without_touching_anything(cli, tmp_path, name, n_models, n_cells):
    summary = cli("sweep", SHIPPED / f"sweeps/{name}.yaml", "--dry-run", "--json").json
    assert len(summary["cells"]) == n_cells
    assert sum(job["kind"] == "train" for job in summary["jobs"]) == n_models
    assert summary["warnings"] == []
    assert not list(tmp_path.iterdir())


def test_each_dataset_is_prepared_and_each_model_trained_once():
    assert plan(MATRIX) == [4, 4, 2 + 8]
    assert plan(MATRIX + "  SEEDS: [1, 2, 3]") == [4, 12, 2 + 24]
    assert plan(MATRIX + "  VARY: {TRAIN.LR: [1e-3, 1e-4]}") == [4, 8, 2 + 16]
    assert plan(MATRIX + "  VARY: {inference.protocol: [toolbox, precise]}") == [4, 4, 4 + 16]
    assert plan(MATRIX, "SWEEP.METHODS=POS,CHROM") == [2, 0, 4]


def test_exclusions_match_any_axis():
    rules = """
  VARY: {TRAIN.LR: [0.001, 0.01]}
  EXCLUDE:
    - {METHOD: ts-can, TRAIN_SET: [SCAMPS]}
    - {TRAIN.LR: 1e-2, TEST_SET: MMPD}
"""
    assert plan(MATRIX + rules)[1:] == [6, 2 + 9]


def test_a_method_brings_its_clips_and_a_set_its_recordings():
    pos, _, physnet, *_, tscan = configs(f"BASE: [{SHIPPED}/networks/PhysNet.yaml]{MATRIX}")
    data = pos.unsupervised.data
    assert (data.dataset, data.begin, data.end, data.timing) == ("UBFC-rPPG", 0, 1, "timestamps")
    assert (data.preprocess.label_type, data.preprocess.do_chunk) == ("", False)
    assert (physnet.train.data.dataset, physnet.train.data.end) == ("PURE", 0.8)
    assert physnet.test.data.preprocess.chunk_length == 128
    assert tscan.test.data.preprocess.data_types == ("DiffNormalized", "Standardized")
    assert (tscan.model.name, tscan.test.data.dataset, tscan.test.data.begin) == (
        "TS-CAN",
        "MMPD",
        0,
    )


def test_any_config_becomes_a_sweep_over_seeds():
    found = configs(
        f"BASE: [{SHIPPED}/networks/PhysNet.yaml]\nTEST: {{BASELINES: [POS]}}\nSWEEP: "
        f"{{SEEDS: [1, 2]}}"
    )
    assert [(c.model.name, c.seed, c.test.data.begin) for c in found[:2]] == [
        ("PhysNet", 1, 0.8),
        ("PhysNet", 2, 0.8),
    ]
    assert (found[2].unsupervised.methods, found[2].unsupervised.data.begin) == (("POS",), 0.8)


def test_folds_divide_the_training_set_and_leave_other_sets_whole():
    found = configs(
        "SWEEP: {METHODS: PhysFormer, TRAIN_SETS: PURE, TEST_SETS: [PURE, MMPD], FOLDS: 4}"
    )
    own, other = found[2:4]
    assert [d.fold.keep for d in own.data_in_use().values()] == [(1, 4), (3,), (2,)]
    assert {(d.begin, d.end) for d in own.data_in_use().values()} == {(0, 1)}
    assert (other.train, other.test.data.fold.count) == (own.train, 0)


def test_a_set_written_in_place_has_its_own_validation():
    [config] = configs("""
SWEEP:
  METHODS: [PhysFormer]
  TRAIN_SETS:
    lab: {DATASET: Custom, DATA_PATH: lab, FS: 25, END: 0.7, VALID: {BEGIN: 0.7}}
  TEST_SETS: [PURE]
""")
    valid = config.valid.data
    assert (valid.dataset, valid.data_path, valid.fs_hz, valid.begin, valid.end) == (
        "Custom",
        "lab",
        25,
        0.7,
        1,
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("SEED: 1", ["SWEEP", "--config"]),
        (MATRIX + "  SEED: [1]", ["line 6", "Did you mean SEEDS"]),
        (MATRIX.replace("POS", "PSO"), ["line 3", "Did you mean POS"]),
        (MATRIX.replace("MMPD", "MMDP"), ["line 5", "Did you mean MMPD"]),
        (MATRIX.replace("POS", "POS, pos"), ["POS twice"]),
        (MATRIX.replace("MMPD", "{DATASET: PURE, DATA_PTH: x}"), ["Did you mean", "DATA_PATH"]),
        (MATRIX + "  VARY: {TRAIN.RL: [1]}", ["TRAIN.RL"]),
        (MATRIX + "  VARY: {TRAIN.EPOCHS: [1, many]}", ["whole number"]),
        (MATRIX + "  VARY: {DATA.PREPROCESS.CHUNK_LENGTH: [3]}", ["in the cell: PhysNet"]),
        (MATRIX + "  EXCLUDE: [{METHOD: PhysNett}]", ["Did you mean PhysNet"]),
        (MATRIX + "  SEEDS: !!python/object/apply:os.getcwd []", ["tag"]),
        (MATRIX + "TEST: {DATA: {DATA_PATH: x}}", ["would replace", "UBFC-rPPG"]),
        ("SWEEP: {METHODS: PhysNet, TRAIN_SETS: PURE, TEST_SETS: PURE}", ["trained on", "FOLDS"]),
    ],
)
def test_mistakes_are_named_before_anything_runs(cli, text, words):
    cli("sweep", written(text)).refuses("sweep.yaml", *words)
    assert not Path("runs").exists()


def test_a_sweep_given_as_a_config_names_its_command(cli):
    cli("--config", written(MATRIX)).refuses("rppgkit sweep")
