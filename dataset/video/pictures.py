"""From a decoder's frames to upright RGB pictures."""

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from rppgkit.dataset.video.hdr import ToneMap, is_hdr
from rppgkit.dataset.video.orientation import Orientation


class PictureConverter:
    """Gives every frame of a stream the size and orientation of the first."""

    def __init__(self, first: av.VideoFrame) -> None:
        # One for all frames: setting one up costs more than using it.
        self._reformatter = VideoReformatter()
        self._size = (first.width, first.height)
        self._orientation = Orientation.of(first)
        self._tone_map = ToneMap(first) if is_hdr(first) else None

    def rgb(self, frame: av.VideoFrame) -> np.ndarray:
        if self._tone_map and is_hdr(frame):
            image = self._tone_map(self._reformatted(frame, "rgb48le"))
        elif frame.format.name == "bgr24" and (frame.width, frame.height) == self._size:
            image = frame.to_ndarray()[..., ::-1]  # a view: only the face is ever copied
        else:
            is_deep = frame.format.components[0].bits > 8
            image = self._reformatted(frame, "rgb48le" if is_deep else "rgb24")
        return self._orientation.shown(image)

    def _reformatted(self, frame: av.VideoFrame, layout: str) -> np.ndarray:
        return self._reformatter.reformat(frame, *self._size, format=layout, threads=1).to_ndarray()
