"""Video files as recorders leave them: joined, interrupted, mirrored, in HDR, with more streams."""

from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from fakes import clock, cut_off, face_frames, wall_frames, write_video

import rppgkit

CHEEK = np.s_[80:90, 42:52]
# Quicker, where the face is not what is tested.
NO_FACE = {"method": "POS", "roi": "frame"}
H264 = ("libx264", "yuv420p", {"crf": "4", "preset": "ultrafast", "g": "30"})


@pytest.fixture(scope="module")
def frames():
    return face_frames(clock(), 72, depth=0.008)


def pictures(path):
    return np.array([frame.rgb() for frame in rppgkit.open_frames(path).frames()])


def times_s(path):
    return np.array([frame.time_s for frame in rppgkit.open_frames(path).frames()])


def reads_72(path, **options):
    result = rppgkit.estimate(path, **options)
    assert result.hr_bpm == pytest.approx(72, abs=1)
    assert result.reliable
    return result


def write_streams(path, *videos, prepare=lambda streams: None):
    with av.open(str(path), "w") as container:
        streams = [container.add_stream("libx264", 30, options=H264[2]) for _ in videos]
        for stream, video in zip(streams, videos, strict=True):
            stream.height, stream.width = video[0].shape[:2]
        prepare(streams)
        for stream, video in zip(streams, videos, strict=True):
            for index, image in enumerate(video):
                frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(image), "rgb24")
                frame.pts, frame.time_base = index, Fraction(1, 30)
                container.mux(stream.encode(frame))
            container.mux(stream.encode())
    return path


@pytest.mark.parametrize("degrees", [0, 90, 180, -90])
@pytest.mark.parametrize(("hflip", "vflip"), [(False, False), (True, False), (False, True)])
def test_every_orientation(frames, degrees, hflip, vflip):
    """A player turns the picture against the clock, and then mirrors it."""
    shown = frames[:2]
    stored = np.rot90(shown[:, :: 1 - 2 * vflip, :: 1 - 2 * hflip], -degrees // 90, axes=(1, 2))
    path = write_streams(
        "a.mp4", stored, prepare=lambda s: s[0].set_display_rotation(degrees, hflip, vflip)
    )
    assert abs(pictures(path) - shown.astype(float)).mean() < 4


def joined(frames, restarts, options=None):
    codec = (*H264[:2], H264[2] | (options or {}))
    parts = [
        write_video(
            Path("a.ts"), frames[n : n + 100], 30, (np.arange(100) + n * (not restarts)) / 30, codec
        ).read_bytes()
        for n in range(0, len(frames), 100)
    ]
    Path("a.ts").write_bytes(b"".join(parts))
    return Path("a.ts")


@pytest.mark.parametrize("restarts", [False, True])
def test_joined_segments(frames, restarts):
    result = reads_72(joined(frames, restarts), **NO_FACE)
    assert result.duration_s == pytest.approx(10, abs=0.01)
    assert ["timestamps start again" in warning for warning in result.warnings] == [True] * restarts


def test_joined_segments_with_reordered_frames(frames):
    found_s = times_s(joined(frames, restarts=True, options={"bf": "2"}))
    assert found_s - found_s[0] == pytest.approx(clock(), abs=0.003)


def test_a_loss_within_a_segment_is_no_join(frames):
    content = joined(frames[:100], restarts=False).read_bytes()
    at = len(content) // 2 // 188 * 188
    Path("a.ts").write_bytes(content[:at] + content[at + 3 * 188 :])
    with pytest.raises(rppgkit.RecordingError, match="damaged"):
        times_s("a.ts")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", {"movflags": "frag_keyframe+empty_moov"}),
        ("a.mkv", {"live": "1"}),
        ("a.ts", {}),
    ],
)
def test_an_interrupted_recording_is_measured_with_a_warning(frames, name, options):
    path = write_video(Path(name), frames, codec=H264, **options)
    assert len(times_s(path)) == 300
    cut_off(path, 0.93)
    result = reads_72(path, **NO_FACE)
    assert 8.5 < result.duration_s < 9.5
    [warning] = result.warnings
    assert "Only the first" in warning
    assert "cut off" in warning
    with pytest.raises(rppgkit.RecordingError, match="cut off"):  # as a dataset run reads it
        times_s(path)


def pq_signal(light):
    """SMPTE ST 2084, with white at 203 cd/m²."""
    power = (light * 203 / 10_000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def hlg_signal(light):
    """BT.2100, with white at 75%."""
    scene = 0.265 * light ** (1 / 1.2)
    upper = 0.17883277 * np.log((12 * scene - 0.28466892).clip(1e-6)) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), upper)


