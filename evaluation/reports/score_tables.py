"""Results as the tables and notes that the terminal and the report both show."""

from collections.abc import Mapping, Sequence
from typing import Any

from rppgkit.core.files.table_writer import Table
from rppgkit.core.names import abridged, counted
from rppgkit.evaluation.metrics import SHAPE_METRICS, Score, heading
from rppgkit.evaluation.results import Result
from rppgkit.evaluation.scoring.action_units import SCORES

_MEASURE_HEADINGS = {
    "sdnn_ms": "SDNN (ms)",
    "rmssd_ms": "RMSSD (ms)",
    "pnn50_percent": "pNN50 (%)",
    "lf_hf": "LF/HF",
    "breaths_per_minute": "Breaths per minute",
}


def score_tables(results: Sequence[Result], decimals: int = 2) -> dict[str, Table]:
    """The scores that were asked for, by title, with a heading row. The heart rate's has none."""
    tables = {}
    unlabelled = dict.fromkeys(name for result in results for name in result.unlabelled)
    if not unlabelled or any(result.recordings or result.skipped for result in results):
        tables[""] = _rates_table(results, decimals)
    if unlabelled:
        tables["Heart rates of the recordings without a label (bpm)"] = [
            ["Recording", *(result.method for result in results)],
            *([n, *(Score(r.unlabelled.get(n)).text(1) for r in results)] for n in unlabelled),
        ]
    shapes = [name for name in results[0].metrics if name in SHAPE_METRICS]
    if shaped := [r for r in results if any(r.metrics[name].value is not None for name in shapes)]:
        tables["Waveform shape: similarity in time, frequency and power"] = [
            ["Method", *shapes],
            *([title(r), *(r.metrics[name].text(decimals) for name in shapes)] for r in shaped),
        ]
    if breathing := [result.respiration for result in results if result.respiration]:
        tables["Respiration (bpm: breaths a minute)"] = _rates_table(breathing, decimals)
    for result in results:
        if result.action_units:
            tables[f"Action units of {result.method} (%)"] = [
                ["Unit", *SCORES],
                *(
                    [unit, *(Score(scores[name]).text(1) for name in SCORES)]
                    for unit, scores in result.action_units.items()
                ),
            ]
    return tables


def further_tables(results: Sequence[Result]) -> dict[str, Table]:
    """What every run measures, whatever metrics it was asked for."""
    tables = {}
    if rated := [result for result in results if result.recordings]:
        tables["Reliability, judged without the ground truth"] = _reliable_table(rated)
    if timed := [r for r in results if any(s.recordings for s in r.variability.values())]:
        tables["Heart rate variability and breathing: MAE (number of recordings)"] = [
            ["Method", *(_MEASURE_HEADINGS[name] for name in timed[0].variability)],
            *(
                [
                    r.method,
                    *(f"{Score(s.mae).text(1)} ({s.recordings})" for s in r.variability.values()),
                ]
                for r in timed
            ),
        ]
    return tables


def _rates_table(results: Sequence[Result], decimals: int) -> Table:
    names = [name for name in results[0].metrics if name not in SHAPE_METRICS]
    table = [["Method", "Recordings", "Skipped", *map(heading, names)]]
    for result in results:
        scores = (result.metrics[name].text(decimals) for name in names)
        table.append([title(result), str(result.recordings), str(result.skipped), *scores])
    return table


def _reliable_table(results: Sequence[Result]) -> Table:
    table = [["Method", "Reliable recordings", "Reliable windows", "MAE, reliable (bpm)"]]
    table[0] += ["MAE, others (bpm)", "Truth in 90% interval", "Interval width (bpm)"]
    for result in results:
        found = result.reliable
        errors = (Score(error).text(2) for error in (found.mae_bpm, found.others_mae_bpm))
        count = f"{found.recordings} of {result.recordings + len(result.unlabelled)}"
        held = "n/a" if found.interval_held is None else f"{found.interval_held:.0%}"
        width = Score(found.interval_width_bpm).text(1)
        table.append([title(result), count, f"{found.coverage:.0%}", *errors, held, width])
    return table


