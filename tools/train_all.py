"""Show that every network learns: train each on synthetic video, and test it on unseen subjects.

A lamp flickers at a heart-like rate, so that a network which has learnt nothing follows the lamp.
The networks are the published ones, on clips small enough for a CPU. Exits with 1 if one fails.
"""

import argparse
import logging
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import rppgkit

CONFIGS = Path(__file__).resolve().parent.parent / "configs" / "networks"
MAX_MAE_BPM = 3.0
# The error alone would not show learning, were an untrained network to pass the pulse through.
MIN_CORRELATION = 0.5


@dataclass(frozen=True)
class Trial:
    side: int
    chunk_length: int
    epochs: int
    lr: float
    batch_size: int = 4


TRIALS = {
    "DeepPhys": Trial(20, 60, 4, 1e-3),
    "TS-CAN": Trial(20, 60, 4, 1e-3),
    "MTTS-CAN": Trial(20, 60, 4, 1e-3),
    "EfficientPhys": Trial(20, 60, 4, 1e-3),
    "PhysNet": Trial(32, 64, 6, 3e-3),
    "PhysFormer": Trial(32, 64, 4, 1e-3),
    "BigSmall": Trial(48, 3, 8, 1e-3, batch_size=40),
    "RTrPPG": Trial(8, 64, 12, 1e-3),
    "FactorizePhys": Trial(72, 32, 1, 3e-3, batch_size=2),
    "FactorizePhys-Big": Trial(128, 32, 1, 3e-3, batch_size=2),
    "iBVPNet": Trial(64, 32, 1, 1e-3, batch_size=1),
    "RhythmFormer": Trial(64, 64, 3, 3e-3, batch_size=2),
    "PhysMamba": Trial(16, 64, 4, 3e-3),
    "SkinCAN": Trial(20, 32, 4, 1e-2, batch_size=1),
    "PulseCells": Trial(36, 64, 4, 6e-3),
}


def overrides(trial: Trial, cache: Path) -> dict[str, object]:
    """Ten subjects to train on and six to test on, 15 s each."""
    data: dict[str, object] = {
        "DATASET": "Synthetic",
        "SYNTHETIC.SUBJECTS": 16,
        "SYNTHETIC.DURATION_S": 15,
        "SYNTHETIC.FLICKER": 0.004,
        "SYNTHETIC.PULSE_DEPTH": [0.015],  # at the default, some need far more steps
        "CACHED_PATH": cache,
        "PREPROCESS.CHUNK_LENGTH": trial.chunk_length,
        "PREPROCESS.RESIZE.H": trial.side,
        "PREPROCESS.RESIZE.W": trial.side,
    }
    return {
        **{
            f"{split}.DATA.{key}": value
            for split in ("TRAIN", "TEST")
            for key, value in data.items()
        },
        "TRAIN.DATA.END": 0.625,
        "TEST.DATA.BEGIN": 0.625,
        "TRAIN.EPOCHS": trial.epochs,
        "TRAIN.LR": trial.lr,
        "TRAIN.BATCH_SIZE": trial.batch_size,
        "TEST.USE_LAST_EPOCH": True,
        "TEST.BASELINES": ["GREEN"],
        "TEST.METRICS": ["MAE"],
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=list(TRIALS))
    parser.add_argument("--precision", default="float32")
    arguments = parser.parse_args()
    logging.getLogger("rppgkit").setLevel(logging.ERROR)
    print(f"{'Network':18}{'Side':>5}{'Steps':>6}{'MAE':>7}{'r':>6}{'GREEN MAE':>11}")
    n_failed = 0
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.networks:
            trial = TRIALS[name]
            settings = {**overrides(trial, Path(folder, "cache")), "PRECISION": arguments.precision}
            run = rppgkit.run(
                CONFIGS / f"{name}.yaml", settings, out=Path(folder, name), progress=False
            )
            mae, green_mae = (result.metrics["MAE"].value for result in run.results)
            own = [p for p in run.predictions if p.method != "GREEN"]
            r = float(np.mean([np.corrcoef(p.pulse, p.label)[0, 1] for p in own]))
            n_steps = trial.epochs * -(-run.summary["training"]["clips"] // trial.batch_size)
            has_failed = mae is None or mae >= MAX_MAE_BPM or r < MIN_CORRELATION
            n_failed += has_failed
            print(
                f"{name:18}{trial.side:5}{n_steps:6}{mae:7.2f}{r:6.2f}{green_mae:11.2f}"
                f"{'  FAILED' * has_failed}",
                flush=True,
            )
    return int(n_failed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
