"""Datasets as their authors hand them out, with more in them than the recordings."""

import shutil
from pathlib import Path

import dataset_trees as trees
import pytest

import rppgkit
from rppgkit.core.config.data import Data
from rppgkit.dataset.readers import READERS

APART = Path("data/Confidential_No-media-use")


def ids(dataset, path="data"):
    return [r.id for r in READERS[dataset](Data(dataset=dataset, data_path=str(path)))]


def test_physdrives_radar_folders_are_no_recordings():
    for name in (
        "RGB and IR/AFH1/AS/RGB.mp4",
        "RGB and IR/AFH1/BT/IR.mp4",  # which lacks its files, and is to be reported
        "RGB and IR/AFH1/extra/RGB.mp4",
        "mmWave/AFH1/AFH1_00/mmwave.mat",
        "mmWave/CMZ2/CMZ2_118/ecg.mat",
    ):
        trees.write_text(Path("data", name), "")
    assert ids("PhysDrive") == ["AFH1_AS", "AFH1_BT", "AFH1_extra"]


def test_ibvps_confidential_people_are_read_only_when_asked_for(caplog):
    trees.write_text(APART / "p08_a/p08_a_bvp.csv", "")
    with pytest.raises(rppgkit.InputError, match="its only recordings are in Confidential"):
        ids("iBVP")
    trees.write_text(Path("data/p01_a/p01_a_bvp.csv"), "")
    assert ids("iBVP") == ["p01a"]
    assert "Confidential_No-media-use is not read (1 recording)" in caplog.text
    assert ids("iBVP", APART) == ["p08a"]
    shutil.copytree(APART / "p08_a", "data/p08_a")
    assert ids("iBVP") == ["p01a", "p08a"]


def test_whoever_is_in_the_confidential_folder_is_not_shown(config):
    def thumbnails(path):
        [section] = rppgkit.inspect(config(DATASET="iBVP", DATA_PATH=str(path))).sections
        return section.samples[0].thumbnails

    trees.ibvp(APART)
    assert not thumbnails(APART)
    (APART / "p01_a").rename("data/p01_a")
    assert thumbnails("data")


def test_synthetic_people_get_no_barred_face(config, ubfc):
    (ubfc / "subject2").rename(ubfc / "subject21")
    rppgkit.synth("drawn", like=config(), rates="uniform", subjects=1, duration_s=4, size=32)
    assert [path.stem for path in Path("drawn").glob("faces_*/*.png")] == ["subject1"]