def title(result: Result) -> str:
    return result.method + (" vs pseudo labels" if result.label_source == "pseudo" else "")


def scoring_teacher(summary: Mapping[str, Any]) -> str | None:
    """Whose pseudo labels a run was scored against. The first release had only one teacher."""
    is_pseudo = any(result["label_source"] == "pseudo" for result in summary["results"])
    return (summary.get("teacher") or "POS") if is_pseudo else None


def _teaching_note(facts: Mapping[str, Any]) -> str:
    if not facts["recordings"]:
        return f"Every recording has a label of its own, so {facts['teacher']} labelled none."
    quality = f", at a mean quality of {facts['quality']:.2f}" if facts["quality"] else ""
    left_out = f" Nothing is kept of {abridged(facts['left_out'])}." if facts["left_out"] else ""
    return (
        f"{facts['teacher']} labelled {counted(facts['recordings'], 'recording')}. Kept: "
        f"{facts['kept_clips']} of {counted(facts['clips'], 'clip')} ({facts['kept_s']:.0f} s)"
        f"{quality}.{left_out}"
    )


def score_notes(results: Sequence[Result], summary: Mapping[str, Any]) -> list[str]:
    """What a reader of the tables has to know."""
    protocol = summary["protocol"]
    is_by_recording = protocol["hop_s"] or protocol["within_recordings"]
    notes = [f"± is the standard error over {'recordings' if is_by_recording else 'windows'}."]
    notes += ["Each metric is computed per recording, then averaged."] * protocol[
        "within_recordings"
    ]
    notes *= any(result.recordings for result in results)
    if any(result.unlabelled for result in results):
        notes.append("A rate that has no label may be noise: windows.csv says which are reliable.")
    if bin_width_bpm := max(result.bin_width_bpm or 0 for result in results):
        notes.append(f"Rates fall on spectral bins up to {bin_width_bpm:.2f} bpm apart.")
    breathing = [result.respiration for result in results if result.respiration]
    for kind, group in (("Windows", results), ("Respiration windows", breathing)):
        if left_out := [f"{r.method} {r.windows_left_out}" for r in group if r.windows_left_out]:
            notes.append(
                f"{kind} left out as short, frozen, unlabelled, flat or NaN: {', '.join(left_out)}."
            )
    if any(result.label_source == "pseudo" for result in results):
        teacher = scoring_teacher(summary)
        notes.append(
            f"Pseudo labels are {teacher}'s estimate: agreement with them is not accuracy."
        )
    if training := summary["training"]:
        labels = " with pseudo labels" if training["pseudo_labels"] else ""
        if n_rates := training.get("rate_labels"):
            labels += f", {n_rates} of them from the heart rate alone"
        if objective := training.get("objective"):
            n_used = training["labelled_recordings"]
            used = f"the labels of {n_used}{labels}" if n_used else "no labels"
            labels = f", by the objective {objective} and with {used}"
        skipped = f" ({training['skipped']} skipped)" if training["skipped"] else ""
        datasets = " and ".join(dict.fromkeys([training["dataset"], *training["more_datasets"]]))
        notes.append(
            f"Trained on {counted(training['recordings'], 'recording')} of {datasets}"
            f"{skipped}{labels}. The scores are those of {training['checkpoint']}."
        )
        if teaching := training.get("teaching"):
            notes.append(_teaching_note(teaching))
        notes += training.get("notes", ())
        if first := training["pretraining"]:
            videos = counted(first["recordings"], "synthetic video")
            notes.append(f"Pre-trained on {videos}, with {first['rates']} rates.")
    if summary["folds"]:
        notes.append(f"Pooled over {summary['folds']} folds, each with a folder of its own.")
    return notes
