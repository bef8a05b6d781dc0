import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from processes import ROOT

import rppgkit
from rppgkit.core.config.merging import dump_config
from rppgkit.experiment.config.loading import load_config

SHIPPED = ROOT / "configs"
EXPERIMENTS = sorted(p for p in SHIPPED.glob("*/[!_]*.yaml") if p.parent.name != "sweeps")
CLEAN = """\
TOOLBOX_MODE: unsupervised_method
UNSUPERVISED:
  METHOD: [POS, CHROM]
  DATA:
    DATASET: UBFC-rPPG
    DATA_PATH: données/ubfc
    FS: 30
TRAIN:
  LR: 9e-3
"""


@pytest.fixture
def clean(tmp_path):
    path = tmp_path / "clean.yaml"
    path.write_text(CLEAN, encoding="utf-8")
    return path


@pytest.mark.parametrize("path", EXPERIMENTS, ids=lambda path: path.name)
def test_shipped_configs_pass_without_touching_anything(cli, path, tmp_path):
    outcome = cli("--config", path, "--check", "--json")
    assert (outcome.status, outcome.json["valid"]) == (0, True)
    assert outcome.json["warnings"] == []
    assert not re.search(r"PATH: ['\"]?[/~]", path.read_text())
    assert not list(tmp_path.iterdir())


def test_later_parents_the_child_and_overrides_win_in_turn(tmp_path, clean):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/second.yaml").write_text("TRAIN: {LR: 0.2, EPOCHS: 2, BATCH_SIZE: 2}")
    child = tmp_path / "sub/child.yaml"
    child.write_text("TRAIN: {EPOCHS: 3, BATCH_SIZE: 3}\nBASE: ['', ../clean.yaml, second.yaml]")
    config = load_config(child, ["TRAIN.BATCH_SIZE=4"]).config
    assert (config.train.lr, config.train.epochs, config.train.batch_size) == (0.2, 3, 4)
    assert config.unsupervised.methods == ("POS", "CHROM")


def test_anchors_and_merge_keys(clean):
    clean.write_text(
        CLEAN.replace("  DATA:", "  DATA: &data") + "  DATA:\n    FS: 25\n    <<: *data\n", "utf-8"
    )
    data = load_config(clean).config.train.data
    assert (data.dataset, data.fs_hz) == ("UBFC-rPPG", 25)


@pytest.mark.parametrize(
    "text", ["2024", "010", "no", "None", "a: [b] #c=d", r"C:\new\table", "1e3"]
)
def test_a_path_stays_as_it_was_typed(clean, tmp_path, text):
    config = load_config(clean, [f"UNSUPERVISED.DATA.DATA_PATH={text}"]).config
    assert config.unsupervised.data.data_path == text
    (tmp_path / "resolved.yaml").write_text(dump_config(config), "utf-8")
    assert load_config(tmp_path / "resolved.yaml").config == config


@pytest.mark.parametrize("text", ["ica,Green", "[ICA, GREEN]", "['ICA', 'GREEN', 'ica']"])
def test_lists_on_the_command_line(clean, text):
    methods = load_config(clean, [f"unsupervised.method={text}"]).config.unsupervised.methods
    assert methods == ("ICA", "GREEN")


def test_both_spellings_of_pseudo(clean):
    for word in ("PSUEDO", "PSEUDO"):
        config = load_config(clean, [f"TRAIN.DATA.PREPROCESS.USE_{word}_PPG_LABEL=true"]).config
        assert config.train.data.preprocess.use_pseudo_label


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.lower().encode(),
        CLEAN.replace(" ", "\xa0").encode(),
        "# café\n\n".encode("cp1252") + CLEAN.encode(),
    ],
    ids=["bom", "utf-16", "utf-16 unmarked", "crlf", "lower case", "no-break", "legacy comment"],
)
def test_files_as_people_save_them(clean, tmp_path, content):
    (tmp_path / "other.yaml").write_bytes(content)
    config = load_config(tmp_path / "other.yaml").config
    assert config == load_config(clean).config
    assert (config.train.lr, config.unsupervised.data.data_path) == (0.009, "données/ubfc")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "FS: 30",
            "FS: 30\n    DATA_PTH: x",
            ["line 8", "Did you mean UNSUPERVISED.DATA.DATA_PATH"],
        ),
        ("FS: 30", "FS: 30\n    DO_CHUNK: no", ["mean UNSUPERVISED.DATA.PREPROCESS.DO_CHUNK"]),
        ("FS: 30", "FS: fast", ["line 7", "UNSUPERVISED.DATA.FS must be a number"]),
        ("FS: 30", "FS: 29,97", ["decimal point"]),
        ("FS: 30", "FS: [30]", ["single value"]),
        ("FS: 30", "FS: .nan", ["must be a number"]),
        ("FS: 30", "FS: -30", ["UNSUPERVISED.DATA.FS must be from"]),
        ("FS: 30", "FS: 0", ["UNSUPERVISED.DATA.FS must be above 0"]),
        ("FS: 30", "FS: 30\n    fs: 25", ["given twice"]),
        ("FS: 30", "FS: 30\n    BEGIN: 0.8\n    END: 0.2", ["BEGIN is 0.8", "below END"]),
        ("FS: 30", "FS: 30\n    TIMING: timestamp", ["Did you mean timestamps"]),
        ("FS: 30", "FS: 30\n    PREPROCESS: Raw", ["is a section"]),
        ("FS: 30", "FS: 30\n    PREPROCESS: {USE_PSEUDO_PPG_LABEL: yes}", ["as if it were"]),
        ("    FS", "\tFS", ["line 7", "Indent with spaces"]),
        ("CHROM", "CROM", ["line 3", "UNSUPERVISED.METHOD", "Did you mean CHROM"]),
        ("[POS, CHROM]", "[]", ["UNSUPERVISED.METHOD is empty"]),
        ("UBFC-rPPG", "UBFC_rPPG", ["Did you mean UBFC-rPPG"]),
        ("LR: 9e-3", "EPOCHS: 2.5", ["TRAIN.EPOCHS must be a whole number"]),
        ("données/ubfc", r'"C:\temp\new"', ["single quotes"]),
        ("données/ubfc", "!!python/object/apply:os.mkdir [ran]", ["has the tag"]),
        ("TRAIN:", "BASE: [clean.yaml]\nTRAIN:", ["circle"]),
        ("TRAIN:", "BASE: [gone.yaml]\nTRAIN:", ["gone.yaml", "does not exist"]),
        (CLEAN, "", ["no settings"]),
    ],
)
def test_a_bad_file_fails_before_any_work(cli, clean, tmp_path, old, new, words):
    clean.write_text(CLEAN.replace(old, new), "utf-8")
    cli("--config", clean).refuses("clean.yaml", *words)
    assert list(tmp_path.iterdir()) == [clean]


