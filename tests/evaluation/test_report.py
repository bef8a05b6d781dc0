"""The run's report and the page of an estimate, in Chromium, and the figure files."""

import io
import sys
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from browser import browser_page
from fakes import beat, clock, face_frames, wall_frames, write_video
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import expect

import rppgkit
from rppgkit.core import progress
from rppgkit.core.predictions import Prediction
from rppgkit.evaluation.plots import fonts
from rppgkit.evaluation.plots.scores import png
from rppgkit.evaluation.predictions.hdf5 import SavedPredictions, prediction_file_bytes
from rppgkit.evaluation.reports import recording_views

# 17 s at 30 Hz are padded to 512 samples, so these rates lie on bins of the spectrum.
BIN_BPM = 60 * 30 / 512
TRUE_BINS = 20
ODD_NAME = "</script><img src=x onerror=alert(1)>被试 مريض"
# Each recording's light, and by how many bins POS misses it. GREEN misses each by one.
RECORDINGS = {"r2": ("dim", 4), "r10": ("bright", 0), ODD_NAME: ("dim", 20), "r1": ("bright", 2)}


def write_run(folder):
    predictions = [
        Prediction(
            *(method, "Lab", name, name, 30),
            # POS is stored upside down, and says so.
            sign * beat(clock(17), BIN_BPM * (TRUE_BINS + (miss if method == "POS" else 1))),
            beat(clock(17), BIN_BPM * TRUE_BINS),
            conditions={"light": light, "a_condition_" * 5: light},
            sign=sign,
        )
        for method, sign in (("POS", -1), ("GREEN", 1))
        for name, (light, miss) in RECORDINGS.items()
    ]
    (folder / "waves.h5").write_bytes(prediction_file_bytes(SavedPredictions(predictions)))
    return rppgkit.evaluate(folder / "waves.h5", out=folder / "run").folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return write_run(tmp_path_factory.mktemp("report"))


@pytest.fixture(scope="module")
def tab():
    with browser_page() as page:
        yield page


@contextmanager
def opened(tab, path, width=1300, fragment=""):
    """The page must raise no error, and load nothing but itself."""
    faults, asked = [], []
    listeners = {"pageerror": lambda e: faults.append(e), "request": lambda r: asked.append(r.url)}
    tab.goto("about:blank")
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size({"width": width, "height": 900})
    tab.goto(Path(path).absolute().as_uri() + fragment)
    tab.wait_for_selector("canvas, #recording-table td")
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not faults
    assert len([url for url in asked if not url.startswith(("data:", "blob:"))]) == 1


@pytest.fixture
def page(tab, run):
    with opened(tab, run / "report.html") as page:
        yield page


def column(page, number, table="#recording-table"):
    return page.locator(f"{table} td:nth-child({number})").all_inner_texts()


def computed(page, expression):
    """With the page's own functions for reading its data."""
    templates = files("rppgkit.evaluation.reports") / "templates"
    sources = "".join((templates / name).read_text("utf-8") for name in ("data.js", "spectra.js"))
    return page.evaluate(f"async () => {{ {sources}; return {expression}; }}")


def test_recordings_are_sorted_by_error_and_by_any_heading(page):
    assert column(page, 1) == [ODD_NAME, "r2", "r1", "r10"]
    assert column(page, 4) == [f"{BIN_BPM * bins:.1f}" for bins in (20, 4, 2, 0)]
    page.click("th >> text=Mean error")
    assert column(page, 1) == ["r10", "r1", "r2", ODD_NAME]
    page.click("#recording-table th >> text=Recording")
    assert column(page, 1)[1:] == ["r1", "r2", "r10"]
    page.select_option("#method", label="GREEN")
    assert column(page, 4) == ["3.5"] * 4
    page.fill("#search", "被试")
    assert column(page, 1) == [ODD_NAME]


def test_a_condition_has_its_errors_and_lists_its_recordings(page):
    table = "#conditions table:first-of-type"
    assert column(page, 1, table) == ["bright", "dim"]
    assert column(page, 3, table) == [f"{BIN_BPM * bins:.1f}" for bins in (1, 12)]
    page.click("#conditions >> text=bright")
    assert column(page, 1) == ["r1", "r10"]


