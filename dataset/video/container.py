"""Video files, decoded by FFmpeg through PyAV."""

import re
from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from pathlib import Path

import av
from av.container import InputContainer

from rppgkit.core.errors import InputError
from rppgkit.core.names import natural_key
from rppgkit.dataset.video.decoding import decode, open_container
from rppgkit.dataset.video.frames import FileSource, Frame, check_frame_size
from rppgkit.dataset.video.hdr import is_hdr
from rppgkit.dataset.video.pictures import PictureConverter
from rppgkit.dataset.video.streams import choose_stream

VIDEO_NAME = re.compile(
    r".+\.(3gp|asf|avi|flv|m2ts|m4v|mkv|mov|mp4|mpe?g|mts|mxf|nut|ogv|ts|webm|wmv|y4m)", re.I
)

# Stamps that are merely out of order go back by less.
_RESTART_S = 0.5
_RESTARTED = (
    "The file's timestamps start again, as in segments that were joined. They are assumed to "
    "follow each other with no pause. If they do not, give them one at a time."
)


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
        with open_container(self.path) as container:
            return _has_clock(container)

    @property
    def is_hdr(self) -> bool:
        with open_container(self.path) as container:
            return any(
                map(is_hdr, islice(decode(self.path, container, self._stream(container)), 1))
            )

    def frames(self) -> Generator[Frame, None, None]:
        with open_container(self.path) as container:
            frames = self._frames(container)
            may_restart = av.format.Flags.ts_discont in av.format.Flags(container.format.flags)
            yield from _on_one_clock(frames) if may_restart else frames

    @cached_property
    def _choice(self) -> tuple[int, str]:
        return choose_stream(self.path)

    def _stream(self, container: InputContainer) -> av.VideoStream:
        stream = next(video for video in container.streams.video if video.index == self._choice[0])
        check_frame_size(self.path, stream.width, stream.height)
        return stream

    def _frames(self, container: InputContainer) -> Iterator[Frame]:
        stream, warning = self._stream(container), self._choice[1]
        converter, has_clock = None, _has_clock(container)
        for index, frame in enumerate(decode(self.path, container, stream)):
            check_frame_size(self.path, frame.width, frame.height)
            converter = converter or PictureConverter(frame)
            is_stamped = has_clock and frame.pts is not None
            time_s = frame.time if is_stamped else index / self.required_fps()
            assert time_s is not None
            rgb = partial(converter.rgb, frame)
            yield Frame(time_s, rgb, is_key=frame.key_frame, warning="" if index else warning)


def _on_one_clock(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Where a key frame's time goes back, a new segment begins one step after the last frame."""
    shift_s, first_s, latest_s = 0.0, 0.0, 0.0
    for index, frame in enumerate(frames):
        if not index:
            first_s = latest_s = frame.time_s
        elif frame.is_key and index > 1 and frame.time_s + shift_s < latest_s - _RESTART_S:
            shift_s = latest_s + (latest_s - first_s) / (index - 1) - frame.time_s
            frame = replace(frame, warning=_RESTARTED)
        latest_s = max(latest_s, frame.time_s + shift_s)
        yield replace(frame, time_s=frame.time_s + shift_s)


def _has_clock(container: InputContainer) -> bool:
    """To a bare stream of pictures, FFmpeg gives 25 frames a second of its own accord."""
    is_bare = av.format.Flags.no_timestamps in av.format.Flags(container.format.flags)
    return not (is_bare or re.search("mjpeg|mpjpeg|image2|_pipe", container.format.name))
