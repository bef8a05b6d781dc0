"""Videos and labels with a planted pulse, made without any of the product's code."""

import os
import pickle
from fractions import Fraction
from functools import cache
from pathlib import Path

import av
import cv2
import numpy as np
from skimage import data

BLOOD = np.array([0.33, 0.77, 0.53], np.float32)
CODECS = {
    ".avi": ("rawvideo", "bgr24", {}),
    ".mkv": ("ffv1", "bgr0", {}),
    ".mov": ("libx264", "yuv444p", {"crf": "4", "preset": "veryfast"}),
    ".mp4": ("libx264", "yuv420p", {"crf": "4", "preset": "veryfast"}),
    ".webm": ("libvpx-vp9", "yuv420p", {"lossless": "1", "deadline": "realtime", "cpu-used": "8"}),
}


def clock(seconds=10, fps=30):
    return np.arange(round(seconds * fps)) / fps


def beat(times_s, bpm):
    return np.sin(2 * np.pi * bpm / 60 * np.asarray(times_s))


def ecg(times_s, bpm):
    """A narrow R peak and a broad T wave at each beat, on a wandering baseline."""
    since_s = (times_s + 0.1) % (60 / bpm) - 0.1
    waves = np.exp(-((since_s / 0.012) ** 2)) + 0.3 * np.exp(-(((since_s - 0.2) / 0.05) ** 2))
    return 1000 * waves + 200 * np.sin(times_s)


@cache
def portrait():
    """A face in 128 x 144 pixels, and a soft mask of its skin."""
    picture = cv2.resize(
        data.astronaut()[16:216, 136:314], (128, 144), interpolation=cv2.INTER_AREA
    )
    y, x = np.mgrid[:144, :128]
    skin = np.clip(3 * (1.2 - np.hypot((x - 63) / 30, (y - 74) / 38)), 0, 1)
    return picture.astype(np.float32), skin[..., None].astype(np.float32)


def known_beats(seconds, bpm=70, breaths_per_minute=15, swing_ms=40, scatter_ms=15, slow_ms=0):
    """Beat times that swing with the breath, and by `slow_ms` every 10 s."""
    random, beats_s = np.random.default_rng(bpm), [-2.0]
    while beats_s[-1] < seconds + 1:
        swings_ms = swing_ms * beat(beats_s[-1], breaths_per_minute) + slow_ms * beat(
            beats_s[-1], 6
        )
        beats_s.append(beats_s[-1] + 60 / bpm + (swings_ms + scatter_ms * random.normal()) / 1000)
    return np.array(beats_s)


def ppg(times_s, beats_s, notch=0.35):
    """A quick rise at each beat, a slow fall, and a dicrotic wave."""
    since_s = (times_s[:, None] - beats_s).clip(0) / 0.07
    waves = since_s**2 * np.exp(2 - since_s) / 4 + notch * np.exp(-(((since_s - 6.5) / 1.3) ** 2))
    return 2 * (waves.sum(axis=1) - 0.5)


@cache
def _grain():
    return np.random.default_rng(0).standard_normal(1 << 22, np.float32)


def face_frames(times_s, bpm, depth=0.02, noise=1.5, white=255, wave=None, tone=1.0):
    """`wave` takes the place of a sine at `bpm`. `tone` darkens the skin."""
    picture, skin = portrait()
    picture = picture * (1 + skin * (np.float32(tone) - 1))
    wave = beat(times_s, bpm) if wave is None else wave
    random = np.random.default_rng(round(bpm))
    change = -depth * BLOOD * skin * picture
    frames = np.empty((len(times_s), *picture.shape), np.uint8 if white == 255 else np.uint16)
    # Each frame takes its own stretch of one long draw, which costs far less than a new draw.
    starts = random.choice(len(_grain()) - picture.size, len(frames), replace=False)
    scale, kind = white / 255, cv2.CV_8U if white == 255 else cv2.CV_16U
    for frame, blood, start in zip(frames, wave.astype(np.float32), starts, strict=True):
        grain = _grain()[start : start + picture.size].reshape(picture.shape)
        clean = np.float32(picture + blood * change)
        frame[:] = cv2.addWeighted(clean, scale, grain, noise * scale, 0, dtype=kind)
    return frames


