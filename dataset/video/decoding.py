"""Decoding one stream of a video file, and noticing a file that is not whole."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import av
import cv2
from av.container import InputContainer

from rppgkit.core.errors import RecordingError
from rppgkit.dataset.video.frames import CutOffError

_FETCH_AGAIN = "Copy or download it again."
# Headers round, and count the last frame's time differently.
_END_TOLERANCE_S = 0.5
# What a writer that cannot seek leaves in an AVI's header.
_UNKNOWN_COUNT = 1 << 30
# FFmpeg marks a packet this far ahead of the place where two MPEG-TS segments meet.
_JOIN_PACKETS = 3
_TS_PACKET_BYTES = (188, 192, 204)
# What may follow the last picture of a whole Matroska file: its index, or its tags.
_MATROSKA_ENDINGS = (b"\x1c\x53\xbb\x6b", b"\x12\x54\xc3\x67")
_BLOCK_HEADER_BYTES, _ENDING_BYTES = 64, 4096

_n_threads: ContextVar[int] = ContextVar("decoder threads", default=0)


@contextmanager
def cores_for_decoding() -> Iterator[None]:
    """Take OpenCV's threads for the decoder. On pictures as small as a face, they mostly spin."""
    n_threads = cv2.getNumThreads()
    token = _n_threads.set(n_threads)
    cv2.setNumThreads(1)
    try:
        yield
    finally:
        _n_threads.reset(token)
        if n_threads > 1:  # or another of the caller's threads has taken them, and gives them back
            cv2.setNumThreads(n_threads)


def open_container(path: Path) -> InputContainer:
    try:
        # An absolute path cannot be taken for a URL, and a playlist may not name one.
        return av.open(
            str(path.absolute()),
            container_options={"protocol_whitelist": "file"},
            metadata_errors="ignore",
        )
    except av.FFmpegError as error:
        raise RecordingError(
            f"{path}: cannot be opened as a video ({error.strerror}). The file is cut off, "
            f"damaged or of another kind. {_FETCH_AGAIN}"
        ) from error


def decode(
    path: Path, container: InputContainer, stream: av.VideoStream
) -> Iterator[av.VideoFrame]:
    """The stream's frames. FFmpeg ends a cut-off file quietly, so its end is checked."""
    # A worker sets its share of the cores once, in OpenCV, and the decoder follows.
    stream.thread_count = _n_threads.get() or cv2.getNumThreads()
    stream.thread_type = "AUTO"
    reach = _Reach()
    packets = (p for p in map(reach.note, container.demux()) if p.stream.index == stream.index)
    try:
        for packet, is_damaged in _with_damage(packets, container.format.name == "mpegts"):
            if is_damaged:
                raise _damaged(path, reach)
            for frame in stream.decode(packet):
                if frame.is_corrupt:
                    raise _damaged(path, reach)
                yield frame
    except av.FFmpegError as error:
        raise _damaged(path, reach) from error
    declared_s = _declared_duration_s(container, stream)
    if reach.end_s < declared_s - _END_TOLERANCE_S:
        raise _cut_off(
            path,
            f"the file is cut off: it ends after {reach.end_s:.1f} s of the {declared_s:.1f} s "
            "that its header states",
        )
    if not declared_s and _ends_within_a_packet(path, container, reach.end_byte):
        raise _damaged(path, reach)


class _Reach:
    """How far the file has been read, in any of its streams."""

    def __init__(self) -> None:
        self.end_s, self.end_byte = 0.0, 0

    def note(self, packet: av.Packet) -> av.Packet:
        stamp = packet.dts if packet.pts is None else packet.pts
        if stamp is not None and packet.time_base:
            self.end_s = max(self.end_s, float((stamp + (packet.duration or 0)) * packet.time_base))
        self.end_byte = max(self.end_byte, (packet.pos or 0) + packet.size)
        return packet


def _damaged(path: Path, reach: _Reach) -> CutOffError:
    return _cut_off(path, f"the file is cut off or damaged near {reach.end_s:.1f} s")


def _cut_off(path: Path, problem: str) -> CutOffError:
    return CutOffError(f"{path}: {problem}. {_FETCH_AGAIN}", problem)


def _with_damage(packets: Iterator[av.Packet], may_join: bool) -> Iterator[tuple[av.Packet, bool]]:
    """Each MPEG-TS segment counts its packets anew, which FFmpeg takes for a loss of some.

    A segment begins with a key frame, so the mark is no damage where one follows at once.
    """
    ahead: deque[av.Packet] = deque()

    def judged() -> tuple[av.Packet, bool]:
        is_at_join = may_join and any(packet.is_keyframe for packet in list(ahead)[1:])
        packet = ahead.popleft()
        return packet, packet.is_corrupt and not is_at_join

    for packet in packets:
        ahead.append(packet)
        if len(ahead) > _JOIN_PACKETS * may_join:
            yield judged()
    while ahead:
        yield judged()


def _declared_duration_s(container: InputContainer, stream: av.VideoStream) -> float:
    formats = container.format.name.split(",")
    if "avi" in formats and stream.time_base:
        # FFmpeg shortens an AVI's duration to fit the file's size, but leaves its frame count.
        return float(stream.frames * stream.time_base) if stream.frames < _UNKNOWN_COUNT else 0.0
    if "mov" in formats or "matroska" in formats:
        return (container.duration or 0) / av.time_base
    return 0.0  # other containers state none, or one guessed from the bit rate


def _ends_within_a_packet(path: Path, container: InputContainer, end_byte: int) -> bool:
    """For a file that states no length, as when its recorder died before it could write one."""
    if container.format.name == "mpegts":
        return all(path.stat().st_size % size for size in _TS_PACKET_BYTES)
    if "matroska" not in container.format.name:
        return False
    with path.open("rb") as file:
        file.seek(end_byte)
        rest = file.read(_ENDING_BYTES)
    return len(rest) > _BLOCK_HEADER_BYTES and not any(mark in rest for mark in _MATROSKA_ENDINGS)
