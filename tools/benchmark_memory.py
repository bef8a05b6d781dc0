"""A worker's peak memory on the largest kinds of recording. Exits with 1 if a target is missed.

The recordings are synthetic, and take up to 3 GB of disk each.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
import scipy
from benchmark import ROOT, measure

from rppgkit.dataset.synthesis.face_video import FaceVideo
from rppgkit.dataset.synthesis.layers import Look
from rppgkit.dataset.synthesis.pulse import Pulse

MAX_WORKER_MB = 500
PULSE = Pulse(72)


def shares(size_wh: tuple[int, int]) -> np.ndarray:
    """A minute of frames as float32 from 0 to 1."""
    frames = FaceVideo(PULSE, 60, size_wh=size_wh).frames()
    return np.array([frame.rgb() for frame in frames]) / np.float32(255)


def write_mmpd(folder: Path) -> float:
    video = shares((320, 240))
    flags = dict.fromkeys(("exercise", "glasser", "hair_cover", "makeup"), "False")
    fields = {"light": "Nature", "motion": "Stationary", "skin_color": 3, "gender": "female"}
    ppg = PULSE.wave(np.arange(len(video)) / 30)
    scipy.io.savemat(folder / "p1_0.mat", {"video": video, "GT_ppg": ppg, **flags, **fields})
    return video.nbytes / 1e6


def write_scamps(folder: Path) -> float:
    video = shares((240, 240))
    with h5py.File(folder / "P000001.mat", "w") as file:
        # As MATLAB writes it: doubles, in chunks that span all frames.
        file.create_dataset("Xsub", data=video.T, dtype=float, chunks=(1, 1, 4, len(video)))
        file["d_ppg"] = PULSE.wave(np.arange(len(video)) / 30)
    return 0.0


def write_ubfc_phys(folder: Path) -> float:
    video = FaceVideo(PULSE, 180, 35, (1024, 1024), look=Look(pulse_depth=0.023))
    video.write(folder / "s1" / "vid_s1_T1.avi", ("mjpeg", "yuvj420p"))
    np.savetxt(folder / "s1" / "bvp_s1_T1.csv", PULSE.wave(np.arange(180 * 64) / 64))
    return 0.0


# Each writer gives the megabytes that cannot be streamed.
CASES: dict[str, tuple[str, Callable[[Path], float]]] = {
    "MMPD": ("60 s of 320x240", write_mmpd),
    "SCAMPS": ("60 s of 240x240", write_scamps),
    "UBFC-Phys": ("180 s of 1024x1024", write_ubfc_phys),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, help="where to put the temporary recordings")
    parent, is_missed = parser.parse_args().work, False
    for dataset, (size, write) in CASES.items():
        with tempfile.TemporaryDirectory(dir=parent) as folder:
            work = Path(folder)
            most_mb = write(work) + MAX_WORKER_MB
            command = [
                *(sys.executable, str(ROOT / "main.py"), "--json", "--out", str(work / "run")),
                *("--config", str(ROOT / "configs" / "unsupervised" / f"{dataset}.yaml")),
                f"UNSUPERVISED.DATA.DATA_PATH={work}",
                f"UNSUPERVISED.DATA.CACHED_PATH={work / 'cache'}",
            ]
            cost = measure(command, work / "summary.json")
            results = json.loads((work / "summary.json").read_text())["results"]
        if min(result["metrics"]["MAE"]["value"] for result in results) > 1:
            raise SystemExit(f"The planted rate of {dataset} was not found.")
        is_missed |= cost.largest_mb > most_mb
        print(
            f"{dataset:10}{size:20}{cost.seconds:5.0f} s{cost.largest_mb:6.0f} MB  at most "
            f"{most_mb:<6.0f}{'met' if cost.largest_mb <= most_mb else 'MISSED'}",
            flush=True,
        )
    return int(is_missed)


if __name__ == "__main__":
    raise SystemExit(main())
