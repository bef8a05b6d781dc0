"""Lazy frame sources: video files, folders of images and .npy arrays."""

import os
from pathlib import Path

from rppgkit.core.errors import RecordingError
from rppgkit.dataset.video.array_file import ArrayFile
from rppgkit.dataset.video.container import VideoFile
from rppgkit.dataset.video.frames import Frame, FrameSource
from rppgkit.dataset.video.image_folder import ImageFolder, is_image

__all__ = ["Frame", "FrameSource", "open_frames"]


def open_frames(path: str | os.PathLike[str], fps: float | None = None) -> FrameSource:
    """Open a video lazily. Each of its `frames()` has `time_s`, and `rgb()` for its picture.

    Args:
        path: A video file, a folder of images or a .npy file.
        fps: The frame rate, which is used only where the frames carry no times.
    """
    path = Path(path)
    if not path.exists():
        raise RecordingError(f"{path}: there is no such file or folder. Check the path.")
    if path.is_file() and path.stat().st_size == 0:
        raise RecordingError(f"{path}: the file is empty. Copy or download it again.")
    if path.is_file() and is_image(path):
        raise RecordingError(
            f"{path}: one image holds no pulse. Give a video, or a folder of frames."
        )
    if not path.is_dir() and path.suffix.lower() != ".npy":
        return VideoFile(path, fps)
    source = ImageFolder if path.is_dir() else ArrayFile
    return source(path, fps)
