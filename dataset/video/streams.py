"""Which of a file's video streams is measured: a screen recorder or a phone may store several."""

from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path

import av
import cv2
import numpy as np
from av.container import InputContainer
from av.stream import Disposition

from rppgkit.core.errors import RecordingError
from rppgkit.dataset.video.decoding import decode, open_container
from rppgkit.dataset.video.frames import check_frame_size
from rppgkit.dataset.video.images import eight_bit
from rppgkit.dataset.video.pictures import PictureConverter

_STILLS = Disposition.attached_pic | Disposition.timed_thumbnails
_LOOKS, _FRAMES_APART = 10, 15
# In levels. A codec leaves less colour than this in a grey picture.
_GREY = 2.0


def choose_stream(path: Path) -> tuple[int, str]:
    """The stream's index in the file, and a warning where another could have been meant."""
    with open_container(path) as container:
        indices = [stream.index for stream in _videos(container)]
    if not indices:
        raise RecordingError(f"{path}: there is no video in it. Give a video file.")
    if len(indices) == 1:
        return indices[0], ""
    merits = {index: merit for index in indices if (merit := _merit(path, index))}
    chosen = max(merits, key=merits.__getitem__, default=indices[0])
    if len(merits) < 2:
        return chosen, ""
    other = next(index for index in merits if index != chosen)
    return chosen, (
        f"{len(merits)} video streams show a face, and stream {chosen} is measured. For another, "
        f"copy it out, as in: ffmpeg -i VIDEO -map 0:{other} -c copy face.mkv"
    )


def _videos(container: InputContainer) -> list[av.VideoStream]:
    """Without cover art, and with FFmpeg's own choice first."""
    best = container.streams.best("video")
    videos = [
        stream
        for stream in container.streams.video
        if stream.codec_context is not None and not stream.disposition & _STILLS
    ]
    return sorted(videos, key=lambda stream: best is None or stream.index != best.index)


def _merit(path: Path, index: int) -> tuple[bool, bool, float] | None:
    """None with no face. One that changes goes before a photograph, and colour before size."""
    from rppgkit.dataset.faces.finders import finder_for  # which imports this package

    finder, face, converter = finder_for("MediaPipe"), None, None
    with suppress(RecordingError), open_container(path) as container:
        stream = next(video for video in container.streams.video if video.index == index)
        check_frame_size(path, stream.width, stream.height)
        frames = decode(path, container, stream)
        for frame in islice(frames, 0, _LOOKS * _FRAMES_APART, _FRAMES_APART):
            converter = converter or PictureConverter(frame)
            image = converter.rgb(frame)
            if face := max(finder.search(image), key=lambda found: found.width_px, default=None):
                break
        if not (face and converter):
            return None
        crops = [face.box.cut(converter.rgb(later)) for later in islice(frames, _FRAMES_APART)]
        changes = [cv2.norm(eight_bit(a), eight_bit(b)) for a, b in pairwise(crops)]
        has_colour = np.ptp(eight_bit(face.box.cut(image)), axis=2).mean() > _GREY
        return sum(map(bool, changes)) > _FRAMES_APART / 4, bool(has_colour), face.width_px
    return None
