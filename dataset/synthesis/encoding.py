"""Frames into a video file, or through a codec and back."""

from collections.abc import Generator, Iterable, Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
from av.video.codeccontext import VideoCodecContext

from rppgkit.core.files.writing import atomic_write
from rppgkit.dataset.video import Frame

LOSSLESS, H264 = ("ffv1", "bgr0"), ("libx264", "yuv420p")
# Without it, x264 gives another picture each time on a processor with AVX-512.
_X264_OPTIONS = {"x264-params": "cpu-independent=1"}
_CONTAINERS = {".avi": "avi", ".mkv": "matroska", ".mp4": "mp4"}


def write_video(
    path: Path,
    frames: Iterable[Frame],
    fps: float,
    codec: tuple[str, str] = LOSSLESS,
    crf: float = 0,
    preset: str = "veryfast",
) -> None:
    """`codec` is a name and a pixel format. Only an .mkv keeps uneven times."""
    rate = Fraction(fps).limit_denominator(1001)
    tick = Fraction(1, 1000) if path.suffix == ".mkv" else 1 / rate
    with atomic_write(path) as file, av.open(file, "w", _CONTAINERS[path.suffix]) as container:
        stream = container.add_stream(codec[0], rate)
        assert isinstance(stream, av.VideoStream)
        for picture in _pictures(frames, stream.codec_context, tick, codec[1], crf, preset):
            container.mux(stream.encode(picture))
        container.mux(stream.encode())


def through_h264(
    frames: Iterable[Frame], fps: float, crf: float, preset: str = "veryfast"
) -> Generator[Frame, None, None]:
    """What `write_video` would leave of evenly spaced frames."""
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.framerate = rate = Fraction(fps).limit_denominator(1001)
    decoder.thread_count = 1
    pictures = chain(_pictures(frames, encoder, 1 / rate, H264[1], crf, preset), [None])
    packets = chain((packet for picture in pictures for packet in encoder.encode(picture)), [None])
    converter = av.video.reformatter.VideoReformatter()
    for index, found in enumerate(found for packet in packets for found in decoder.decode(packet)):
        rgb = converter.reformat(found, format="rgb24", threads=1)
        yield Frame(index / fps, rgb.to_ndarray, is_key=found.key_frame)


def _pictures(
    frames: Iterable[Frame],
    encoder: VideoCodecContext,
    tick: Fraction,
    pixel_format: str,
    crf: float,
    preset: str,
) -> Iterator[av.VideoFrame]:
    converter, stamp = av.video.reformatter.VideoReformatter(), -1
    for index, frame in enumerate(frames):
        image = frame.rgb()
        is_deep = image.dtype.itemsize > 1
        if not index:
            encoder.height, encoder.width = image.shape[:2]
            encoder.pix_fmt, encoder.time_base = "gbrp16le" if is_deep else pixel_format, tick
            encoder.thread_count = 1  # with more, the output would depend on the machine
            if crf:
                encoder.options = {"crf": f"{crf:.1f}", "preset": preset, **_X264_OPTIONS}
        picture = av.VideoFrame.from_ndarray(image.copy(), "rgb48le" if is_deep else "rgb24")
        picture = converter.reformat(picture, format=encoder.pix_fmt, threads=1)
        picture.pts = stamp = max(stamp + 1, round(frame.time_s / tick))
        picture.time_base = tick
        yield picture
