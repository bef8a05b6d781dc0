"""What a user of the release does. Each pin runs in a fresh copy of `stored`, and says what it saw.

tools/write_release_files.py runs them under the release, into pins.json. The tests run them under
today's code. So they may use only the commands and the names of `rppgkit.__all__`.
"""

import csv
import dataclasses
import inspect
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import urllib.request
from contextlib import chdir, redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import yaml
from release_surface import about, attributes, flags, members, names, shape, signature

import rppgkit

HERE = Path(__file__).resolve().parent
# Both are also in tools/write_release_files.py.
COMMIT = "bb7c04e"
VIDEO_TIME_S = 1_700_000_000

VIDEO = "data/videos/subject1.mp4"
CHECKPOINT = "network/checkpoints/PulseCells_Epoch0.pth"
COMMANDS = (
    "demo estimate live evaluate sweep compare inspect motion synth skin export reidentify "
    "deepfake configs list"
)
# Users get these and do not build them, so they may gain a field without a default.
RESULTS = ("Comparison", "Estimate", "Inspection", "Reading", "Run", "Sweep", "TrainedModel")

# For what the release writes while the tests run. Overrides of methods.yaml:
_CLIPS = {
    "END": 0.5,
    "PREPROCESS.DO_CHUNK": True,
    "PREPROCESS.CHUNK_LENGTH": 64,
    "PREPROCESS.DATA_TYPE": ["DiffNormalized", "Standardized"],
    "PREPROCESS.LABEL_TYPE": "DiffNormalized",
    "PREPROCESS.CROP_FACE.DO_CROP_FACE": True,
}
_CACHED_DATA = {
    "toolbox": {**_CLIPS, "DATASET": "UBFC-rPPG", "DATA_PATH": "ubfc"},
    "compact": {**_CLIPS, "CACHE_FORMAT": "compact"},
    "followed": {**_CLIPS, "END": 0.25, "PREPROCESS.REGION.NAME": "hull"},
    "drawn": {
        "DATASET": "Synthetic",
        "DATA_PATH": "",
        **{"SYNTHETIC.SUBJECTS": 1, "SYNTHETIC.DURATION_S": 5, "SYNTHETIC.SIZE": [48]},
    },
}
CACHES = {
    name: {f"UNSUPERVISED.DATA.{key}": value for key, value in data.items()}
    for name, data in _CACHED_DATA.items()
}
# Overrides of network.yaml:
TRAINING = {"TRAIN.EPOCHS": 2, "TEST.DATA.END": 0.25}
# Overrides of the shipped SkinCAN.yaml, the release's or today's:
SKINCAN_TEST = {
    "TOOLBOX_MODE": "only_test",
    "INFERENCE.MODEL_PATH": "networks/SkinCAN.pth",
    "DEVICE": "cpu",
    "NUM_WORKERS": 1,
    "TEST.DATA.DATA_PATH": "ubfc",
    "TEST.DATA.BEGIN": 0.5,
    "TEST.DATA.FS": 15,
    "TEST.DATA.PREPROCESS.CHUNK_LENGTH": 10,
    "TEST.DATA.PREPROCESS.RESIZE.W": 20,
    "TEST.DATA.PREPROCESS.RESIZE.H": 20,
}
# The side and length of a small clip:
NETWORKS = {
    **dict.fromkeys(["DeepPhys", "TS-CAN", "MTTS-CAN", "EfficientPhys", "SkinCAN"], (20, 10)),
    **dict.fromkeys(["PhysNet", "PhysMamba", "RTrPPG", "PulseCells"], (16, 32)),
    "PhysFormer": (32, 8),
    "BigSmall": (48, 3),
    "FactorizePhys": (72, 8),
    "iBVPNet": (64, 8),
    "RhythmFormer": (64, 24),
}

PINS = {}


def pin(function):
    PINS[function.__name__] = function
    return function


def copy_stored(folder):
    for source in ("stored", "configs"):
        shutil.copytree(HERE / source, folder, dirs_exist_ok=True)
    for path in Path(folder).rglob("*"):
        os.utime(path, (VIDEO_TIME_S, VIDEO_TIME_S))


def observe(name, cli):
    """In the working folder, which is empty."""

    def call(*words):
        outcome = cli(*" ".join(words).split(), "--json")
        assert outcome.status == 0, outcome.err
        return json.loads(outcome.out)

    copy_stored(Path.cwd())
    return json.loads(json.dumps(PINS[name](call), default=lambda array: array.tolist()))


