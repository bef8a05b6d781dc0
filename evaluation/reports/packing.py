"""Waveforms and figures in the compact form that a page's scripts read: see data.js."""

import json
import math
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

# A sample is one byte: this multiple of the inverse hyperbolic sine of its z-score. So the quiet
# part of a waveform keeps its detail beside a jolt.
_STEPS, _MISSING = 20, -128
# After compression. No waveform of unit variance needs more.
BYTES_PER_SAMPLE = 0.78


class WaveStore:
    """All waveforms of a page, one after another."""

    def __init__(self) -> None:
        self._samples = bytearray()

    def add(self, wave: np.ndarray, fs_hz: float) -> dict[str, float] | None:
        """Where the page finds it, or None if it is flat. NaN marks a gap."""
        known = wave[np.isfinite(wave)]
        if not known.size or not known.std():
            return None
        steps = np.rint(_STEPS * np.arcsinh((wave - known.mean()) / known.std())).clip(-127, 127)
        place = {"at": len(self._samples), "count": len(wave), "hz": round(fs_hz, 6)}
        self._samples += np.nan_to_num(steps, nan=_MISSING).astype(np.int8).tobytes()
        return place

    def packed(self) -> bytes:
        # Noise has no repeats to look for, and looking would take most of the time.
        packer = zlib.compressobj(strategy=zlib.Z_HUFFMAN_ONLY)
        return packer.compress(self._samples) + packer.flush()


def packed_json(value: Any) -> bytes:
    return zlib.compress(json.dumps(value, separators=(",", ":"), allow_nan=False).encode())


def rounded(values: Iterable[float], decimals: int) -> list[float | None]:
    """For JSON, which has no NaN."""
    numbers = np.fromiter(values, float).round(decimals).tolist()
    return [number if math.isfinite(number) else None for number in numbers]
