"""SCAMPS: McDuff et al. 2022."""

from functools import partial
from pathlib import Path

from rppgkit.core.config.data import Data
from rppgkit.core.files.matlab import flat, open_hdf5
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import data_root, named, recording_files
from rppgkit.dataset.recording import Recording, Reference
from rppgkit.dataset.video.mat_file import Mat73Video

_TREE = ("P000001.mat", "P000002.mat")
_FILE = r"P\d+(_.+)?\.mat"
_SIGNALS = {"pulse": "d_ppg", "respiration": "d_br"}
_FPS = 30.0


@READERS.register("SCAMPS")
def find_recordings(data: Data) -> list[Recording]:
    """2,800 rendered avatars, each in a MAT v7.3 file."""
    # As in rPPG-Toolbox, a folder with files of its own does not take in those of Val/ and Test/.
    files = named(data_root(data, _TREE), _FILE) or recording_files(data, _FILE, _TREE)
    return [
        Recording(
            path.name,
            path.stem.partition("_")[0],
            partial(Mat73Video, path, _FPS, "Xsub"),
            partial(_read_references, path),
            path=path,
        )
        for path in files
    ]


def _read_references(path: Path) -> dict[str, Reference]:
    with open_hdf5(path, _SIGNALS["pulse"]) as file:
        return {
            name: Reference(str(path), flat(file[key]), None, per_frame=True)
            for name, key in _SIGNALS.items()
            if key in file
        }