def stamps(*folders):
    """These change when a file is written again, even with the same bytes."""
    files = (path for folder in folders for path in Path(folder).rglob("*") if path.is_file())
    return {str(path): [path.stat().st_ino, path.stat().st_mtime_ns] for path in files}


def scores(run):
    return {
        result.method: {name: [score.value, score.se] for name, score in result.metrics.items()}
        for result in run.results
    }


def _columns(table):
    return json.loads(table.astype(object).to_json(orient="columns"))


def _headings(folder):
    """The files of a folder, with the columns of each table."""
    files = (path for path in sorted(Path(folder).rglob("*")) if path.is_file())
    return {
        path.relative_to(folder).as_posix(): (
            names(next(csv.reader(path.read_text().splitlines()))) if path.suffix == ".csv" else {}
        )
        for path in files
        if path.name[0] != "."
    }


def _samples(wave):
    return None if wave is None else np.nan_to_num(wave).ravel()[::16].round(5)


def _rate(video):
    return {"method": video["method"], "roi": video["roi"], "hr_bpm": about(video["hr_bpm"], 1.5)}


# What the release stored.


@pin
def run_folders_load(call):
    def content(run):
        tables = ("windows", "quality", "recordings", "skipped")
        return {
            "summary": run.summary,
            "scores": scores(run),
            "protocol": dataclasses.asdict(run.protocol),
            "checkpoint": str(run.checkpoint),
            **{name: _columns(getattr(run, name)) for name in tables},
            "predictions": [
                {
                    "of": [p.method, p.dataset, p.recording, p.subject, p.fs_hz, p.is_derivative],
                    "conditions": dict(p.conditions),
                    "waves": [_samples(wave) for wave in (p.pulse, p.label, p.breathing)],
                }
                for p in run.predictions
            ],
        }

    return {folder: content(rppgkit.load_run(folder)) for folder in ("methods", "network")}


@pin
def run_folder_is_scored_again(call):
    printed = call("evaluate methods --protocol pyvhr --window 6 --rate-method Welch --out again")
    return {
        "as_it_was": scores(rppgkit.evaluate("network/predictions.h5")),
        "otherwise": scores(rppgkit.load_run("again")),
        "json": shape(printed),
    }


@pin
def run_folders_are_compared_into_their_comparison(call):
    printed = call("compare methods network --metric MAE --pair-by recording --out comparison")
    return {
        "scores": _columns(rppgkit.compare(["methods", rppgkit.load_run("network")]).scores),
        "files": _headings("comparison"),
        "json": shape(printed),
    }


@pin
def run_folder_runs_again_from_its_config(call):
    printed = call("--config methods/config.yaml --out methods")
    return {
        "scores": scores(rppgkit.load_run("methods")),
        "files": _headings("methods"),
        "json": shape(printed),
    }


@pin
def checkpoint_gives_the_same_outputs(call):
    clips = 128 + 20 * np.sin(np.arange(64 * 12 * 12 * 3) ** 1.1).reshape(1, 64, 12, 12, 3)
    model = rppgkit.load_model(CHECKPOINT, device="cpu")
    return {
        "outputs": model.predict(clips),
        "network": model.description.network,
        "training": model.description.training,
        "description": attributes(model.description),
    }


@pin
def checkpoint_is_tested_by_a_config(call):
    call(f"--config network.yaml TOOLBOX_MODE=only_test INFERENCE.MODEL_PATH={CHECKPOINT} --out t")
    return [_samples(prediction.pulse) for prediction in rppgkit.load_run("t").predictions]


@pin
def onnx_file_measures_as_its_checkpoint(call):
    exported, own = (rppgkit.estimate(VIDEO, checkpoint=f) for f in ("network.onnx", CHECKPOINT))
    assert np.allclose(exported.pulse, own.pulse, atol=0.01)
    return _rate(exported.summary())


@pin
def sweep_loads_and_is_not_run_again(call):
    before = stamps("sweep/cells", "sweep/models")
    planned = rppgkit.sweep("sweep.yaml", out="sweep", dry_run=True)
    assert (planned.summary["jobs"], planned.problems) == ([], [])
    compared = rppgkit.compare(["sweep"])
    printed = call("sweep sweep.yaml --out sweep --jobs 1")
    assert stamps("sweep/cells", "sweep/models") == before
    return {
        "cells": _columns(planned.cells),
        "scores": _columns(compared.scores),
        "json": shape(printed),
    }


