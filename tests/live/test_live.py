import csv
import http.client
import json
import signal
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from browser import browser_page
from fakes import clock, face_frames, wall_frames, write_video
from playwright.sync_api import expect
from processes import posix_only

import rppgkit
from rppgkit.live.server import open_server
from rppgkit.live.session import Session


def pushed(stream, times_s, bpm):
    return [
        stream.push(frame, t) for frame, t in zip(face_frames(times_s, bpm), times_s, strict=True)
    ]


@pytest.mark.parametrize("method", [None, "PulseCells"])
def test_a_stream_handles_jittered_times_and_a_gap(method):
    stream, random = rppgkit.Stream(method, update_s=3), np.random.default_rng(0)
    times_s = 1.7e9 + clock(13) + random.uniform(-0.012, 0.012, 390)
    readings = pushed(stream, times_s, 66)
    assert readings[60].hr_bpm is None
    assert (readings[-1].hr_bpm, readings[-1].reliable) == (pytest.approx(66, abs=1), True)
    assert np.ptp(readings[-1].times_s) == pytest.approx(10, abs=0.6)
    assert readings[-1].times_s[-1] == pytest.approx(readings[-1].time_s, abs=0.1)
    pushed(stream, times_s[:60] + 15, 90)
    assert stream.read().hr_bpm is None  # the rate from before the gap is not passed off as new
    pushed(stream, times_s[60:] + 15, 90)
    assert stream.read().hr_bpm == pytest.approx(90, abs=1)


def test_a_face_that_leaves_ends_the_rate_and_a_new_method_keeps_the_past():
    stream = rppgkit.Stream("POS", update_s=None)
    pushed(stream, clock(9), 66)
    stream.configure("CHROM", window_s=8)
    assert stream.read().hr_bpm == pytest.approx(66, abs=1)
    for index, frame in enumerate(wall_frames(60)):
        stream.push(frame, 9 + index / 30)
    assert (stream.read().hr_bpm, stream.reading.warnings) == (None, ("No face is in view.",))


def test_a_streams_memory_is_bounded():
    stream, frames = rppgkit.Stream(window_s=4, update_s=None), face_frames(clock(5, 10), 60)
    held = []
    for index in range(600):
        if index == 1:
            tracemalloc.start()
        stream.push(frames[index % 50], index / 10)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    # Each frame's hundred patches take 1200 bytes.
    assert min(held[-50:]) - min(held[200:250]) < 100 * 1200


def test_bad_frames_and_times_are_refused():
    stream, frame = rppgkit.Stream(), wall_frames(1)[0]
    stream.push(frame, 5)
    for image, time_s, words in (
        (frame, 3, "rising"),
        (frame, np.nan, "rising"),
        (frame / 255, 6, "uint8"),
        (np.zeros((16, 9000), np.uint8), 6, "limit"),
    ):
        with pytest.raises(rppgkit.InputError, match=words):
            stream.push(image, time_s)


@pytest.fixture
def live():
    """The command on a video of 75 bpm with jittered times and a gap, and its address."""
    times_s = np.delete(clock(60), np.s_[30:90]) + np.random.default_rng(0).uniform(0, 0.015, 1740)
    write_video(Path("face.mp4"), face_frames(times_s, 75), times_s=times_s)
    command = [sys.executable, "-m", "rppgkit", "live", "face.mp4", "--out", "all.csv", "--json"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        yield process, json.loads(process.stdout.readline())["url"]
        process.kill()


def status(url, path, method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc)
    connection.request(method, path, headers=headers)
    return connection.getresponse().status


@posix_only
def test_the_page_shows_the_rate_and_its_controls_act(live):
    process, url = live
    token = f"?{urlsplit(url).query}"
    assert url.startswith("http://127.0.0.1:")
    for path in ("/", "/state", "/rates.csv", "/frame/original.jpg"):
        assert [status(url, path + ending) for ending in ("", "?token=wrong", token)] == [
            403,
            403,
            200,
        ]
    assert status(url, f"/state{token}", Host="rebound.example") == 403
    assert status(url, f"/stop{token}", "POST", Origin="http://other.example") == 403
    assert {
        status(url, f"/{name}{token}") for name in ("face.mp4", "../face.mp4", "page.html")
    } == {404}

    with browser_page() as page:
        faults = []
        page.on("pageerror", faults.append)
        page.goto(url)
        expect(page.locator("#rate:not(.doubtful)")).to_have_text("75", timeout=60_000)
        expect(page.locator("#uncertainty")).to_contain_text("90% interval")
        page.screenshot(path="live.png")
        page.select_option("#method", "SSR")
        expect(page.locator("#refusal")).to_contain_text("SSR")
        page.select_option("#method", "POS")
        expect(page.locator("#status")).to_contain_text("POS on cells")
        page.fill("#window_s", "6")
        page.press("#window_s", "Tab")
        expect(page.locator("#status")).to_contain_text("6 s window")
        page.select_option("#roi", "hull")
        expect(page.locator("#status")).to_contain_text("POS on hull")
        with page.expect_response(
            lambda response: "/frame/skin.jpg" in response.url and response.ok
        ):
            page.select_option("#overlay", "skin")
        page.click("#stop")
        expect(page.locator("#status")).to_contain_text("Stopped")
        with page.expect_download() as download:
            page.click("#save")
        saved = Path(download.value.path()).read_text()
    assert not faults
    rates_bpm = [
        float(r["hr_bpm"]) for r in csv.DictReader(saved.splitlines()) if r["reliable"] == "True"
    ]
    assert np.median(rates_bpm) == pytest.approx(75, abs=1)

    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=30) == ("", "Ctrl-C ends it.\nWrote all.csv\n")
    assert (process.returncode, Path("all.csv").read_text()) == (0, saved)


def test_a_missing_camera_or_file_is_one_clear_error(cli):
    cli("live", "97").refuses("Camera 97")
    cli("live", "nowhere.mp4").refuses("nowhere.mp4")


@pytest.mark.parametrize(("step", "said"), [(1000 / 30, "milliseconds"), (0, "the same time")])
def test_times_that_are_not_seconds_are_refused(step, said):
    stream, frame = rppgkit.Stream(), np.zeros((32, 32), np.uint8)
    with pytest.raises(rppgkit.InputError, match=said):
        for index in range(40):
            stream.push(frame, index * step)


@pytest.mark.long
def test_a_file_is_replayed_with_the_settings_that_were_chosen():
    write_video(Path("face.mp4"), face_frames(clock(5, 15), 75), fps=15)
    session = Session("face.mp4", "POS", None, None, {})
    server, url = open_server(session, 0)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    session.start()
    with server, browser_page() as page:
        page.goto(url)
        status = page.locator("#status")
        expect(status).to_contain_text("Stopped", timeout=60_000)
        with page.expect_response(lambda response: "/settings" in response.url):
            page.select_option("#method", "GREEN")
        page.click("#replay")
        expect(status).to_contain_text("GREEN on", timeout=60_000)
        expect(status).to_contain_text("Stopped", timeout=60_000)
        session.stop()
        Path("face.mp4").unlink()
        page.click("#replay")
        expect(page.locator("#refusal")).to_contain_text("face.mp4")
        server.shutdown()
    last = {row["method"]: row for row in csv.DictReader(session.rates_csv().decode().splitlines())}
    assert list(last) == ["POS", "GREEN"]
    for row in last.values():
        assert float(row["time_s"]) == pytest.approx(5, abs=0.2)
        assert float(row["hr_bpm"]) == pytest.approx(75, abs=2)
