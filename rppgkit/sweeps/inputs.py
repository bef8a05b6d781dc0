"""Fingerprints of the files that a job reads, so that a finished job is known to be out of date."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from rppgkit.core.config.data import Data
from rppgkit.core.config.schema import Config
from rppgkit.core.errors import InputError
from rppgkit.core.names import digest
from rppgkit.core.plugins import loaded_files
from rppgkit.dataset.preprocessing.defects import array_digest
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.recording import Recording
from rppgkit.dataset.video.frames import file_fingerprint
from rppgkit.experiment.config.trained_model import runs_onnx
from rppgkit.neural_methods.weights.loading import open_onnx

# By path. None for one that is not there, as when videos are deleted and their cache stays.
Inputs = dict[str, str | None]


@dataclass
class Fingerprints:
    """Looks at each path once. `sweep_folder` may lie inside a dataset."""

    sweep_folder: Path
    known: Inputs = field(default_factory=dict)
    onnx_files: dict[str, list[str]] = field(default_factory=dict)

    def of(self, config: Config, sections: dict[str, Data]) -> Inputs:
        files = [config.starting_checkpoint, *map(str, loaded_files())]
        if runs_onnx(config):
            files += self._onnx_files(config.starting_checkpoint)
        inputs: Inputs = {}
        drawn = [data.synthetic for data in sections.values() if data.dataset == "Synthetic"]
        if "TRAIN" in sections and config.pretrain.rates != "none":
            files.append(config.pretrain.attention)
            drawn.append(config.pretrain.synthetic)
        if any(own.has_solid_heads for own in drawn):  # the first release's jobs had flat ones
            inputs["SYNTHETIC.HEAD"] = "solid"
        for name in filter(None, (name for own in drawn for name in (own.faces, own.drivers))):
            inputs[name] = self._tree(Path(name), set())
        for data in sections.values():
            files += [data.fold.fold_path, data.preprocess.region.model]
            # The name of a method or of a detector is no file.
            files += [data.preprocess.pseudo_label_method, data.preprocess.crop_face.backend]
            files += [data.file_list_path] * data.file_list_path.lower().endswith(".csv")
            if data.data_path and data.dataset != "Synthetic":
                if data.data_path not in self.known:
                    self.known[data.data_path] = self._dataset(data)
                inputs[data.data_path] = self.known[data.data_path]
        return inputs | {name: _file(Path(name)) for name in files if name}

    def _onnx_files(self, model: str) -> list[str]:
        """With its YAML and its first state."""
        if model not in self.onnx_files:
            self.onnx_files[model] = list(map(str, open_onnx(model).files))
        return self.onnx_files[model]

    def _dataset(self, data: Data) -> str | None:
        root = Path(data.data_path)
        if not root.exists():
            return None
        if data.dataset == "Custom":  # a manifest's files may be anywhere
            try:
                return digest([_recording(found) for found in READERS[data.dataset](data)])
            except InputError as error:
                return digest(str(error))
        return self._tree(root, {Path(data.cached_path).resolve()})

    def _tree(self, root: Path, left_out: set[Path]) -> str:
        passed = {self.sweep_folder.resolve(), *left_out}
        facts = [_file(root)]
        for folder, subfolders, names in os.walk(root, followlinks=True):
            passed.add(Path(folder).resolve())
            subfolders[:] = sorted(n for n in subfolders if Path(folder, n).resolve() not in passed)
            for path in (Path(folder, name) for name in sorted(names) if name[0] != "."):
                with suppress(OSError):
                    status = path.stat()
                    facts.append(f"{path} {status.st_size} {status.st_mtime_ns}")
        return digest(facts)


def _file(path: Path) -> str | None:
    return digest(file_fingerprint(path)) if path.is_file() else None


def _recording(recording: Recording) -> list[object]:
    facts: list[object] = [recording.id, recording.subject, dict(recording.conditions)]
    facts += recording.label_choices
    with suppress(InputError, OSError):
        facts.append(recording.open_frames().fingerprint())
        for reference in recording.read_references().values():
            arrays = (reference.values, reference.times_s)
            facts += [array_digest(array) for array in arrays if array is not None]
    return facts
