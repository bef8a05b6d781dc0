"""Scoring the predictions of other tools: from memory, a CSV or an .npz."""

from pathlib import Path

import numpy as np
import pytest
import torch
from fakes import beat, clock, ecg

import rppgkit

# At 32 Hz, 32 s make 1024 samples, so these rates lie on the toolbox's bins.
TIMES_S = clock(32, 32)
PULSES = {"a": beat(TIMES_S, 60), "<b>": beat(TIMES_S, 90)}
LABELS = {"a": beat(TIMES_S, 75), "<b>": beat(TIMES_S, 90)}


def rates(run):
    return run.windows[["estimate_bpm", "label_bpm"]].to_numpy().tolist()


def test_one_pair_or_many_in_any_form():
    run = rppgkit.score(PULSES, LABELS, 32, method="mine")
    [row] = run.scores.to_dict("records")
    assert (row["method"], row["recordings"], row["MAE"]) == ("mine", 2, 7.5)
    assert rates(rppgkit.score(PULSES["a"].tolist(), torch.tensor(LABELS["a"])[:, None], 32)) == [
        [60, 75]
    ]
    rows = rppgkit.score(np.stack([*PULSES.values()]), [*map(torch.tensor, LABELS.values())], 32)
    assert rates(rows) == rates(run) == [[60, 75], [90, 90]]
    assert not any(Path().iterdir())


def test_the_toolboxs_dicts_of_clips_give_its_scores(shared):
    [file] = (shared / "data/toolbox").glob("*.pickle")
    saved = rppgkit.evaluate(file).predictions
    pulses, labels = (
        {
            p.recording: dict(reversed([*enumerate(getattr(p, side).reshape(-1, 180, 1))]))
            for p in saved
        }
        for side in ("pulse", "label")
    )
    run = rppgkit.score(pulses, labels, 30, "toolbox-2023", is_derivative=True)
    assert run.scores.MAE[0] == pytest.approx(0.98, abs=0.005)


def test_a_run_shows_as_a_table_and_can_be_compared():
    mine = rppgkit.score(PULSES, LABELS, 32, method="<i>")
    assert "<td>&lt;i&gt;</td>" in mine._repr_html_() and "<td>7.50</td>" in mine._repr_html_()
    perfect = rppgkit.score(LABELS, LABELS, 32, method="perfect")
    assert "perfect" in str(rppgkit.compare([mine, perfect]).scores)


def test_a_gap_in_a_label_is_left_out_and_counted():
    label = np.where(TIMES_S < 11, np.nan, LABELS["a"])
    run = rppgkit.score(PULSES["a"], label, 32, window_s=16)
    assert run.scores[["windows", "windows_left_out", "MAE"]].to_numpy().tolist() == [[1, 1, 15]]


@pytest.mark.parametrize(
    ("predictions", "labels", "fps", "words"),
    [
        (PULSES, LABELS, None, "as in fps=30"),
        (PULSES, {"a": LABELS["a"]}, 32, "'<b>' has no label"),
        (PULSES["a"], LABELS["a"][::2], 32, "1024 predictions and 512 labels"),
        (np.ones((2, 3, 99)), LABELS["a"], 32, r"shape is \(2, 3, 99\).*\(time,\)"),
        (PULSES["a"], 70 + TIMES_S // 4, 32, "label of '1' looks like heart rates"),
        ([72, 80, 64], [70, 81, 66], 32, "looks like heart rates"),
        (*np.random.default_rng(0).uniform(55, 110, (2, 200)), 30, "looks like heart rates"),
        (beat(clock(9, 100), 70), ecg(clock(9, 100), 70), 100, "looks like an ECG"),
        ({"a": {0: TIMES_S, 1: TIMES_S}}, {"a": {1: TIMES_S, 2: TIMES_S}}, 32, "clips of 'a'"),
        (*[{"a": {0: TIMES_S, 2: TIMES_S}}] * 2, 32, "one is missing"),
        (np.ones((900, 2)), np.ones((900, 2)), 30, "transpose"),
        ({}, {}, 32, "no predictions"),
    ],
)
def test_what_cannot_be_scored(predictions, labels, fps, words):
    with pytest.raises(rppgkit.InputError, match=words):
        rppgkit.score(predictions, labels, fps)


def write_csv(heading="video,time_s,pred,ground_truth", encoding="utf-8", form=str):
    rows = [
        f"{name},{time_s:.5f},{pulse:.4f},{label:.4f}"
        for name in PULSES
        for time_s, pulse, label in zip(TIMES_S, PULSES[name], LABELS[name], strict=True)
    ]
    Path("theirs.csv").write_text(form("\n".join([heading, *rows])), encoding)
    return "theirs.csv"


def test_a_csv_as_people_save_it(cli):
    [result] = cli("evaluate", write_csv(), "--json").json["results"]
    assert (result["method"], result["metrics"]["MAE"]["value"]) == ("theirs", 7.5)
    write_csv(
        "Results\nVideo,T,Predicted BVP,GT",
        "utf-16",
        lambda t: t.replace(",", ";").replace(".", ","),
    )
    assert rates(rppgkit.evaluate("theirs.csv")) == [[60, 75], [90, 90]]
    write_csv("video,frame,y_pred,y_true")
    cli("evaluate", "theirs.csv").refuses("theirs.csv", "no frame rate", "--fps")
    assert rates(rppgkit.evaluate("theirs.csv", fps=32)) == [[60, 75], [90, 90]]


@pytest.mark.parametrize(
    ("heading", "flags", "words"),
    [
        ("video,time_s,pred,ppg_hr", [], "it has no label"),
        ("clip,time_s,pred,label", [], "runs backwards"),
        ("video,time_s,pred,label", ["--fps=30"], "both 30 and 32 frames a second"),
    ],
)
def test_a_csv_that_cannot_be_trusted(cli, heading, flags, words):
    cli("evaluate", write_csv(heading), *flags).refuses("theirs.csv", words)


def test_names_in_a_code_page_and_tables_of_rates_are_refused(cli):
    write_csv(encoding="cp1252", form=lambda text: text.replace("<b>", "Zo\xeb"))
    cli("evaluate", "theirs.csv").refuses("row 1025", "UTF-8")
    Path("rates.csv").write_text("video,pred,gt\na,71,72\nb,80,83")
    cli("evaluate", "rates.csv", "--fps=30").refuses("rates.csv", "waveforms and not the rates")


def test_an_npz_with_a_row_for_each_clip(cli):
    pulses, labels = (
        np.diff([*side.values()], prepend=0).reshape(4, -1) for side in (PULSES, LABELS)
    )
    np.savez("theirs.npz", predictions=pulses, labels=labels, subject=list("xxyy"), fs=32)
    assert cli("evaluate", "theirs.npz", "--derivative", "--out", "run").status == 0
    run = rppgkit.load_run("run")
    assert (rates(run), list(run.windows.subject)) == ([[60, 75], [90, 90]], ["x", "y"])
    np.savez("objects.npz", predictions=PULSES, labels=LABELS)
    cli("evaluate", "objects.npz").refuses("objects.npz", "Python objects")


def test_two_recordings_have_no_correlation():
    for protocol in ("toolbox", "precise"):
        scores = rppgkit.score(PULSES, LABELS, 32, protocol).scores
        assert scores[["Pearson", "CCC"]].isna().all(axis=None)