@pin
def sweep_keeps_its_model_for_a_new_test_set(call):
    tree = yaml.safe_load(Path("sweep.yaml").read_text())
    sets = tree["SWEEP"]["TEST_SETS"]
    sets["half"] = {**sets["drawn"], "END": 0.5}
    Path("sweep.yaml").write_text(yaml.safe_dump(tree))
    jobs = call("sweep sweep.yaml --out sweep --dry-run")["jobs"]
    return {"kinds": [job["kind"] for job in jobs if job["kind"] != "prepare"], "json": shape(jobs)}


@pin
def written_dataset_runs_after_a_move(call):
    Path("data").rename("moved")
    run = rppgkit.run("moved/config.yaml", ["NUM_WORKERS=1", "UNSUPERVISED.METRICS=MAE"])
    windows = run.windows[run.windows.method == "POS"].reset_index()
    return {
        "recordings": _columns(run.recordings),
        "rates": _columns(windows[["recording", "label_bpm"]]),
        # The release misread subject 3, whose 129.8 bpm it gave as 135.
        "estimates": [
            about(row.estimate_bpm, 6 if row.recording.endswith("subject3") else 1.5)
            for row in windows.itertuples()
        ],
    }


@pin
def skin_model_finds_the_skin(call):
    return _rate(call(f"estimate {VIDEO} --parser skin.onnx --method POS")["videos"][0])


@pin
def deepfake_model_gives_the_same_verdict(call):
    found = rppgkit.score_deepfake(VIDEO, "deepfake/model.json", progress=False)
    [video] = found.videos
    return {
        "line": [found.classifier.weights, found.classifier.bias, found.classifier.accuracies],
        "verdict": video["verdict"],
        "score": about(video["score"], 0.1),
        "keys": shape(video),
    }


# What programs were written against.


@pin
def python_names(call):
    def described(name):
        value = getattr(rppgkit, name)
        if not inspect.isclass(value):
            return signature(value) if callable(value) else type(value).__name__
        public = (getattr(rppgkit, other) for other in rppgkit.__all__)
        bases = [b for b in (*public, Exception, tuple) if b in value.__mro__[1:]]
        is_built = name not in RESULTS and not issubclass(value, Exception) and name != "Network"
        return {
            "bases": names(base.__name__ for base in bases),
            "constructor": signature(value) if is_built else None,
            "members": members(value),
        }

    return {name: described(name) for name in rppgkit.__all__}


@pin
def returned_records(call):
    run, source = rppgkit.load_run("methods"), rppgkit.open_frames(Path(VIDEO))
    ranking = rppgkit.reidentify("methods", lag_s=0.2)[0]
    records = {
        "result": run.results[0],
        "prediction": run.predictions[0],
        "ranking": ranking,
        "frame": next(iter(source.frames())),
    }
    return {name: attributes(record) for name, record in records.items()}


@pin
def command_flags(call):
    return {command: flags(call, *command.split()) for command in ("", *COMMANDS.split())}


@pin
def config_keys_and_defaults(call):
    def dotted(tree, prefix=""):
        for key, value in tree.items():
            if isinstance(value, dict):
                yield from dotted(value, f"{prefix}{key}.")
            else:
                yield prefix + key, json.dumps(value)

    tree = yaml.safe_load(Path("methods.yaml").read_text())
    del tree["NUM_WORKERS"]
    Path("methods.yaml").write_text(yaml.safe_dump(tree))
    # VALID.DATA shows the defaults of the keys that the file sets.
    call("--config methods.yaml --out resolved UNSUPERVISED.DATA.END=0.25")
    call("--config network.yaml --check TRAIN.DATA.PREPROCESS.USE_PSEUDO_PPG_LABEL=True")
    return dict(dotted(yaml.safe_load(Path("resolved/config.yaml").read_text())))


@pin
def registries_and_shipped_configs(call):
    found = {kind: names(entries) for kind, entries in call("list").items()}
    shipped = call("configs --copy copied")
    return {**found, "configs": names(shipped["configs"]), "json": shape(shipped)}


@pin
def estimate_command(call):
    printed = call(
        f"estimate {VIDEO} --method POS --face largest --detector MediaPipe --tracking kalman",
        "--roi patches --color median --landmarks 151,50,280 --patch-size 0.3x0.15",
        "--pre-filter moving-average --post-filter zero-mean --post-filter butterworth",
        "--protocol precise --window 8 --rate-method Welch --out pulse",
    )
    return {
        "rate": _rate(printed["videos"][0]),
        "json": shape(printed),
        "files": _headings("pulse"),
    }


