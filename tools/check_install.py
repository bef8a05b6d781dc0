"""Run the installed rppgkit on a synthetic dataset: `estimate`, and an unsupervised experiment.

Both must find the planted rate with the face mesh. Torch is not needed.
"""

import json
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

EXPERIMENT = """
TOOLBOX_MODE: unsupervised_method
NUM_WORKERS: 1
UNSUPERVISED:
  METHOD: [POS, CHROM]
  METRICS: [MAE]
  DATA:
    DATASET: Custom
    DATA_PATH: data/manifest.csv
    CACHED_PATH: cache
    FS: 30
    PREPROCESS: {DO_CHUNK: False, REGION: {NAME: hull}}
"""
BPM = 78


def require(is_true: object, fault: str) -> None:
    if not is_true:
        raise SystemExit(f"Python {sys.version.split()[0]}: {fault}")


def main() -> None:
    def rppgkit(words: str) -> Any:
        command = [sys.executable, "-m", "rppgkit", *words.split(), "--json"]
        return json.loads(subprocess.check_output(command, cwd=folder))

    with tempfile.TemporaryDirectory() as folder:
        report = rppgkit("doctor")
        require(report["face_mesh"], "the face mesh is missing.")
        problems = [text for text in report["problems"] if not text.startswith("torch is not")]
        require(not problems, " ".join(problems))
        require(not any(map(find_spec, ("jax", "mediapipe"))), "JAX or MediaPipe came along.")

        pulse = f"--rate-range-bpm {BPM},{BPM} --pulse-depth 0.02"
        rppgkit(f"synth --out data --subjects 1 --duration-s 12 {pulse}")
        [path] = Path(folder).glob("data/videos/*")
        [video] = rppgkit(f"estimate data/videos/{path.name}")["videos"]
        require(abs(video["hr_bpm"] - BPM) < 3, f"estimate misses {BPM} bpm: {video}")

        Path(folder, "experiment.yaml").write_text(EXPERIMENT)
        results = rppgkit("--config experiment.yaml --out run")["results"]
        errors_bpm = [result["metrics"]["MAE"]["value"] for result in results]
        require(len(errors_bpm) == 2 and max(errors_bpm) < 3, f"the methods are off: {results}")
    print(f"Python {sys.version.split()[0]}: estimate and an experiment find the planted rate.")


if __name__ == "__main__":
    main()
