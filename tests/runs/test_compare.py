import contextlib
import csv
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from browser import browser_page
from fakes import beat, clock

import rppgkit
from rppgkit.core.predictions import Prediction
from rppgkit.evaluation.comparison.tables import section_tables
from rppgkit.evaluation.predictions.hdf5 import SavedPredictions, prediction_file_bytes

BIN_BPM = 1800 / 512
ODD_NAMES = ["<script>alert(1)</script>", "=1+1", "a_b$c", r"$\frac{$ 5% & #1"]


def saved_run(folder, misses, names=None, dataset="Lab", protocol="toolbox", per_subject=1):
    """`misses` gives each method's error on each recording, in bins of the spectrum."""
    predictions = []
    for method, own in misses.items():
        for at, bins in enumerate(own):
            name, bpm = names[at] if names else f"r{at}", 18 * BIN_BPM
            waves = beat(clock(17), bpm + bins * BIN_BPM), beat(clock(17), bpm)
            light = {"light": ("dim", "bright_$")[at % 2]}
            predictions.append(
                Prediction(
                    method, dataset, name, f"s{at // per_subject}", 30, *waves, conditions=light
                )
            )
    Path("waves.h5").write_bytes(prediction_file_bytes(SavedPredictions(predictions)))
    run = rppgkit.evaluate("waves.h5", protocol=protocol)
    Path(folder).mkdir()
    shutil.move("waves.h5", Path(folder, "predictions.h5"))
    for name, content in run.tables.items():
        Path(folder, name).write_bytes(content)
    Path(folder, "summary.json").write_text(json.dumps(run.summary))
    return folder


def test_two_runs_are_paired_by_recording(cli):
    saved_run("a", {"POS": [0, 1] * 5})
    saved_run("b", {"Net": [2, 5] * 5})
    outcome = cli("compare", "a", "b", "--json", "--out", "both")
    [section] = outcome.json["sections"]
    assert section["test"] == "Wilcoxon signed-rank test"
    assert section["p"] == pytest.approx(2 / 2**10)  # all ten differences have one sign
    assert [m["mean"] for m in section["methods"]] == pytest.approx([0.5 * BIN_BPM, 3.5 * BIN_BPM])
    assert section["conclusion"].startswith("POS is better than Net in MAE on 10 recordings")
    by_light = {level["value"]: level["scores"]["Net"] for level in section["breakdown"]["light"]}
    assert by_light == pytest.approx({"dim": 2 * BIN_BPM, "bright_$": 5 * BIN_BPM})
    assert Path("both/report.html").exists()


def test_a_rank_is_better_in_the_metrics_own_direction():
    saved_run("a", {"Far": [6, 7, 8] * 3, "Near": [0] * 9, "Off": [9, 10, 11] * 3})
    for metric in ("MAE", "snr"):
        assert rppgkit.compare("a", metric=metric).sections[0].methods[0] == "Near"


def test_subjects_and_datasets_can_be_the_units():
    saved_run("a", {"A": [0, 2] * 6, "B": [3, 3] * 6}, per_subject=2)
    assert "not independent" in rppgkit.compare("a").conclusion
    [section] = rppgkit.compare("a", pair_by="subject").sections
    assert section.scores_NK == pytest.approx(np.tile([BIN_BPM, 3 * BIN_BPM], (6, 1)))
    saved_run("b", {"A": [1], "B": [2]}, dataset="Other")
    comparison = rppgkit.compare(["a", "b"], pair_by="dataset")
    assert "2 datasets in common there are too few" in comparison.conclusion


def test_protocols_are_not_mixed_unless_all_are_scored_again(cli):
    saved_run("a", {"A": [0] * 6})
    saved_run("b", {"B": [1] * 6}, protocol="toolbox-2023")
    cli("compare", "a", "b").refuses("toolbox-2023", "band_hz", "--protocol")
    assert rppgkit.compare(["a", "b"], protocol="toolbox").sections[0].methods == ["A", "B"]


def test_it_says_when_recordings_differ_or_nothing_can_be_compared(cli):
    saved_run("a", {"A": [0] * 8})
    saved_run("b", {"B": [0] * 7})
    conclusion = rppgkit.compare(["a", "b"]).conclusion
    assert "B lacks r7" in conclusion
    assert "No difference" in conclusion
    cli("compare", "a").refuses("nothing to compare")
    cli("compare", "a", "nowhere").refuses("nowhere", "not a finished run")
    cli("compare", "a", "b", "--by", "lihgt").refuses("Did you mean light")
    saved_run("c", {"C": [0, 0]}, names=["x", "y"])
    cli("compare", "a", "c").refuses("Nothing can be paired")


def test_one_method_in_two_runs_is_named_by_its_folders():
    saved_run("hull", {"POS": [0] * 6})
    saved_run("box", {"POS": [1] * 6})
    assert rppgkit.compare(["hull", "box"]).sections[0].methods == ["POS (hull)", "POS (box)"]


@pytest.fixture(scope="module")
def odd_report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    with contextlib.chdir(folder):
        misses = {name: np.arange(8) % 3 + 2 * at for at, name in enumerate(ODD_NAMES)}
        saved_run("a", misses, names=[*ODD_NAMES, *"wxyz"], dataset="$_^")
        rppgkit.compare("a", out="report")
    return folder / "report"


def test_names_stay_text_in_csv_and_plots(odd_report):
    [scores] = odd_report.glob("tables/*_scores.csv")
    cells = {cell for row in csv.reader(scores.read_text().splitlines()) for cell in row}
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)
    kinds = {path.stem.removeprefix("1_$_^_") for path in odd_report.glob("plots/*.png")}
    assert kinds == {"boxes", "critical_difference", "p_values", "by_light"}


def test_the_report_renders_offline_with_names_as_text(odd_report):
    with browser_page() as page:
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((odd_report / "report.html").as_uri())
        assert page.locator("script").count() == 0
        assert ODD_NAMES[0] in page.inner_text("body")
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 4
    assert len([url for url in asked if not url.startswith("data:")]) == 1


def test_every_latex_table_compiles(odd_report):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    tables = "\n\n".join(path.read_text() for path in odd_report.glob("tables/*.tex"))
    assert r"a\_b\$c" in tables
    Path("all.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "all.tex"], check=True, capture_output=True)


def test_one_video_under_two_dataset_names_counts_once(config, ubfc):
    rows = [f"subject{n}/vid.avi,{n}.csv" for n in (1, 2)]
    Path("data/list.csv").write_text("\n".join(["video,label", *rows]))
    for number, bpm in ((1, 66), (2, 96)):
        np.savetxt(
            f"data/{number}.csv",
            np.c_[clock(), beat(clock(), bpm)],
            "%f",
            ",",
            header="time_s,ppg",
            comments="",
        )
    path, own = config(["POS", "GREEN"]), ["DATA.DATASET=Custom", "DATA.DATA_PATH=data/list.csv"]
    comparison = rppgkit.compare([rppgkit.run(path, out="a"), rppgkit.run(path, own, out="b")])
    both = comparison.sections[-1]
    assert (both.title, len(both.units)) == ("All datasets", 2)
    assert "counted once" in both.notes[0]
    assert section_tables(both)["pairs"][1][-1] == "not tested"
