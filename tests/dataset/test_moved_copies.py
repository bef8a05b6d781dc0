"""`synth --augment`: the labels of a copy, and whose people it holds."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from fakes import beat, clock, face_frames, write_ubfc_subject, write_video

import rppgkit
from rppgkit.core.config.data import Data
from rppgkit.core.errors import ConfigError, InputError
from rppgkit.core.predictions import ACTION_UNITS
from rppgkit.dataset.readers import READERS

CONFIGS = Path(__file__).parents[2] / "configs"


def references(manifest):
    return READERS["Custom"](Data("Custom", str(manifest), 10.0))[0].read_references()


def write_recording(pulse):
    """Six seconds, whose pulse, breathing and action units each have a rate of their own."""
    write_video(Path("ann.avi"), face_frames(clock(6, 10), 70), fps=10)
    units = np.random.default_rng(0).integers(2, size=(60, 12))
    parts = [
        pulse,
        pd.DataFrame({"resp": 1e-7 * beat(clock(6, 25), 15)}, clock(6, 25)),
        pd.DataFrame(units, clock(6, 10), ACTION_UNITS),
    ]
    table = pd.concat([part.set_axis(np.round(part.index, 6)) for part in parts], axis=1)
    table.sort_index().to_csv("ann.csv", index_label="time_s")
    Path("list.csv").write_text("video,label,subject,task,offset_s\nann.avi,ann.csv,ann,rest,0\n")
    return parts


@pytest.mark.parametrize(
    ("kind", "pulse"),
    [
        ("ppg", pd.DataFrame({"ppg": beat(clock(6, 64), 70)}, clock(6, 64))),
        ("hr", pd.DataFrame({"hr": 70.0 + np.arange(7)}, np.arange(7.0))),
    ],
)
def test_a_copy_keeps_every_label_on_its_own_clock(kind, pulse):
    planted = write_recording(pulse)
    written = rppgkit.synth("moved", augment="list.csv", workers=1, progress=False)
    kept = references(written.manifest)
    assert kept["pulse"].kind == kind
    for name, part in zip(("pulse", "respiration", "action_units"), planted, strict=True):
        assert kept[name].values == pytest.approx(part.to_numpy().squeeze(), rel=1e-9, abs=1e-16)
        assert kept[name].times_s == pytest.approx(part.index.to_numpy(), abs=1e-5)
    assert pd.read_csv(written.manifest).loc[0, ["subject", "task"]].tolist() == ["ann", "rest"]


def test_drawn_action_units_are_written_with_the_label():
    small = {"subjects": 1, "duration_s": 10, "fps": 10, "size": 32, "workers": 1}
    units = references(rppgkit.synth("out", action_units=True, **small).manifest)["action_units"]
    assert units.values.mean(axis=0) == pytest.approx([0.4] * 12, abs=0.12)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda table: table.drop(columns="AU24"), "lacks AU24"),
        (lambda table: table.assign(AU04=9), "AU04 must hold only 0 and 1"),
        (lambda table: table.assign(AU04="on"), "AU04 must hold only 0 and 1"),
    ],
)
def test_unusable_action_units_are_named_and_leave_the_pulse(spoil, said):
    write_recording(pd.DataFrame({"ppg": beat(clock(6, 50), 70)}, clock(6, 50)))
    spoil(pd.read_csv("ann.csv")).to_csv("ann.csv", index=False)
    found = references("list.csv")
    assert "action_units" not in found
    assert said in found["pulse"].warnings[0]


@pytest.fixture(scope="module")
def copied(tmp_path_factory):
    """Two subjects of UBFC-rPPG in `data`, and their copies in `moved`."""
    folder = tmp_path_factory.mktemp("copied")
    for number in (1, 2):
        write_ubfc_subject(folder / f"data/subject{number}", 60 + 15 * number, seconds=6, fps=10)
    preprocess = {"DO_CHUNK": False, "RESIZE": {"W": 8, "H": 8}}
    data = {"DATASET": "UBFC-rPPG", "DATA_PATH": str(folder / "data"), "FS": 10}
    section = {"METHOD": ["POS"], "DATA": {**data, "PREPROCESS": preprocess}}
    config = {"TOOLBOX_MODE": "unsupervised_method", "UNSUPERVISED": section}
    (folder / "all.yaml").write_text(yaml.safe_dump(config))
    rppgkit.synth(folder / "moved", augment=folder / "all.yaml", workers=1, progress=False)
    return folder


def training(source, copy, **keys):
    """On the copy, and tested on the source."""
    clips = {"FS": 10, "BEGIN": 0.0, "END": 1.0, "PREPROCESS.CHUNK_LENGTH": 48}
    clips |= {"PREPROCESS.CROP_FACE.DO_CROP_FACE": False}
    keys |= {f"{s}.DATA.{key}": value for s in ("TRAIN", "TEST") for key, value in clips.items()}
    keys |= {"TRAIN.DATA.DATASET": "Custom", "TRAIN.DATA.DATA_PATH": str(copy / "manifest.csv")}
    keys |= {"TEST.DATA.DATA_PATH": str(source), "TRAIN.EPOCHS": 1, "NUM_WORKERS": 1}
    return rppgkit.run(CONFIGS / "networks/RTrPPG.yaml", {**keys, "TEST.METRICS": ["MAE"]})


def test_training_on_a_copy_and_testing_on_its_source_is_refused(copied):
    with pytest.raises(ConfigError, match="subject2 of UBFC-rPPG, counting copies"):
        training(copied / "data", copied / "moved")


def test_a_copy_of_a_copy_has_the_first_sources_people(copied):
    rppgkit.synth("again", augment=copied / "moved/manifest.csv", workers=1, progress=False)
    with pytest.raises(ConfigError, match="Copy only the training subjects"):
        training(copied / "data", Path("again"))


def test_folds_deal_a_copy_with_its_source_and_the_checkpoint_remembers_it(copied):
    run = training(copied / "data", copied / "moved", **{"K_FOLD.COUNT": 2, "K_FOLD.INDEX": 1})
    assert list(run.recordings.subject) == ["subject1"]
    tested = {"TOOLBOX_MODE": "only_test", "INFERENCE.MODEL_PATH": str(run.checkpoint)}
    warnings = training(copied / "data", copied / "moved", **tested).summary["warnings"]
    assert any("have subject2 of UBFC-rPPG, counting copies" in text for text in warnings)


def beside_record(copied, content):
    """The copy's manifest in another folder, with another synth.json."""
    table, folder = pd.read_csv(copied / "moved/manifest.csv"), Path("other")
    folder.mkdir()
    table[["video", "label"]] = f"{copied}/moved/" + table[["video", "label"]]
    table.to_csv(folder / "manifest.csv", index=False)
    (folder / "synth.json").write_text(content)
    return folder


def test_a_copy_by_the_first_release_is_suspected_by_its_datasets_name(copied):
    old = beside_record(copied, json.dumps({"format": 1, "augmented": "UBFC-rPPG"}))
    warnings = training(copied / "data", old).summary["warnings"]
    assert any("if their folders hold the same people" in text for text in warnings)


@pytest.mark.parametrize(("content", "said"), [('{"form', "damaged"), ('{"format": 3}', "Upgrade")])
def test_a_record_that_cannot_be_read_is_named(copied, content, said):
    with pytest.raises(InputError, match=f"synth.json.*{said}"):
        training(copied / "data", beside_record(copied, content))
