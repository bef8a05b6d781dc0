"""A user's program: the release's snippets and examples, and a plug-in of each other kind.

It has a process of its own, so that its names stay out of the other tests' registries.
"""

import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import yaml

import rppgkit

RELEASE = Path(sys.argv[1])
EXAMPLES = RELEASE / "examples"
SMALL = {"SIZE": [96, 96], "FACE_WIDTH": [0.55], "PULSE_DEPTH": [0.03], "DURATION_S": 8}

OTHER_KINDS = """
import rppgkit

@rppgkit.register_detector("Middle")
def middle(picture):
    assert picture.dtype == "uint8"
    return [rppgkit.Box(24, 24, width=48, height=48)]

@rppgkit.register_metric("Worst", unit="bpm", higher_is_better=False)
def worst(windows):
    return rppgkit.Score(float(max(abs(w.estimate_bpm - w.label_bpm) for w in windows)))

rppgkit.register_protocol(rppgkit.Protocol("mine", (0.7, 3.0), window_s=8))
"""


def run_snippets(page):
    snippets = re.findall(r"```python\n(.*?)```", (RELEASE / "docs" / page).read_text(), re.DOTALL)
    assert snippets, page
    scope = {}
    for snippet in snippets:
        exec(compile(snippet, page, "exec"), scope)
    return scope


def run_example(name, *sections, **more):
    """With smaller videos and no plots, which are most of its time."""
    overrides = {f"{s}.DATA.SYNTHETIC.{k}": v for s in sections for k, v in SMALL.items()}
    overrides |= {
        "NUM_WORKERS": 1,
        "UNSUPERVISED.METRICS": ["MAE"],
        "TEST.METRICS": ["MAE"],
        **more,
    }
    run = rppgkit.run(EXAMPLES / f"{name}.yaml", overrides, progress=False)
    assert run.results[0].recordings == 2, name
    assert run.results[0].metrics["MAE"].value < 4, name
    return run


# The files that the pages name, but small.
Path("runs/demo").mkdir(parents=True)
shutil.copy("data/videos/subject1.mp4", "runs/demo/sample.avi")
Path("configs/unsupervised").mkdir(parents=True)
shutil.copy("methods.yaml", "configs/unsupervised/Synthetic.yaml")
rate_bpm = rppgkit.load_run("methods").windows.label_bpm[0]

assert abs(run_snippets("python.md")["result"].hr_bpm - rate_bpm) < 3
assert abs(run_snippets("live.md")["reading"].hr_bpm - rate_bpm) < 3
run_snippets("extending.md")
assert abs(rppgkit.estimate("runs/demo/sample.avi", "GREEN_OVER_RED").hr_bpm - rate_bpm) < 3

written = rppgkit.synth("drawn", fps=10, subjects=1, duration_s=4, size=[32], workers=1)
assert written.manifest.is_file() and written.config.is_file()

assert run_example("my_method", "UNSUPERVISED").results[0].method == "GREEN_OVER_RED"
run_example("my_filter", "UNSUPERVISED")
runpy.run_path(str(EXAMPLES / "my_reader.py"), run_name="__main__")
run_example("my_reader")

Path("other_kinds.py").write_text(OTHER_KINDS)
rppgkit.load_plugins(["other_kinds.py"])
contexts = []


def own_loss(outputs, labels, context):
    contexts.append((context.fs_hz, context.is_derivative, context.epoch))
    return ((outputs["pulse"] - labels["pulse"]) ** 2).mean(dim=1)


@rppgkit.register_network("Own", loss=own_loss, data_types=["Raw"], label_type="Standardized")
class Own(runpy.run_path(str(EXAMPLES / "my_network.py"))["TinyNet"]):
    def __init__(self, settings, clip):
        assert (settings.name, settings.drop_rate, clip.n_frames) == ("Own", 0, 64)
        super().__init__(settings, clip)


tree = yaml.safe_load(Path("network.yaml").read_text())
tree["TEST"]["METRICS"], tree["TEST"]["DATA"]["END"] = ["Worst"], 0.5
tree["TEST"]["DATA"]["PREPROCESS"]["CROP_FACE"] = {"BACKEND": "Middle"}
Path("own.yaml").write_text(yaml.safe_dump(tree))
run = rppgkit.run("own.yaml", ["MODEL.NAME=Own", "INFERENCE.PROTOCOL=mine"], progress=False)
assert set(contexts) == {(15, False, 0)}
assert run.protocol.name == "mine"
assert np.isfinite(run.results[0].metrics["Worst"].value)

# Last, since every worker from here on loads torch with this plug-in.
trained = run_example("my_network", "TRAIN", "TEST", **{"TRAIN.PLOT_LOSSES_AND_LR": False})
assert rppgkit.load_model(trained.checkpoint).description.network == "TinyNet"