def test_a_value_in_a_legacy_code_page_is_not_guessed(cli, clean):
    clean.write_bytes(CLEAN.encode("cp1252"))
    cli("--config", clean, "--check").refuses("line 6", "Save the file as UTF-8")


@pytest.mark.parametrize(
    ("argument", "words"),
    [
        ("UNSUPERVISED.DTA.FS=30", ["Did you mean UNSUPERVISED.DATA.FS"]),
        ("ON_ERROR=maybe", ["stop, skip"]),
        ("INFERENCE.PROTOCOL=toolbox2023", ["Did you mean toolbox-2023"]),
        ("ON_ERROR", ["KEY=VALUE"]),
        ("TRAIN=1", ["not a single setting"]),
        ("--lr=fast", ["TRAIN.LR must be a number"]),
    ],
)
def test_a_bad_override(cli, clean, argument, words):
    cli("--config_file", clean, "--check", argument).refuses(*words)


def test_paths_come_from_the_environment(cli, clean, monkeypatch):
    monkeypatch.setenv("RPPG_DATA", "/mnt/faces")
    data = load_config(SHIPPED / "unsupervised/UBFC-rPPG.yaml").config.unsupervised.data
    assert (data.data_path, data.cached_path) == ("/mnt/faces/UBFC-rPPG", "PreprocessedData")
    cli("--config", clean, "UNSUPERVISED.DATA.DATA_PATH=${NOWHERE}/x").refuses("NOWHERE", "not set")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("#" * 600_000, "512 KB"),
        ("A: " + "[" * 5000, "40 levels"),
        ("TRAIN: &a {<<: *a}", "inside itself"),
        (
            "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30)),
            "50000 values",
        ),
        (
            "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(60)),
            "40 levels",
        ),
    ],
    ids=["size", "depth", "circle", "aliases", "aliased depth"],
)
def test_yaml_past_a_limit_is_refused(cli, text, words):
    Path("big.yaml").write_text(text)
    cli("--config", "big.yaml", "--check").refuses("big.yaml", words)


@pytest.mark.parametrize(("depth", "width"), [(30, 1), (15, 2)])
def test_base_has_limits(cli, depth, width):
    for level in range(depth):
        Path(f"{level}.yaml").write_text(f"BASE: {[f'{level + 1}.yaml'] * width}")
    Path(f"{depth}.yaml").write_text("SEED: 1")
    cli("--config", "0.yaml", "--check").refuses("0.yaml", "limit of 20 files deep")


def test_data_sets_every_split_and_a_splits_own_key_wins():
    network = {"BASE": ["networks/PhysNet.yaml"], "TEST": {"USE_LAST_EPOCH": False}}
    config = load_config(network, ["DATA.DATA_PATH=/x", "data.dataset=PURE"]).config
    splits = [(data.dataset, data.data_path, data.end) for data in config.data_in_use().values()]
    assert splits == [("PURE", "/x", 0.6), ("PURE", "/x", 0.8), ("PURE", "/x", 1.0)]

    keys = {**network, "VALID.DATA.DATA_PATH": Path("own"), "DATA": {"DATA_PATH": "2024"}}
    paths = [data.data_path for data in load_config(keys).config.data_in_use().values()]
    assert paths == ["2024", "own", "2024"]


def test_a_mapping_is_read_as_its_file_is(clean):
    assert load_config(yaml.safe_load(clean.read_text())) == load_config(clean)
    numbers = {"BASE": clean, "SEED": np.int64(3), "TRAIN": {"LR": np.float64(1e-5)}}
    config = load_config(numbers).config
    assert (config.seed, config.train.lr) == (3, 1e-5)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({}, "The config: TOOLBOX_MODE is not set"),
        (
            {"DATA": {"DATAPATH": "x"}},
            "DATA.DATAPATH is not a known key. Did you mean DATA.DATA_PATH",
        ),
        ({"TRAIN": {"LR": "fast"}}, "The config: TRAIN.LR must be a number"),
        ({"MODEL": {"NAME": object()}}, "MODEL.NAME has the type object. Give text"),
        (["SEED=1"], "cannot be a list. Give the path of a YAML file, or a dict"),
    ],
)
def test_a_bad_mapping(config, words):
    with pytest.raises(rppgkit.ConfigError, match=words):
        rppgkit.run(config)


def test_a_shipped_config_outside_a_clone_is_offered(cli):
    cli("--config", "configs/unsupervised/PURE.yaml", "--check").refuses("configs --copy configs")
    assert "--copy" not in cli("--config", "configs/unsupervised/mine.yaml", "--check").err
