"""Other projects' ONNX models: those that take clips, and those that carry a state."""

import gzip
import json
import zlib
from pathlib import Path

import numpy as np

from rppgkit.core.config.model import Model
from rppgkit.core.errors import InputError
from rppgkit.neural_methods.weights.catalogue import Release, release_named, training_on
from rppgkit.neural_methods.weights.description import Description
from rppgkit.neural_methods.weights.onnx_graph import Graph, dtype_of

_MOST_STATE_BYTES = 256 << 20


class _ForeignModel:
    """`files` are all that it was read from."""

    def __init__(self, graph: Graph, release: Release | None) -> None:
        self.graph, settings = graph, graph.feeding.settings
        self.files = list(dict.fromkeys([graph.path, graph.feeding.path]))
        self.warnings: list[str] = []
        self.description = Description(
            settings.name,
            Model(name=settings.name),
            graph.preprocess,
            settings.fs_hz,
            3 * len(settings.data_types),
            ("pulse",),
            release.training if release else training_on(settings.trained_on),
        )

    def _grey_frames(self) -> np.ndarray:
        """For a first run, so that a misfit shows before any video is read."""
        preprocess, size = self.graph.preprocess, self.graph.preprocess.resize
        shape = (preprocess.chunk_length, size.height, size.width, self.description.n_channels)
        return np.ones(shape, np.float32)


class ForeignClipModel(_ForeignModel):
    keeps_scale, standardises_output = False, True

    def __init__(self, graph: Graph, release: Release | None) -> None:
        super().__init__(graph, release)
        self.predict(self._grey_frames()[None])

    def predict(self, clips_BTHWC: np.ndarray) -> dict[str, np.ndarray]:
        """The graph takes one chunk at a time, and a clip may hold several."""
        n_frames, step_s = self.graph.preprocess.chunk_length, 1 / self.description.fs_hz
        chunks = clips_BTHWC.reshape(-1, n_frames, *clips_BTHWC.shape[2:])
        pulses = [self.graph.run(chunk, step_s, {})[0] for chunk in chunks]
        return {"pulse": np.array(pulses, np.float32).reshape(clips_BTHWC.shape[:2])}


class StatefulModel(_ForeignModel):
    """It holds only the first state. Each `FrameRun` has its own, so one model serves many."""

    def __init__(self, graph: Graph, release: Release | None) -> None:
        super().__init__(graph, release)
        settings = graph.feeding.settings
        # An axis that the file leaves open is the batch.
        shapes = {e.name: [n if isinstance(n, int) else 1 for n in e.shape] for e in graph.state}
        self.first_state = {e.name: np.zeros(shapes[e.name], dtype_of(e)) for e in graph.state}
        if settings.state_file:
            self.files.append(Path(settings.state_file))
            self.first_state = _read_state(self.files[-1], self.first_state)
        elif graph.feeding.path == graph.path and release_named(settings.name):
            self.warnings.append(
                f"{graph.path}: its authors' initial state is not in the same folder, so "
                f"{settings.name} starts from zeros, and takes about 5 s to settle. 'rppgkit "
                f"fetch {settings.name}' gets that state."
            )
        following = graph.run(self._grey_frames(), 1 / settings.fs_hz, self.first_state)[1]
        for name, value in following.items():
            if list(value.shape) != shapes[name]:
                graph.feeding.refuse(
                    "STATE_OUTPUTS",
                    f"must be in the order of the inputs: {name} is {shapes[name]}, and its "
                    f"output {list(value.shape)}.",
                )


def _read_state(path: Path, zeros: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """JSON, gzipped or not, with nested lists under the name of each input."""
    try:
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            with gzip.open(path) as file:
                content = file.read(_MOST_STATE_BYTES)
        stored = json.loads(content)
        state = {
            name: np.array(stored[name], z.dtype).reshape(z.shape) for name, z in zeros.items()
        }
        if not all(np.isfinite(value).all() for value in state.values()):
            raise ValueError("a value is missing or infinite")
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{path}: it cannot be read as this model's initial state ({cause}). Give the JSON "
            "file that came with the model."
        ) from error
    return state
