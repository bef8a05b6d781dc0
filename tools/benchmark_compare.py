"""`compare` on 12 methods and 660 recordings, against a process that only reads their tables.

The scores are drawn at random. Exits with 1 if the target is missed.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from benchmark import measure

from rppgkit.core.files.writing import write_files
from rppgkit.core.predictions import Prediction
from rppgkit.evaluation.metrics import METRICS
from rppgkit.evaluation.predictions.hdf5 import SavedPredictions
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.evaluation.results import evaluate_predictions
from rppgkit.runs.record import make_run

N_METHODS, N_SUBJECTS, N_EACH = 12, 33, 20
MOST_TIMES_THE_FLOOR = 5
FLOOR = """
import sys, pandas, scipy.stats, matplotlib.figure
tables = [pandas.read_csv(f"{run}/windows.csv") for run in sys.argv[1:]]
"""


def write_scores(folder: Path, method: int) -> None:
    random, times_s = np.random.default_rng(method), np.arange(300) / 30
    predictions = []
    for subject, take in np.ndindex(N_SUBJECTS, N_EACH):
        conditions = {"skin": str(3 + subject % 4), "light": ("LED", "lamp", "day")[take % 3]}
        miss_bpm = random.exponential(2 + method / 2 + subject % 4)
        waves = (np.sin(2 * np.pi * (70 + off) / 60 * times_s) for off in (miss_bpm, 0))
        names = (f"Method {method + 1}", "Drawn", f"p{subject}_{take}", f"p{subject}")
        predictions.append(Prediction(*names, 30, next(waves), next(waves), conditions=conditions))
    evaluation = evaluate_predictions(predictions, [], PROTOCOLS["toolbox"], list(METRICS))
    run = make_run(evaluation, SavedPredictions(predictions), folder)
    contents = {**run.tables, "summary.json": json.dumps(run.summary).encode()}
    write_files({folder / name: content for name, content in contents.items()})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="keep the report there")
    out = parser.parse_args().out
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        runs = [str(work / f"run{method}") for method in range(N_METHODS)]
        for method, run in enumerate(runs):
            write_scores(Path(run), method)
        floor_s = measure([sys.executable, "-c", FLOOR, *runs], work / "floor.txt").seconds
        command = [
            sys.executable,
            "-m",
            "rppgkit",
            "compare",
            *runs,
            f"--out={out or work / 'out'}",
        ]
        ours_s = measure(command, work / "printed.txt").seconds
    ratio = ours_s / floor_s
    print(
        f"compare {ours_s:.1f} s, floor {floor_s:.1f} s: {ratio:.1f} times, at most "
        f"{MOST_TIMES_THE_FLOOR}"
    )
    return int(ratio > MOST_TIMES_THE_FLOOR)


if __name__ == "__main__":
    raise SystemExit(main())
