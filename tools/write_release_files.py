"""Write tests/release/stored and pins.json again, with the released commit's own code.

Run it after adding a pin. It never runs today's code, so it cannot make a broken promise pass.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import av
import numpy as np

ROOT = Path(__file__).resolve().parent.parent
TESTS = ROOT / "tests" / "release"
STORED = TESTS / "stored"
# Both are also in release_pins.py.
COMMIT = "bb7c04e"
VIDEO_TIME_S = 1_700_000_000

SYNTH = (
    "synth --out data --subjects 4 --duration-s 9 --fps 15 --size 96,96 --face-width 0.55 "
    "--pulse-depth 0.04 --noise 1 --compression 16"
)
COMMANDS = (
    "--config methods.yaml --out methods",
    "--config network.yaml --out network",
    "export network/checkpoints/last.pth --out network.onnx",
    "compare methods network --out comparison",
    "sweep sweep.yaml --out sweep",
    "skin pictures --out skin.onnx --steps 150",
    f"{SYNTH} --out fake --pulse-depth 0 --seed 1",
    "deepfake --real data/videos --fake fake/videos --out deepfake",
)
# These are large or name this machine. The tests have the release write its own last.pth and cache.
LEFT_OUT = ("cache", "fake", "last.pth", "log.txt", ".lock", "preparation", "tensorboard")
# Nothing reads these, but a later run has to know them for its own.
EMPTIED = ("*.html", "*.png", "*.pdf", "*.svg")


def write_inputs(folder: Path) -> None:
    """The same videos in UBFC-rPPG's layout, and a picture to learn the skin from."""
    for name in ("subject1", "subject2"):
        subject = folder / "ubfc" / name
        subject.mkdir(parents=True)
        shutil.copy(folder / "data" / "videos" / f"{name}.mp4", subject / "vid.avi")
        label = np.genfromtxt(folder / "data" / "labels" / f"{name}.csv", delimiter=",", names=True)
        times_s = np.arange(9 * 15) / 15
        pulse = np.interp(times_s, label["time_s"], label["ppg"])
        np.savetxt(subject / "ground_truth.txt", [pulse, 0 * pulse + 70, times_s], "%.5f")
    (folder / "pictures").mkdir()
    with av.open(str(folder / "data" / "videos" / "subject1.mp4")) as video:
        next(video.decode(video=0)).to_image().save(folder / "pictures" / "face.jpg")
    for path in folder.rglob("*"):  # git keeps no times, and fingerprints hold them
        os.utime(path, (VIDEO_TIME_S, VIDEO_TIME_S))


def store(folder: Path) -> None:
    shutil.rmtree(STORED, ignore_errors=True)
    shutil.copytree(folder, STORED, ignore=shutil.ignore_patterns(*LEFT_OUT))
    for path in (path for path in STORED.rglob("*") if path.is_file()):
        content = b"" if any(map(path.match, EMPTIED)) else path.read_bytes()
        if path.suffix in (".yaml", ".json"):
            content = content.replace(bytes(folder), b"/elsewhere")
        for place in (folder.parent, ROOT, Path(sys.prefix), Path(sys.base_prefix, "lib")):
            if bytes(place) in content:
                sys.exit(f"{path} names {place}.")
        path.write_bytes(content)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pins-only", action="store_true", help="keep the stored files")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        release, folder = Path(scratch).resolve() / "release", Path(scratch).resolve() / "work"
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release, filter="data")
        shutil.copytree(TESTS / "configs", folder)
        environment = {k: v for k, v in os.environ.items() if not k.startswith("RPPG_")}
        environment |= {"PYTHONPATH": str(release), "OMP_NUM_THREADS": "1"}

        def python(*words: str) -> None:
            subprocess.run([sys.executable, *words], cwd=folder, env=environment, check=True)

        if not arguments.pins_only:
            python("-m", "rppgkit", *SYNTH.split())
            write_inputs(folder)
            for command in COMMANDS:
                python("-m", "rppgkit", *command.split())
            for config in (TESTS / "configs").iterdir():
                (folder / config.name).unlink()
            store(folder)
        python(str(TESTS / "release_pins.py"))


if __name__ == "__main__":
    main()