def moving(frames, reach_px=10, degrees=8):
    """A head that sways and tilts, with room around it."""
    for index, frame in enumerate(frames):
        wide = np.pad(frame, ((16, 16), (24, 24), (0, 0)), mode="edge")
        pose = cv2.getRotationMatrix2D((88, 150), degrees * beat(index / 30, 13), 1)
        pose[:, 2] += reach_px * beat(index / 30, 19), reach_px / 3 * beat(index / 30, 31)
        yield cv2.warpAffine(wide, pose, (176, 176), borderMode=cv2.BORDER_REPLICATE)


def save_outputs(waves, label_type="Raw", protocol=None, fs=30):
    """A toolbox pickle of {recording: (pulse, label)}, its chunks stored out of order."""

    def chunked(wave):
        pieces = np.array_split(np.float32(wave)[:, None], 12)
        return {k: pieces[k] for k in sorted(range(12), key=str)}

    content = {
        "predictions": {name: chunked(pulse) for name, (pulse, _) in waves.items()},
        "labels": {name: chunked(label) for name, (_, label) in waves.items()},
        "label_type": label_type,
        "fs": fs,
    }
    path = Path("net_outputs.pickle")
    path.write_bytes(pickle.dumps(content, protocol))
    return path


def wall_frames(n_frames):
    return np.random.default_rng(0).integers(118, 123, (n_frames, 144, 128, 3), np.uint8)


def write_video(path, frames, fps=30, times_s=None, codec=None, rotation=0, **container_options):
    """`times_s` gives each frame its own timestamp. `codec` is (name, pixel format, options)."""
    path.parent.mkdir(parents=True, exist_ok=True)
    name, pixel_format, options = codec or CODECS[path.suffix.lower()]
    if name == "libx264":  # or with AVX-512, each run would get another video
        options = {**options, "x264-params": "cpu-independent=1"}
    rate = Fraction(fps).limit_denominator(1001)
    tick = 1 / rate if times_s is None else Fraction(1, 1000)
    with av.open(str(path), "w", options=container_options) as container:
        stream = container.add_stream(name, rate, options=options)
        stream.height, stream.width = frames[0].shape[:2]
        stream.pix_fmt = pixel_format
        stream.codec_context.time_base = tick
        if rotation:
            stream.set_display_rotation(rotation)
        for index, image in enumerate(frames):
            layout = "rgb24" if image.dtype == np.uint8 else "rgb48le"
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(image), layout)
            frame.pts = index if times_s is None else round(times_s[index] * 1000)
            frame.time_base = tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def write_ground_truth(folder, ppg, times_s):
    np.savetxt(folder / "ground_truth.txt", [ppg, np.full(len(ppg), 1.0), times_s], "%16.7e", "")


def write_gtdump(folder, ppg, times_s):
    columns = [1000 * times_s, np.full(len(ppg), 70), np.full(len(ppg), 97), 50 + 40 * ppg]
    np.savetxt(folder / "gtdump.xmp", np.rint(columns).T, "%d", ",")


def write_ubfc_subject(folder, bpm=72, seconds=10, fps=30, name="vid.avi", frames=None):
    times_s = clock(seconds, fps)
    write_video(folder / name, face_frames(times_s, bpm) if frames is None else frames, fps)
    write_ground_truth(folder, beat(times_s, bpm), times_s)


def cut_off(path, share=0.7):
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])


class MakesAFolder:
    def __reduce__(self):
        return os.mkdir, ("ran",)


def reference_clip(seed, n_frames, side):
    """The input for which other projects' models have reference outputs."""
    random, times_s = np.random.RandomState(seed), np.arange(n_frames) / 30
    base = random.uniform(60, 200, (side, side, 3))
    noise = random.standard_normal((n_frames, side, side, 3))
    swing = np.sin(2 * np.pi * 1.2 * times_s)[:, None, None, None] * [0.3, 0.8, 0.5]
    return np.rint(base * (1 + 0.01 * swing) + noise).astype(np.uint8)