def test_a_recording_opens_to_its_plots_and_no_face(page):
    page.click("#recording-table td button")
    expect(page.locator("#viewer-name")).to_have_text(ODD_NAME)
    expect(page.locator("#findings")).to_contain_text("twice the ground truth")
    assert page.locator("dialog figcaption b").all_inner_texts() == [
        *("Waveform", "Heart rate", "Spectrogram of the BVP", "Spectrogram of the ground truth")
    ]
    page.wait_for_function(
        """[...document.querySelectorAll("dialog canvas")].every(canvas => {
          const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
          return data.filter((red, at) => at % 4 == 0 && data[at + 2] > red + 90).length > 500;
        })"""
    )
    assert page.locator("dialog img").count() == 0
    page.keyboard.press("ArrowRight")
    page.click("dialog >> text=GREEN")
    assert page.locator("dialog dd").all_inner_texts()[:3] == ["3.5 bpm", "73.8 bpm", "70.3 bpm"]
    assert page.url.endswith("#recording=r2&method=GREEN")
    page.keyboard.press("Escape")
    expect(page.locator("dialog")).to_be_hidden()


@pytest.mark.parametrize("most_bytes", [recording_views.MOST_DATA_BYTES, 0])
def test_the_page_holds_the_true_waveforms_upright(tab, run, tmp_path, monkeypatch, most_bytes):
    if not most_bytes:  # room for one recording at the lowest rate
        monkeypatch.setattr("rppgkit.evaluation.reports.run_report.draw_plots", lambda *_: {})
        monkeypatch.setattr(recording_views, "MOST_DATA_BYTES", 0)
        monkeypatch.setattr(recording_views, "_LEAST_WAVE_BYTES", 500)
        run = write_run(tmp_path)
    with opened(tab, run / "report.html", fragment="#recording=r10&method=POS") as page:
        assert ("left out to keep" in page.inner_text("dialog")) == (not most_bytes)
        assert ("no waveforms for the 3 rec" in page.inner_text("body")) == (not most_bytes)
        for side, bins in (("bvp", 2 * TRUE_BINS), ("ppg", TRUE_BINS)):
            wave = f"waveAt(data.recordings[2].traces[0].{side})"
            times_s, values = np.array(computed(page, f"curveOf({wave}, [3, 13])")).T
            assert np.corrcoef(values, beat(times_s, bins * BIN_BPM))[0, 1] > 0.97
            peaks = computed(page, f"peaksOf(spectrogramOf({wave}, [30, 210]), [36, 198])")
            assert {bpm for _, bpm in peaks} == {round(bins * BIN_BPM)}


@pytest.mark.parametrize("width", [1300, 360])
def test_nothing_is_wider_than_the_window(tab, run, width):
    with opened(tab, run / "report.html", width, "#recording=r2") as page:
        expect(page.locator("dialog")).to_be_visible()
        boxes = "[...document.querySelectorAll('html, .scroll, section, dialog')]"
        assert page.evaluate(f"{boxes}.filter(e => e.scrollWidth > e.clientWidth).length") == 0


def test_the_grid_has_the_bias_and_limits_and_comes_as_files(page, run):
    errors_bpm = BIN_BPM * np.array([4, 0, 20, 2])
    bias, reach = errors_bpm.mean(), 1.96 * errors_bpm.std(ddof=1)
    expect(page.locator("#agreement-grid canvas")).to_have_count(4)
    caption = f"bias {bias:.1f}, limits {bias - reach:.1f} to {bias + reach:.1f} bpm"
    expect(page.locator("#agreement-grid")).to_contain_text(caption)
    for stem in ("agreement", "error_against_coverage", "overlaid_beats"):
        assert (run / f"plots/{stem}.pdf").read_bytes().startswith(b"%PDF")
    grid, last = (Image.open(run / f"plots/{n}.png") for n in ("agreement", "GREEN_bland_altman"))
    assert np.array_equal(np.array(grid)[-last.height :, -last.width :], last)


