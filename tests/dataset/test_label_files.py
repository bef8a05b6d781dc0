"""Labels and manifests as sensors, spreadsheets and scripts write them."""

import datetime
from pathlib import Path

import edfio
import h5py
import numpy as np
import openpyxl
import pytest
import scipy
from fakes import MakesAFolder, beat, clock, cut_off, ecg
from hypothesis import given, settings, strategies as st

import rppgkit
from rppgkit.core.config.data import Data
from rppgkit.dataset.labels.label_file import read_label
from rppgkit.dataset.readers import READERS

TIMES_S = clock(4, 50)
WAVE = np.round(512 + 100 * beat(TIMES_S, 75), 2)


def read(text, fs_hz=None, **choices):
    Path("label.csv").write_text(text)
    return read_label(Path("label.csv"), fs_hz, None, **choices)["pulse"]


def lines(form, times_s=TIMES_S, values=WAVE):
    rows = enumerate(zip(times_s, values, strict=True))
    return "\n".join(
        form.format(t=t, ms=1000 * t, unix=1.7e12 + 1000 * t, v=v, n=n) for n, (t, v) in rows
    )


def is_the_wave(reference, kind="ppg"):
    assert reference.kind == kind
    assert reference.values == pytest.approx(WAVE, abs=0.01)
    assert reference.times_s == pytest.approx(TIMES_S, abs=1e-4)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            '"sep=\\t"\nS_PPG_TimestampSync_Unix_CAL\tS_PPG_Range_CAL\tS_PPG_PPG_A13_CAL\t'
            "S_PPG_PPGtoHR_CAL\t\nms\tno_units\tmV\tBPM\t",
            "{unix:.12E}\t2\t{v}\t-1\t",
        ),
        (
            "A\tA\tA\nTimestamp\tPressure_BMP280\tPPG_A13\nCAL\tCAL\tCAL\nms\tkPa\tmV",
            "{ms}\t99\t{v}",
        ),
        ("1700000000.00\n50.000000", "{v}"),
        ("2024-02-01 10:15:07\n50.0", "{v}"),
        ("# Sampling Rate (Hz):= 50.00\n# Labels:= EDA\tPPG", "7\t{v}"),
        (
            '# {"a": {"sensor": ["EDA", "BVP"], "label": ["A1", "A3"], "sampling rate": 50, '
            '"column": ["nSeq", "A1", "A3"]}}',
            "{n}\t7\t{v}\t",
        ),
        ("Subject,3\nStart time,10:15:07\nSample rate,50 Hz\n\nEDA,Finger PPG", "7,{v}"),
        ("% fs = 0.05 kHz", "{v}"),
        ("# time_s ppg", "{t} {v}"),
        ("Time (s)  PPG (a.u.)", "{t}  {v}"),
        ("timer,hr", "{ms},{v}"),
        ("time,ground_truth", "{t},{v}"),
        ("time,PPG_Quality,PPG_Rate,PPG_Clean", "{t},1,75,{v}"),
        ("Date,Time,Pleth", "2024-02-01,10:15:{t:06.3f},{v}"),
        (",time,ppg,note", "{n},{t},{v},at rest"),
        ("", "{t},{v}"),
        ("# fs: 50\nppg\n-", "{v}"),
    ],
)
def test_layouts_that_need_nothing_named(header, row):
    is_the_wave(read(f"{header}\n{lines(row)}"))