@pin
def estimate_options(call):
    found = rppgkit.estimate(
        *(VIDEO, "POS"),
        **{"face": 1, "detector": "HC", "tracking": "kalman", "roi": "patches", "colour": "mean"},
        **{"landmarks": [151, 50], "patch_size": 0.2, "parser": "", "skin_classes": [1]},
        **{"pre_filters": ["butterworth order=2"], "post_filters": "zero_mean"},
        **{"protocol": "precise", "window_s": 8, "rate_method": "FFT"},
    )
    return {
        "rate": _rate(found.summary()),
        "rates": names(found.rates.columns),
        "window": names(n for n in found.rates.columns if hasattr(found.windows[0], n)),
    }


@pin
def other_commands(call):
    commands = {
        "check": "--config_file network.yaml --check --lr 0.1 --model_file_name a --cached_path b "
        "--preprocess",
        "inspect": "inspect --config methods.yaml UNSUPERVISED.DATA.END=0.25 --out inspect",
        "motion": f"motion {VIDEO} --out motion",
        "reidentify": "reidentify methods --lag 0.3 --out reidentify",
        "synth": "synth --out synth --subjects 1 --duration-s 4 --size 32 --fps 10 --workers 1",
    }
    return {
        name: {"json": shape(call(words)), "files": _headings(name)}
        for name, words in commands.items()
    }


@pin
def model_commands(call):
    for number in (1, 2, 3, 4):
        folder = Path("real" if number < 3 else "fake")
        folder.mkdir(exist_ok=True)
        shutil.copy(f"data/videos/subject{number}.mp4", folder)
    commands = {
        "export": f"export {CHECKPOINT} --format onnx --out again.onnx",
        "skin": "skin pictures --out new.onnx --steps 1 --seed 1",
        "deepfake": "deepfake --real real --fake fake --out deepfake",
    }
    return {name: shape(call(words)) for name, words in commands.items()}


@pin
def live_routes(call):
    command = [sys.executable, "-m", "rppgkit", "live", VIDEO, "--json", "--method", "POS"]
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen([*command, "--out", "live/rates.csv"], stdout=subprocess.PIPE) as process:
        try:
            address, _, query = json.loads(process.stdout.readline())["url"].partition("/?")

            def ask(route, body=None):
                data = None if body is None else json.dumps(body).encode()
                headers = {"Content-Type": "application/json"}
                request = urllib.request.Request(f"{address}{route}?{query}", data, headers)
                with opener.open(request, timeout=60) as answer:
                    kind, content = answer.headers.get_content_type(), answer.read()
                return {kind: shape(json.loads(content)) if "json" in kind else True}

            pictures = [f"/frame/{name}.jpg" for name in ("original", "skin", "patches")]
            seen = {route: ask(route) for route in ("/", "/state", "/rates.csv", *pictures)}
            seen["/settings"] = ask("/settings", {"method": "GREEN", "roi": "hull", "window_s": 6})
            seen["/stop"] = ask("/stop", {})
        finally:
            process.terminate()
    for route in ("/state", "/settings", "/stop"):  # known only once a rate has come
        seen[route]["application/json"] |= dict.fromkeys(
            {"hr_bpm", "mad_bpm", "quality"} & set(seen[route]["application/json"])
        )
    return {"routes": seen, "status": process.returncode, "files": _headings("live")}


def _record():
    from rppgkit.cli import main  # the release's, which never moves

    def cli(*words):
        with redirect_stdout(io.StringIO()) as out:
            return SimpleNamespace(status=main(words), out=out.getvalue(), err=words)

    assert not Path(rppgkit.__file__).is_relative_to(HERE.parents[1]), "This is not the release."
    seen = {}
    for name in PINS:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            seen[name] = observe(name, cli)
    (HERE / "pins.json").write_text(_dumped(seen) + "\n")


def _dumped(value, indent=""):
    """A line for each small thing, so that the file can be read and compared."""
    if not isinstance(value, dict) or len(json.dumps(value)) < 160:
        return json.dumps(value)
    lines = (f"{indent} {json.dumps(k)}: {_dumped(v, indent + ' ')}" for k, v in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    _record()
