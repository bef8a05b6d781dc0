"""What a checkpoint or an exported model says of itself. Reading that needs no torch."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rppgkit.core import __version__
from rppgkit.core.config.data import Preprocess
from rppgkit.core.config.model import Model
from rppgkit.core.config.settings import from_tree, to_tree
from rppgkit.core.errors import InputError
from rppgkit.core.files.writing import check_format
from rppgkit.core.limits import MAX_FS_HZ, MIN_FS_HZ
from rppgkit.dataset.faces.backends import is_foreign, portable

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Description:
    """All that is needed to rebuild a network and to feed it.

    `signals` are the outputs that were trained. `training` says on what, and is empty where
    that is not known.
    """

    network: str
    model: Model
    preprocess: Preprocess
    fs_hz: float
    n_channels: int
    signals: tuple[str, ...]
    training: dict[str, Any] = field(default_factory=dict)

    @property
    def label_type(self) -> str:
        return self.preprocess.label_type or "Raw"

    @property
    def learnt_waveform(self) -> bool:
        """False after a training on spectra alone, which leaves the output's size open."""
        return self.training.get("learnt_waveform", True)

    @property
    def pulse_sign(self) -> int:
        """-1 if the weights give the pulse upside down."""
        return -1 if self.training.get("sign") == -1 else 1

    @property
    def wave_sign(self) -> int:
        """That of the network's output, as in `Waves`: the sign of the labels that taught it."""
        if "pseudo_labels" not in self.training:  # another project trained it
            return {1: 1, -1: -1}.get(self.training.get("wave_sign", 0), 0)
        is_taught_by_pos = (
            self.training["pseudo_labels"] and not self.preprocess.pseudo_label_method
        )
        return -1 if is_taught_by_pos and self.learnt_waveform else 1

    @property
    def seen(self) -> list[dict[str, Any]]:
        """The dataset, source and subjects of its training, and of those that it started from."""
        if not self.training:
            return []
        own = {key: self.training[key] for key in ("dataset", "source", "subjects")}
        own |= {key: value for key, value in self.training.items() if key == "copy_of"}
        return [*self.training.get("earlier", ()), own, *self.training.get("more", ())]

    def _with_boxes_as_trained(self) -> "Description":
        """Y5F meant the Haar cascade in the first release, as it does without the face models.

        A detector's file is the user's to name, so a checkpoint cannot have one opened.
        """
        crop_face = self.preprocess.crop_face
        had_cascade = self.training and self.training.get("detector", "HC") == "HC"
        is_cascade = had_cascade and crop_face.do_crop_face and is_foreign(crop_face.backend)
        crop_face = replace(crop_face, backend="HC" if is_cascade else portable(crop_face.backend))
        return replace(self, preprocess=replace(self.preprocess, crop_face=crop_face))

    def to_plain(self) -> dict[str, Any]:
        return {
            "format": FORMAT_VERSION,
            "rppgkit": __version__,
            "network": self.network,
            "settings": to_tree(self.model),
            "preprocessing": to_tree(self.preprocess),
            "fs_hz": self.fs_hz,
            "channels": self.n_channels,
            "label_type": self.label_type,
            "signals": list(self.signals),
            "training": self.training,
        }

    @classmethod
    def from_plain(cls, path: Path, content: dict[str, Any]) -> "Description":
        check_format(path, content.get("format"), FORMAT_VERSION)
        try:
            described = cls(
                content["network"],
                from_tree(Model, content["settings"]),
                from_tree(Preprocess, content["preprocessing"]),
                float(content["fs_hz"]),
                int(content["channels"]),
                tuple(content["signals"]),
                dict(content["training"]),
            )
            is_usable = MIN_FS_HZ <= described.fs_hz <= MAX_FS_HZ and "pulse" in described.signals
            if not is_usable or not all(entry["subjects"] for entry in described.seen):
                raise ValueError("its frame rate, signals or subjects are impossible")
            return described._with_boxes_as_trained()
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{path}: its description is damaged ({error!r}). Copy the checkpoint again."
            ) from error
