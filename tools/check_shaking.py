"""What augmentation and a stabilised crop gain when the camera shakes, on UBFC-rPPG.

`learn`'s recipe is trained on BLEND's labels for some people, with and without each. It is scored
against the contact sensor on the others: as they were filmed, and in shaken copies.
"""

import argparse
from collections.abc import Iterator
from itertools import islice, product
from pathlib import Path

import cv2
import numpy as np

import rppgkit
from rppgkit.dataset.synthesis.encoding import H264, write_video
from rppgkit.dataset.video import Frame

N_FRAMES, FPS, CRF = 900, 30, 18
# Each is two standard deviations. The light's slope, from middle to side, follows the turn.
SHIFT_PX, TURN_DEGREES, LEVEL, SLOPE = 20, 5, 0.02, 0.1
PLAIN = {f"TRAIN.AUGMENT.{key}": 0 for key in ("MOTION", "SHADING", "COMPRESSION")}


def shaken_frames(video: Path, seed: int) -> Iterator[Frame]:
    """Written apart from the augmentation, so that the network does not meet its own tricks."""
    random = np.random.default_rng(seed)
    tones_hz = random.uniform(0.2, 2.5, (4, 8, 1))
    cycles = tones_hz * np.arange(N_FRAMES) / FPS + random.random(tones_hz.shape)
    waves = (np.sin(2 * np.pi * cycles) / np.sqrt(tones_hz)).sum(axis=1)
    waves /= 2 * waves.std(axis=1, keepdims=True)
    frames = islice(rppgkit.open_frames(video).frames(), N_FRAMES)
    for frame, (across, down, turn, level) in zip(frames, waves.T, strict=True):
        image = np.ascontiguousarray(frame.rgb())
        height, width = image.shape[:2]
        pose = cv2.getRotationMatrix2D((width / 2, height / 2), TURN_DEGREES * turn, 1)
        pose[:, 2] += SHIFT_PX * across, SHIFT_PX * down
        image = cv2.warpAffine(image, pose, (width, height), borderMode=cv2.BORDER_REFLECT)
        gains = 1 + LEVEL * level + SLOPE * turn * np.linspace(-1, 1, width)
        light = cv2.repeat(gains.repeat(3).reshape(1, -1, 3).astype(np.float32), height, 1)
        yield Frame(frame.time_s, cv2.multiply(image, light, dtype=cv2.CV_8U).view)


def write_shaken(subject: Path, copy: Path, seed: int) -> None:
    if not (copy / "ground_truth.txt").exists():
        truth = np.loadtxt(subject / "ground_truth.txt")[:, :N_FRAMES]
        fps = (N_FRAMES - 1) / np.ptp(truth[2])
        frames = enumerate(shaken_frames(next(subject.glob("vid.*")), seed))
        write_video(copy / "vid.mp4", (Frame(k / fps, f.rgb) for k, f in frames), fps, H264, CRF)
        np.savetxt(copy / "ground_truth.txt", truth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("dataset", type=Path, help="a folder that is laid out as UBFC-rPPG's DATASET_2")
    add("--learn-from", nargs="+", default=[f"subject{number}" for number in (3, 5, 10, 17)])
    add("--out", type=Path, default=Path("runs/shaking"), help="one for each dataset")
    add("--seed", type=int, default=100)
    arguments = parser.parse_args()
    out, learnt = arguments.out, arguments.learn_from
    tested = sorted(p.name for p in arguments.dataset.glob("subject*") if p.name not in learnt)
    for seed, name in enumerate(tested):
        write_shaken(arguments.dataset / name, out / "shaken" / name, seed)

    print(f"{'MAE (bpm)':32}{'As filmed':>10}{'Shaken':>10}")
    for is_stabilised, is_augmented in product((False, True), repeat=2):
        name = ("held", "stabilised")[is_stabilised] + (", plain", ", augmented")[is_augmented]
        config = {
            "BASE": ["learn/recipe.yaml"],
            "SEED": arguments.seed,
            "DATA.DATA_PATH": str(arguments.dataset),
            "DATA.CACHED_PATH": str(out / "cache"),
            "DATA.BEGIN": 0,
            "DATA.END": 1,
            "DATA.PREPROCESS.CROP_FACE.STABILISE": is_stabilised,
            "DATA.FILTERING.USE_EXCLUSION_LIST": True,
            "TRAIN.DATA.FILTERING.EXCLUSION_LIST": tested,
            "TRAIN.DATA.PREPROCESS.USE_PSEUDO_PPG_LABEL": True,
            "TRAIN.PLOT_LOSSES_AND_LR": False,
            "TEST.DATA.FILTERING.EXCLUSION_LIST": learnt,
            "TEST.METRICS": ["MAE"],
            "TEST.BASELINES": ["BLEND"] * (is_stabilised and is_augmented),
            **({} if is_augmented else PLAIN),
        }
        shaken = {"TEST.DATA.DATA_PATH": out / "shaken", "TEST.DATA.FILTERING.EXCLUSION_LIST": []}
        # The second run finds the first one's training, and only tests.
        folder = out / f"{name.replace(', ', '_')}_seed{arguments.seed}"
        runs = [rppgkit.run(config, keys, out=folder, progress=False) for keys in ({}, shaken)]
        for results in zip(*(run.results for run in runs), strict=True):
            title = "BLEND itself" if results[0].method == "BLEND" else name
            print(f"{title:32}", *(f"{r.metrics['MAE'].value:9.2f}" for r in results), flush=True)


if __name__ == "__main__":
    main()
