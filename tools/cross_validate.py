"""Cross-validates one small network by person on UBFC-rPPG, with each way of training it.

Every row has the same network and folds, and is scored against the contact sensor. The
weights are thrown away. Each training's predictions are kept, so a stopped run resumes.
"""

import argparse
import statistics
import tempfile
from pathlib import Path
from typing import Any

import rppgkit

_NETWORK = "networks/PulseCells.yaml"
_PSEUDO = {"BASE": [_NETWORK], "TRAIN.DATA.PREPROCESS.USE_PSEUDO_PPG_LABEL": True}
ROWS: dict[str, dict[str, Any]] = {
    "contact": {"BASE": [_NETWORK], "TEST.BASELINES": ["BLEND"]},
    "BLEND": {**_PSEUDO, "TRAIN.DATA.PREPROCESS.PSEUDO_LABEL_METHOD": "BLEND"},
    "POS": _PSEUDO,
    "contrast": {"BASE": ["self_supervised/contrast_cpu.yaml"]},
    "sinc": {"BASE": ["self_supervised/sinc_cpu.yaml"]},
}
MOST_BEHIND_BPM = 0.5


def predictions(row: str, seed: int, fold: int, arguments: argparse.Namespace) -> Path:
    path = arguments.out / f"{row}_seed{seed}_fold{fold}of{arguments.folds}.h5"
    if path.exists():
        return path
    overrides = {
        "SEED": seed,
        "K_FOLD.COUNT": arguments.folds,
        "K_FOLD.INDEX": fold,
        "NUM_WORKERS": arguments.workers,
        "INFERENCE.PROTOCOL": "precise",
        "TEST.METRICS": ["MAE"],
        "TRAIN.PLOT_LOSSES_AND_LR": False,
        "DATA.DATA_PATH": arguments.dataset,
        "DATA.CACHED_PATH": arguments.out / "cache",
        "DATA.BEGIN": 0,
        "DATA.END": 1,
        "DATA.PREPROCESS.REGION.NAME": "patches",  # one pass serves BLEND and the network
    }
    with tempfile.TemporaryDirectory(dir=arguments.out) as folder:
        rppgkit.run(ROWS[row], overrides, out=folder, progress=False)
        return Path(folder, "predictions.h5").replace(path)


def errors_bpm(paths: list[Path]) -> dict[str, float]:
    """Each method's MAE over the windows of all folds."""
    errors: dict[str, list[float]] = {}
    for path in paths:
        for method, windows in rppgkit.evaluate(path).windows.groupby("method"):
            own = (windows.estimate_bpm - windows.label_bpm).abs().dropna()
            errors.setdefault(str(method), []).extend(own)
    return {method: statistics.mean(own) for method, own in errors.items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("dataset", type=Path, help="a folder that is laid out as UBFC-rPPG")
    add("--out", type=Path, default=Path("runs/cross-validation"), help="one for each dataset")
    add("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    add("--seeds", nargs="+", type=int, default=[1, 2, 3])
    add("--folds", type=int, default=4)
    add("--workers", type=int, default=0, help="for preprocessing; 0 fits the machine")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)

    means_bpm, folds = {}, range(1, arguments.folds + 1)
    print(f"{'Trained by':12}{'MAE (bpm)':>10}  Each seed's", flush=True)
    for row in arguments.rows:
        scores = [
            errors_bpm([predictions(row, seed, fold, arguments) for fold in folds])
            for seed in arguments.seeds
        ]
        each_bpm = [score["PulseCells"] for score in scores]
        means_bpm[row] = statistics.mean(each_bpm)
        print(f"{row:12}{means_bpm[row]:10.2f} ", *(f"{e:.2f}" for e in each_bpm), flush=True)
        if "BLEND" in scores[0]:
            print(f"{'(no network)':12}{scores[0]['BLEND']:10.2f}  BLEND itself", flush=True)
    if not {"contact", "BLEND"} <= means_bpm.keys():
        return 0
    behind_bpm = means_bpm["BLEND"] - means_bpm["contact"]
    print(f"BLEND less contact: {behind_bpm:+.2f} bpm, of at most {MOST_BEHIND_BPM}")
    return int(behind_bpm > MOST_BEHIND_BPM)


if __name__ == "__main__":
    raise SystemExit(main())
