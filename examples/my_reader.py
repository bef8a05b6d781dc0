"""A reader of your own, for folders that hold `face.avi` and a 100 Hz `finger.txt`.

python examples/my_reader.py    # writes two such folders into runs/my_data
rppgkit --config examples/my_reader.yaml
"""

from functools import partial
from pathlib import Path
from typing import Any

import av
import numpy as np
from skimage.data import astronaut

import rppgkit

SENSOR_HZ = 100


@rppgkit.register_reader("MyLab")
def find_recordings(data: Any) -> list[rppgkit.Recording]:
    """One folder for each subject. The files are opened later, so a bad one fails only itself."""
    videos = sorted(Path(data.data_path).glob("*/face.avi"))
    if not videos:
        raise rppgkit.InputError(f"{data.data_path}: no folder in it holds a face.avi.")
    return [
        rppgkit.Recording(
            id=video.parent.name,
            subject=video.parent.name,
            open_frames=partial(rppgkit.open_frames, video),
            read_references=partial(read_finger, video.with_name("finger.txt")),
        )
        for video in videos
    ]


def read_finger(path: Path) -> dict[str, rppgkit.Reference]:
    return {"pulse": rppgkit.sampled(path, np.loadtxt(path), SENSOR_HZ)}


def write_subject(folder: Path, hr_bpm: float, duration_s: int = 10) -> None:
    def pulse(fs_hz: int) -> np.ndarray:
        return np.sin(2 * np.pi * hr_bpm / 60 * np.arange(duration_s * fs_hz) / fs_hz)

    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / "finger.txt", pulse(SENSOR_HZ))
    picture, random = 0.9 * astronaut()[24:216, 128:320], np.random.default_rng(0)
    with av.open(str(folder / "face.avi"), "w") as container:
        stream = container.add_stream("rawvideo", 30, width=192, height=192, pix_fmt="bgr24")
        for blood in pulse(30):
            image = picture * (1 - blood * np.array([0.003, 0.008, 0.005]))
            image = (image + random.uniform(size=image.shape)).astype(np.uint8)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image, "rgb24")))


if __name__ == "__main__":
    write_subject(Path("runs/my_data/first"), 66)
    write_subject(Path("runs/my_data/second"), 84)