def write_hdr(frames, curve, code, gain=1, keeps_colour=True):
    to_bt2020 = [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]]
    with av.open("hdr.mp4", "w") as container:
        stream = container.add_stream("libx264", 30, options=H264[2])
        stream.height, stream.width, stream.pix_fmt = *frames[0].shape[:2], "yuv420p10le"
        context = stream.codec_context
        context.color_trc, context.color_primaries, context.colorspace = code, 9, 9
        for index, image in enumerate(frames):
            light = cv2.transform((image / np.float32(255)) ** 2.4, gain * np.array(to_bt2020))
            red, green, blue = cv2.split(curve(light))
            luma = 0.2627 * red + 0.6780 * green + 0.0593 * blue
            if keeps_colour or not index:
                chroma = ((blue - luma) / 1.8814, (red - luma) / 1.4746)
            halved = (cv2.resize(c, None, fx=0.5, fy=0.5) for c in chroma)
            planes = [64 + 876 * luma, *(512 + 896 * c for c in halved)]
            frame = av.VideoFrame(stream.width, stream.height, "yuv420p10le")
            for plane, levels in zip(frame.planes, planes, strict=True):
                rows = np.frombuffer(plane, np.uint16).reshape(plane.height, -1)
                rows[:, : plane.width] = np.rint(levels)
            frame.pts, frame.time_base = index, Fraction(1, 30)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return "hdr.mp4"


@pytest.mark.parametrize(("curve", "code"), [(pq_signal, 16), (hlg_signal, 18)])
def test_hdr_has_the_colours_and_the_pulse_of_ordinary_video(frames, curve, code):
    [picture] = pictures(write_hdr(0.8 * frames[:1], curve, code)) / 257
    assert picture[CHEEK].mean((0, 1)) == pytest.approx(0.8 * frames[0][CHEEK].mean((0, 1)), abs=3)
    assert reads_72(write_hdr(frames, curve, code)).warnings == ()


def test_hdr_whose_codec_dropped_the_colour_is_not_blamed_on_a_lamp(frames):
    [warning] = reads_72(write_hdr(frames, pq_signal, 16, 0.3, keeps_colour=False)).warnings
    assert "measured as grey" in warning
    assert "lamp" not in warning


def test_a_bright_hdr_face_is_not_burnt_out(frames):
    [picture] = pictures(write_hdr(frames[:1], pq_signal, 16, gain=5)) / 257
    red, green, _ = picture[CHEEK].mean((0, 1))
    own_red, own_green, _ = frames[0][CHEEK].mean((0, 1))
    assert red / green == pytest.approx(own_red / own_green, abs=0.03)


def test_the_stream_with_the_face_is_measured(frames):
    screen = np.tile(wall_frames(20), (1, 2, 2, 1))
    assert reads_72(write_streams("a.mkv", screen, frames), **NO_FACE).warnings == ()


@pytest.mark.parametrize("other", ["photograph", "grey"])
def test_of_two_faces_the_live_one_in_colour_is_taken(frames, other):
    larger = frames[:20].repeat(2, axis=1).repeat(2, axis=2)
    first = larger[[0] * 20] if other == "photograph" else larger[..., [1, 1, 1]]
    path = write_streams("a.mkv", first, frames[:20])
    frame = next(rppgkit.open_frames(path).frames())
    assert frame.rgb().shape == frames[0].shape
    assert "stream 1 is measured" in frame.warning
    assert "-map 0:0" in frame.warning


def test_cover_art_is_no_video(cli, frames):
    def write(path, n_frames):
        with av.open(path, "w") as container:
            cover, sound = container.add_stream("png", 30), container.add_stream("aac", 8000)
            cover.height, cover.width, cover.pix_fmt = *frames[0].shape[:2], "rgb24"
            cover.disposition = av.stream.Disposition.attached_pic.value
            video = n_frames and container.add_stream("libx264", 30, options=H264[2])
            if video:
                video.height, video.width = frames[0].shape[:2]
            container.mux(cover.encode(av.VideoFrame.from_ndarray(frames[0], "rgb24")))
            container.mux(cover.encode())
            silence = av.AudioFrame.from_ndarray(np.zeros((2, 2048), "f4"), "fltp", "stereo")
            silence.sample_rate = 8000
            container.mux([*sound.encode(silence), *sound.encode()])
            for image in wall_frames(n_frames):
                container.mux(video.encode(av.VideoFrame.from_ndarray(image, "rgb24")))
            container.mux(video.encode() if video else [])
        return path

    assert len(times_s(write("film.mp4", 12))) == 12
    cli("estimate", write("song.mp4", 0)).refuses("there is no video in it")
