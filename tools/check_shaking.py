"""What augmentation and a stabilised crop gain when the camera shakes, on UBFC-rPPG.

`learn`'s recipe is trained on BLEND's labels for some people, with and without each. It is scored
against the contact sensor on the others: as they were filmed, and in shaken copies.
"""

import argparse
from itertools import product
from pathlib import Path

from hard_videos import write_shaken

import rppgkit

PLAIN = {f"TRAIN.AUGMENT.{key}": 0 for key in ("MOTION", "SHADING", "COMPRESSION")}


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
