"""The speed of the generator and of a stream. Exits with 1 if a target is missed."""

import time
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, islice

import cv2
from threadpoolctl import threadpool_limits

import rppgkit
from rppgkit.core.config.synthetic import Synthetic
from rppgkit.dataset.synthesis.face_video import FaceVideo
from rppgkit.dataset.synthesis.motion import Motion
from rppgkit.dataset.synthesis.pulse import Pulse
from rppgkit.dataset.synthesis.subjects import draw_subjects
from rppgkit.live.overlay import as_jpeg, shown_frame

FPS, N_CORES = 30, 2
LEAST_DRAWN_FPS = 1000
CLIPS = Synthetic(
    subjects=48,
    duration_s=10,
    size=(72,),
    face_width=(0.63,),
    variety=True,
    motion=("talking", "rotation", "exercise"),
    light_drift=(0.005,),
)


def draw(video: FaceVideo) -> int:
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        return sum(frame.rgb().size > 0 for frame in video.frames())


def drawn_fps() -> float:
    """With the start of the processes."""
    started_s = time.perf_counter()
    with ProcessPoolExecutor(N_CORES) as pool:
        n_frames = sum(pool.map(draw, draw_subjects(CLIPS, FPS)))
    return n_frames / (time.perf_counter() - started_s)


def streamed_fps() -> float:
    """All that `live` does for a minute of 640x480, in one thread."""
    video = FaceVideo(Pulse(72), 20, size_wh=(640, 480), motion=Motion("sitting", 0.3))
    images = [frame.rgb() for frame in video.frames()]
    stream, started_s = rppgkit.Stream(), time.perf_counter()
    for index, image in enumerate(islice(cycle(images + images[::-1]), 60 * FPS)):
        reading = stream.push(image, index / FPS)
        if index % 2:
            as_jpeg(shown_frame(image, "patches", stream.scanner.face, stream.scanner.sampler))
    if abs((reading.hr_bpm or 0) - 72) > 3:
        raise SystemExit("The stream did not find the planted rate.")
    return 60 * FPS / (time.perf_counter() - started_s)


def main() -> int:
    drawn, streamed = drawn_fps(), streamed_fps()
    print(f"Moving 72x72 clips: {drawn:.0f} frames a second, at least {LEAST_DRAWN_FPS}")
    print(
        f"A stream of 640x480: {streamed:.0f} frames a second, {streamed / FPS:.1f} times real time"
    )
    return int(drawn < LEAST_DRAWN_FPS or streamed < FPS)


if __name__ == "__main__":
    raise SystemExit(main())
