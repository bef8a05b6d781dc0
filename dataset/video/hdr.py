"""HDR video (ITU-R BT.2100), brought to the colours of ordinary video.

The methods and the checks know the colour of blood as BT.709 shows it. In BT.2020's primaries, and
under the PQ or HLG curve, the same pulse changes red almost as much as green.
"""

from functools import cache

import av
import cv2
import numpy as np

# The codes of ITU-T H.273.
_PQ, _HLG = 16, 18
_BT709, _DISPLAY_P3 = 1, 12
_BT2020_TO_BT709 = [
    [1.6605, -0.5876, -0.0728],
    [-0.1246, 1.1329, -0.0083],
    [-0.0182, -0.1006, 1.1187],
]
_TO_BT709 = {
    _BT709: np.eye(3),
    _DISPLAY_P3: np.array([[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0983]]),
}
# The signal of a white sheet of paper, by BT.2408.
_WHITE = {_PQ: 0.58, _HLG: 0.75}
# HLG holds the scene's light, which a display first raises to the power of 1.2.
_GAMMA = {_PQ: 2.4, _HLG: 2.0}
# Above this share of white, highlights are compressed and not cut off.
_KNEE = 0.8
_LEVELS = 0xFFFF
# In whites. The square root of the light up to here is a table's index.
_BRIGHTEST = 16.0


def is_hdr(frame: av.VideoFrame) -> bool:
    return frame.color_trc in _WHITE


class ToneMap:
    """One curve for a whole video, since one that followed the picture would add a rhythm."""

    def __init__(self, first: av.VideoFrame) -> None:
        self._curve = int(first.color_trc)
        light = _light(self._curve)
        sample = first.reformat(64, 64, "rgb48le", threads=1).to_ndarray()
        # A scene that is graded brighter than usual is turned down, to stay below the knee.
        usual_white = light[round(_WHITE[self._curve] * _LEVELS)]
        white = max(usual_white, np.quantile(light[sample.astype(int)], 0.95) / _KNEE)
        matrix = _TO_BT709.get(first.color_primaries, np.array(_BT2020_TO_BT709))
        self._matrix = matrix / (white * _BRIGHTEST)

    def __call__(self, image: np.ndarray) -> np.ndarray:
        """From and to RGB in uint16."""
        shares = cv2.transform(_light(self._curve).take(image), self._matrix)
        roots = cv2.sqrt(shares.clip(0, 1, out=shares))
        return _signal(self._curve).take((roots * _LEVELS + 0.5).astype(np.uint16))


@cache
def _light(curve: int) -> np.ndarray:
    """For each 16-bit signal, its light as a share of the most that the curve holds."""
    signal = np.linspace(0, 1, _LEVELS + 1)
    if curve == _PQ:
        root = signal ** (32 / 2523)
        light = ((root - 107 / 128).clip(0) / (2413 / 128 - 2392 / 128 * root)) ** (8192 / 1305)
    else:
        upper = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
        light = np.where(signal <= 0.5, signal**2 / 3, upper)
    return light.astype(np.float32)


@cache
def _signal(curve: int) -> np.ndarray:
    light = _BRIGHTEST * np.linspace(0, 1, _LEVELS + 1) ** 2
    excess = (light - _KNEE).clip(0) / (1 - _KNEE)
    light = light.clip(max=_KNEE) + (1 - _KNEE) * excess / (1 + excess)
    return np.rint(_LEVELS * light ** (1 / _GAMMA[curve])).astype(np.uint16)
