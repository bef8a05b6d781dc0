"""Videos and labels with a planted pulse, made without any of the product's code."""

from fractions import Fraction
from functools import cache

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


def face_frames(times_s, bpm, depth=0.02, noise=1.5, white=255):
    picture, skin = portrait()
    random = np.random.default_rng(round(bpm))
    change = -depth * BLOOD * skin * picture
    frames = np.empty((len(times_s), *picture.shape), np.uint8 if white == 255 else np.uint16)
    for frame, blood in zip(frames, beat(times_s, bpm).astype(np.float32), strict=True):
        grain = noise * random.standard_normal(picture.shape, np.float32)
        frame[:] = np.rint((picture + blood * change + grain).clip(0, 255) * (white / 255))
    return frames


def wall_frames(n_frames):
    return np.random.default_rng(0).integers(118, 123, (n_frames, 144, 128, 3), np.uint8)


def write_video(path, frames, fps=30, times_s=None, codec=None, rotation=0, **container_options):
    """`times_s` gives each frame its own timestamp. `codec` is (name, pixel format, options)."""
    path.parent.mkdir(parents=True, exist_ok=True)
    name, pixel_format, options = codec or CODECS[path.suffix.lower()]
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
