"""Cutting crops of several sizes and settings from one pass over a video."""

import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from queue import SimpleQueue

from rppgkit.core.config.data import Data
from rppgkit.core.errors import InputError, RecordingError
from rppgkit.core.names import digest
from rppgkit.dataset.cache.crop_tier import cached_crops, crop_folder
from rppgkit.dataset.recording import Recording
from rppgkit.dataset.video import Frame, FrameSource

# What a reader asks for.
_START, _NEXT, _NOTHING = "a new pass", "the next frame", "nothing more"


def cache_crops_together(views: Sequence[tuple[Recording, Data]]) -> None:
    """One recording under several settings. Any fault is left for whoever needs those crops."""
    by_video: dict[str, tuple[FrameSource, list[Callable[[FrameSource], object]]]] = {}
    for recording, data in views:
        with suppress(InputError, OSError):
            video = recording.open_frames()
            entry = crop_folder(data).entry(recording.id, video.fingerprint())
            tasks = by_video.setdefault(digest(video.fingerprint()), (video, []))[1]
            tasks.append(partial(cached_crops, entry, data=data))
    for video, tasks in by_video.values():
        read_together(video, tasks)


def read_together(video: FrameSource, tasks: Sequence[Callable[[FrameSource], object]]) -> None:
    """Each task reads the video as if alone, and a pass is decoded once for all who want one."""

    @cache
    def first_frame() -> list[Frame]:
        with closing(video.frames()) as frames:
            return list(map(_converted_once, islice(frames, 1)))

    readers = [_Reader(video, first_frame, task) for task in tasks]
    while reading := [reader for reader in readers if reader.wish == _START]:
        ending: Exception | None = None
        try:
            with closing(video.frames()) as frames:
                for frame in map(_converted_once, islice(frames, 1, None)):
                    reading = [reader for reader in reading if reader.give(frame) == _NEXT]
                    if not reading:
                        break
        except Exception as error:  # each reader meets it, as it would alone
            ending = error
        for reader in reading:
            reader.give(ending)


def _converted_once(frame: Frame) -> Frame:
    return replace(frame, rgb=cache(frame.rgb), planes=frame.planes and cache(frame.planes))


class _Reader:
    """A frame source whose task has a thread. Only one runs at a time, as detectors are shared."""

    def __init__(
        self,
        video: FrameSource,
        first_frame: Callable[[], list[Frame]],
        task: Callable[[FrameSource], object],
    ) -> None:
        self.name, self.has_clock = video.name, video.has_clock
        self._video, self._first_frame, self._n_passes = video, first_frame, 0
        self._wishes: SimpleQueue[str] = SimpleQueue()
        self._answers: SimpleQueue[Frame | Exception | None] = SimpleQueue()
        threading.Thread(target=self._run, args=[task], daemon=True).start()
        self.wish = self._wishes.get()

    def give(self, answer: Frame | Exception | None) -> str:
        """Let the task run until its next wish."""
        self._answers.put(answer)
        self.wish = self._wishes.get()
        return self.wish

    def fingerprint(self) -> object:
        return self._video.fingerprint()

    def frames(self) -> Generator[Frame, None, None]:
        # A look for the face mostly ends at the first frame, and must not cost a place in the pass.
        yield from self._first_frame()
        self._n_passes += 1
        own_pass, wish = self._n_passes, _START
        while own_pass == self._n_passes:
            self._wishes.put(wish)
            answer, wish = self._answers.get(), _NEXT
            if isinstance(answer, Exception):
                raise answer
            if answer is None:
                return
            yield answer
        raise RecordingError(f"{self.name}: two passes at once cannot share their frames.")

    def _run(self, task: Callable[[FrameSource], object]) -> None:
        try:
            with suppress(Exception):
                task(self)
        finally:
            self._wishes.put(_NOTHING)
