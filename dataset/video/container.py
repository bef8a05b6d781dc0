"""Video files, decoded by FFmpeg through PyAV."""

import re
from collections.abc import Generator, Iterator
from functools import partial
from pathlib import Path

import av
import cv2
import numpy as np
from av.container import InputContainer
from av.video.reformatter import VideoReformatter

from rppgkit.core.errors import InputError, RecordingError
from rppgkit.core.names import natural_key
from rppgkit.dataset.video.frames import FileSource, Frame, check_frame_size

VIDEO_NAME = re.compile(
    r".+\.(3gp|asf|avi|flv|m2ts|m4v|mkv|mov|mp4|mpe?g|mts|mxf|nut|ogv|ts|webm|wmv|y4m)", re.I
)

# Headers round, and count the last frame's time differently.
_END_TOLERANCE_S = 0.5
# What a writer that cannot seek leaves in an AVI's header.
_UNKNOWN_COUNT = 1 << 30
_FETCH_AGAIN = "Copy or download it again."


def videos_in(path: Path) -> list[Path]:
    """The file itself, or the videos at any depth of the folder."""
    found = (p for p in path.rglob("*") if VIDEO_NAME.fullmatch(p.name) and p.name[0] != ".")
    videos = [path] if path.is_file() else sorted(found, key=lambda p: natural_key(str(p)))
    if not videos:
        raise InputError(f"{path}: there is no video. Give one, or a folder of them.")
    return videos


class VideoFile(FileSource):
    @property
    def has_clock(self) -> bool:
        with self._open() as container:
            return _has_clock(container)

    def frames(self) -> Generator[Frame, None, None]:
        # One converter for all frames: setting one up costs more than using it.
        converter = VideoReformatter()
        with self._open() as container:
            stream = self._video_stream(container)
            # A worker sets its share of the cores once, in OpenCV, and the decoder follows.
            stream.thread_count = cv2.getNumThreads()
            stream.thread_type = "AUTO"
            first_size, has_clock = None, _has_clock(container)
            for index, frame in enumerate(self._decode(container, stream)):
                check_frame_size(self.path, frame.width, frame.height)
                first_size = first_size or (frame.width, frame.height)
                is_stamped = has_clock and frame.pts is not None
                time_s = frame.time if is_stamped else index / self.required_fps()
                assert time_s is not None
                rgb = partial(_upright_rgb, frame, converter, first_size)
                yield Frame(time_s, rgb, is_key=frame.key_frame)

    def _open(self) -> InputContainer:
        try:
            # An absolute path cannot be taken for a URL, and a playlist may not name one.
            return av.open(
                str(self.path.absolute()),
                container_options={"protocol_whitelist": "file"},
                metadata_errors="ignore",
            )
        except av.FFmpegError as error:
            raise RecordingError(
                f"{self.path}: cannot be opened as a video ({error.strerror}). The file is cut "
                f"off, damaged or of another kind. {_FETCH_AGAIN}"
            ) from error

    def _video_stream(self, container: InputContainer) -> av.VideoStream:
        stream = container.streams.best("video")
        if not isinstance(stream, av.VideoStream) or stream.codec_context is None:
            raise RecordingError(f"{self.path}: there is no video in it. Give a video file.")
        check_frame_size(self.path, stream.width, stream.height)
        return stream

    def _decode(self, container: InputContainer, stream: av.VideoStream) -> Iterator[av.VideoFrame]:
        """The stream's frames. FFmpeg ends a cut-off file quietly, so its length is checked."""
        read_s = 0.0
        try:
            for packet in container.demux():
                stamp = packet.dts if packet.pts is None else packet.pts
                if stamp is not None and packet.time_base:
                    end_s = float((stamp + (packet.duration or 0)) * packet.time_base)
                    read_s = max(read_s, end_s)
                if packet.stream.index != stream.index:
                    continue
                if packet.is_corrupt:
                    raise self._damaged(read_s)
                for frame in stream.decode(packet):
                    if frame.is_corrupt:
                        raise self._damaged(read_s)
                    yield frame
        except av.FFmpegError as error:
            raise self._damaged(read_s) from error
        declared_s = _declared_duration_s(container, stream)
        if read_s < declared_s - _END_TOLERANCE_S:
            raise RecordingError(
                f"{self.path}: the file is cut off: it ends after {read_s:.1f} s of the "
                f"{declared_s:.1f} s that its header states. {_FETCH_AGAIN}"
            )

    def _damaged(self, read_s: float) -> RecordingError:
        return RecordingError(
            f"{self.path}: the file is cut off or damaged near {read_s:.1f} s. {_FETCH_AGAIN}"
        )


def _has_clock(container: InputContainer) -> bool:
    """To a bare stream of pictures, FFmpeg gives 25 frames a second of its own accord."""
    is_bare = av.format.Flags.no_timestamps in av.format.Flags(container.format.flags)
    return not (is_bare or re.search("mjpeg|mpjpeg|image2|_pipe", container.format.name))


def _declared_duration_s(container: InputContainer, stream: av.VideoStream) -> float:
    formats = container.format.name.split(",")
    if "avi" in formats and stream.time_base:
        # FFmpeg shortens an AVI's duration to fit the file's size, but leaves its frame count.
        return float(stream.frames * stream.time_base) if stream.frames < _UNKNOWN_COUNT else 0.0
    if "mov" in formats or "matroska" in formats:
        return (container.duration or 0) / av.time_base
    return 0.0  # other containers state none, or one guessed from the bit rate


def _upright_rgb(
    frame: av.VideoFrame, converter: VideoReformatter, size: tuple[int, int]
) -> np.ndarray:
    is_deep = frame.format.components[0].bits > 8
    if frame.format.name == "bgr24" and (frame.width, frame.height) == size:
        image = frame.to_ndarray()[..., ::-1]  # a view: only the face is ever copied
    else:
        pixel_format = "rgb48le" if is_deep else "rgb24"
        image = converter.reformat(frame, *size, format=pixel_format, threads=1).to_ndarray()
    return np.rot90(image, round(frame.rotation / 90)) if frame.rotation else image