@settings(max_examples=150)
@given(
    delimiter=st.sampled_from(["\t", ";", ",", "|", " "]),
    has_decimal_comma=st.booleans(),
    titles=st.lists(
        st.sampled_from(["", "# made by a logger", "PPG study", "Date: 2024-02-01", "% 12 bit"]),
        max_size=3,
    ),
    name=st.sampled_from(["ppg", "BVP", "PPG_Ear", "fingerPleth", "Dev1_PPG_A13"]),
    columns=st.lists(st.sampled_from(["EDA", "spo2", "time", "acc_x"]), unique=True),
    place=st.integers(0, 4),
    has_units=st.booleans(),
    ends_in_delimiter=st.booleans(),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    values=st.lists(st.integers(-99999, 99999).filter(bool), min_size=8, max_size=20),
)
def test_any_layout_gives_the_samples_that_were_written(
    delimiter, has_decimal_comma, titles, name, columns, place, has_units, ends_in_delimiter,
    line_end, encoding, values,
):  # fmt: skip
    columns = [*columns[:place], name, *columns[place:]]
    mark = "," if has_decimal_comma and delimiter != "," else "."
    rows = [columns, *[["s" if c == "time" else "mV" for c in columns]] * has_units]
    for n, value in enumerate(values):
        cells = {"time": n / 50, name: value / 100}
        rows.append([f"{cells.get(column, 3):.2f}".replace(".", mark) for column in columns])
    rate = ["# Sampling rate: 50 Hz"] * ("time" not in columns)
    table = [delimiter.join(row) + delimiter * ends_in_delimiter for row in rows]
    Path("label.txt").write_bytes(line_end.join([*titles, *rate, *table]).encode(encoding))
    reference = read_label(Path("label.txt"), None, None)["pulse"]
    assert reference.values == pytest.approx(np.divide(values, 100))
    assert reference.times_s == pytest.approx(np.arange(len(values)) / 50)


@given(
    at=st.integers(0, 11),
    slip=st.sampled_from(["5x2", "#DIV/0!", "1.2.3"]),
    layout=st.integers(0, 2),
)
def test_a_spoilt_sample_is_named_and_never_skipped(at, slip, layout):
    header, row = [("time,ppg\n", "{t},{v}"), ("ppg\n", "{v}"), ("", "{v}")][layout]
    values = [*WAVE[:at], slip, *WAVE[at + 1 : 12]]
    with pytest.raises(rppgkit.InputError, match=f"line {at + 1 + bool(header)}:"):
        read(header + lines(row, TIMES_S[:12], values), 50)


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from([*'\n\n\n,;\t"#: -', "1", "0.5", "800", "time", "ppg", "rr", "hr"]))
)
def test_any_text_is_read_or_refused_by_name(pieces):
    try:
        reference = read("".join(pieces))
    except rppgkit.InputError as error:
        assert str(error).startswith("label.csv")
    else:
        assert reference.times_s is None or len(reference.times_s) == len(reference.values)


@given(
    start_s=st.floats(0, 0.99),
    fs_hz=st.sampled_from([25, 29.97, 64, 130]),
    tick_s=st.sampled_from([1, 0.5]),
)
def test_coarse_stamps_give_each_sample_its_true_time(start_s, fs_hz, tick_s):
    times_s = clock(12, fs_hz)
    times_s = times_s[(times_s < 4.3) | (times_s > 7.6)]
    stamps_s = 1.7e9 + (start_s + times_s) // tick_s * tick_s
    reference = read("timestamp,ppg\n" + lines("{t},{v}", stamps_s, beat(times_s, 70)))
    assert reference.times_s == pytest.approx(times_s, abs=2 / fs_hz)


@pytest.mark.parametrize("row", ["1,000\t1,051.5", "1.000\t1.051,5", "1\xa0000\t1\xa0051,5"])
def test_thousands_are_not_taken_for_fractions(row):
    first, second = row.split("\t")
    assert list(read(f"time;ppg\n0;{first}\n0.02;{second}").values) == [1000, 1051.5]


def test_what_cannot_be_told_is_settled_by_the_manifests_columns():
    two = "PPG left,PPG right\n" + lines("{n},{v}")
    unknown = "time,A1,A2\n" + lines("{t},1,{v}")
    for text in (two, unknown):
        with pytest.raises(rppgkit.InputError, match="label_column"):
            read(text, 50)
    is_the_wave(read(two, 50, column="ppg_right"))
    is_the_wave(read(unknown, column="3", kind="pressure"), "pressure")
    with pytest.raises(rppgkit.InputError, match="label_kind"):
        read("A2\n" + "\n".join(map(str, ecg(clock(8, 250), 75))), 250)


def test_a_stated_rate_comes_after_the_manifests_and_before_the_configs():
    text = "# Sampling rate: 50\n" + lines("{v}")
    is_the_wave(read(text, default_fs_hz=100))
    overruled = read(text, 100)
    assert (overruled.times_s[1], "states 50" in overruled.warnings[0]) == (0.01, True)


