"""Compare all methods on a small synthetic dataset, and write a report."""

import argparse
from pathlib import Path

from rppgkit.commands.output import print_run

_SAMPLE_BPM = 72.0
_CONFIG = """\
TOOLBOX_MODE: unsupervised_method
UNSUPERVISED:
  METHOD: [GREEN, ICA, CHROM, POS, LGI, PBV, OMIT, PCA, SSR]
  DATA:
    DATASET: Synthetic
    FS: 30
    TIMING: timestamps
    CACHE_FORMAT: compact
    PREPROCESS:
      DO_CHUNK: False
      RESIZE: {H: 72, W: 72}
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("runs/demo"), metavar="DIR", help="default: runs/demo"
    )


def execute(arguments: argparse.Namespace) -> int:
    from dataset.synthesis.face_video import FaceVideo
    from dataset.synthesis.pulse import Pulse
    from rppg_core.files import write_files
    from rppgkit.experiment import run

    folder = arguments.out
    config, sample = folder / "demo.yaml", folder / "sample.avi"
    write_files({config: _CONFIG.encode()})
    finished = run(config, {"UNSUPERVISED.DATA.CACHED_PATH": folder / "cache"}, out=folder)
    FaceVideo(Pulse(_SAMPLE_BPM), duration_s=12).write(sample)
    print_run(finished, arguments.json)
    if not arguments.json:
        print("\nThese scores are from synthetic video, which is far easier than real faces.")
        print(f"{sample} has a pulse of {_SAMPLE_BPM:g} bpm. Try: rppgkit estimate {sample}")
    return 0