def test_faces_are_shown_when_asked_for_unless_the_datasets_terms_forbid_it(tab, config, ubfc):
    (ubfc / "subject2").rename(ubfc / "subject21")  # who did not agree to be shown
    hidden = rppgkit.run(config(), progress=False).folder
    with opened(tab, hidden / "report.html") as page:
        assert computed(page, "data.recordings.map(r => r.face)") == ["", ""]
    assert rppgkit.run(config(), ["LOG.SHOW_FACES=True"], progress=False).folder == hidden
    with opened(tab, hidden / "report.html", fragment="#recording=subject1") as page:
        assert computed(page, "data.recordings.map(r => r.face.length > 0)") == [True, False]
        expect(page.locator("dialog img")).to_have_js_property("naturalWidth", 4 * 48)


def test_an_estimate_gets_a_page_with_its_gap(tab, cli):
    frames = [*face_frames(clock(12, 15), 78), *wall_frames(45)]
    write_video(Path("顔.avi"), frames, fps=15)
    assert cli("estimate", "顔.avi", "--out", "out").status == 0
    assert Path("out/顔.pdf").read_bytes().startswith(b"%PDF")
    with opened(tab, "out/顔_report.html", 360) as page:
        assert page.inner_text("h1") == "Heart rate in 顔.avi"
        assert page.inner_text(".lead dd") == "78 bpm"
        assert (page.locator("canvas").count(), page.locator("img").count()) == (3, 0)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        known = "[6, 14.5].map(time => isKnown(valueAt(waveAt(data.trace.bvp), time)))"
        assert computed(page, known) == [True, False]


def test_the_terminal_leaves_further_scores_to_the_report(cli, config, ubfc):
    outcome = cli("--config", config(), "UNSUPERVISED.METRICS=[SNR,MAE]", "--out", "run")
    assert outcome.out.splitlines()[2].split()[3:] == ["SNR", "(dB)", "MAE", "(bpm)"]
    assert "Reliable windows" not in outcome.out
    assert "Reliable windows" in Path("run/report.html").read_text("utf-8")
    assert "Reliable windows" in cli("evaluate", "run").out  # which writes no report
    assert outcome.err.startswith("UBFC-rPPG: 2 of 2 recordings in ")
    assert not {"\r", "|", "█"} & set(outcome.err)


@pytest.mark.parametrize("on_terminal", [False, True])
def test_slow_work_writes_lines_to_a_log_and_a_bar_to_a_terminal(monkeypatch, on_terminal):
    log = io.StringIO()
    log.isatty = lambda: on_terminal
    monkeypatch.setattr(sys, "stderr", log)
    monkeypatch.setattr(progress, "_LINE_EVERY_S", 0)
    assert list(progress.progress_bar("ab", "reading", "files", show=True, total=2)) == ["a", "b"]
    assert ("\r" in log.getvalue()) == on_terminal
    assert ("reading: 1 of 2 files in " in log.getvalue()) != on_terminal


def write_block_font(path, letter):
    """A font whose one letter is a filled square."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    for corner in ((0, 800), (800, 800), (800, 0)):
        pen.lineTo(corner)
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "block"])
    builder.setupCharacterMap({ord(letter): "block"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "block": pen.glyph()})
    builder.setupHorizontalMetrics(dict.fromkeys([".notdef", "block"], (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Block", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)


def test_a_letter_is_borrowed_from_an_installed_font_or_else_spelled(monkeypatch, tmp_path):
    def drawn(name):
        figure = Figure(figsize=(3, 1))
        figure.add_axes((0.8, 0, 0.1, 1)).set_yticks([0.5], [name], size=36)
        return np.array(Image.open(io.BytesIO(png(figure))).convert("L"))

    write_block_font(tmp_path / "block.ttf", "龠")
    monkeypatch.setattr(fonts, "_installed_fonts", lambda: [str(tmp_path / "block.ttf")])
    # At 36 points and 100 dots an inch, the square is 40 pixels wide.
    assert (drawn("龠") < 99).sum() - (drawn("") < 99).sum() == pytest.approx(1600, rel=0.1)
    assert np.array_equal(drawn("\U00013000"), drawn("[U+13000]"))