def test_lost_samples_keep_their_time():
    kept = np.delete(np.arange(200), [30, 31, 32])
    counted = read("nSeq,ppg\n" + lines("{t},{v}", kept % 16, WAVE[kept]), 50)
    zeros = read("ppg\n" + lines("{v}", values=WAVE * np.isin(np.arange(200), kept)), 50)
    for reference in (counted, zeros):
        assert reference.times_s == pytest.approx(TIMES_S[kept])


@pytest.mark.parametrize(
    ("text", "ends_s"),
    [
        ("RR (ms)\n800\n900\n700\n800", [0.8, 1.7, 2.4, 3.2]),
        ("1700000000.0, IBI\n1.0,0.8\n1.9,0.9\n5.0,0.7\n5.8,0.8", [1, 1.9, 5, 5.8]),
        ("time_s,ibi,hr\n0,0.8,75\n0.8,0.9,75\n1.7,0.7,75\n2.4,0.8,75", [0.8, 1.7, 2.4, 3.2]),
    ],
)
def test_beat_intervals(text, ends_s):
    reference = read(text)
    assert (reference.kind, list(reference.values)) == (
        "intervals",
        pytest.approx([0.8, 0.9, 0.7, 0.8]),
    )
    assert reference.times_s == pytest.approx(ends_s)


@pytest.mark.parametrize(("heading", "value"), [("RR", 14), ("Interval (ms)", 1000), ("PR", 90)])
def test_a_monitors_other_columns_do_not_displace_its_heart_rate(heading, value):
    reference = read(f"time,HR,{heading}\n" + "".join(f"{t},70,{value}\n" for t in range(5)))
    assert (reference.kind, reference.values[0]) == ("hr", 70)


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def write_xlsx(path):
    start = datetime.datetime(2024, 2, 1, 10, 15, 7)
    rows = [[start + datetime.timedelta(seconds=t), v] for t, v in zip(TIMES_S, WAVE, strict=True)]
    write_workbook(path, notes=[["PPG of the left hand"]], data=[["Ann"], ["Time", "PPG"], *rows])


def write_mat_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["ppg"], file["Fs"] = WAVE[None], [[50.0]]


def write_edf(path):
    breath = edfio.EdfSignal(beat(clock(4, 10), 15), 10, label="Resp")
    edfio.Edf([breath, edfio.EdfSignal(WAVE, 50, label="Pleth")]).write(path)


WRITERS = {
    "a.xlsx": write_xlsx,
    "a.npy": lambda path: np.save(path, [TIMES_S, WAVE]),
    "a.npz": lambda path: np.savez(path, bvp=WAVE, fs=50),
    "a.mat": lambda path: scipy.io.savemat(path, {"rec": {"ppg": WAVE, "fs": 50, "who": "ann"}}),
    "a.MAT": write_mat_73,
    "a.edf": write_edf,
}


@pytest.mark.parametrize("name", WRITERS)
def test_other_formats_beside_a_video(name):
    WRITERS[name](Path(name))
    Path("a.mp4").touch()
    [recording] = READERS["Custom"](Data(data_path="."))
    is_the_wave(recording.read_references()["pulse"])
    cut_off(Path(name))
    with pytest.raises(rppgkit.InputError, match=name):
        read_label(Path(name), None, None)


def test_a_pickle_in_a_label_is_not_run():
    np.save("a.npy", np.array([MakesAFolder()]))
    with pytest.raises(rppgkit.InputError, match="pickle"):
        read_label(Path("a.npy"), 50, None)
    assert not Path("ran").exists()


def test_a_workbook_as_a_manifest_with_other_usual_names():
    Path("a.txt").write_text(lines("{v}"))
    header = ["File name", "Ground truth", "Person", "Sampling rate", "ECG"]
    rows = [["Study"], header, ["a.mp4", "a.txt", 7, 50, "yes"], ["b.mp4"]]
    book = write_workbook("list.xlsx", videos=rows)
    book["videos"].merge_cells("C3:C4")
    book.save("list.xlsx")
    first, second = READERS["Custom"](Data(data_path="list.xlsx"))
    assert (first.subject, second.subject, first.conditions["ecg"]) == ("7", "7", "yes")
    is_the_wave(first.read_references()["pulse"])

    write_workbook("list.xlsx", videos=[["video", "offset_s"], ["a.mp4", "=1/2"]])
    with pytest.raises(rppgkit.InputError, match="formula in B2"):
        READERS["Custom"](Data(data_path="list.xlsx"))
