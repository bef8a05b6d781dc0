"""Whose recordings a DATA section reads. A copy with added motion has its source's people."""

from pathlib import Path

from rppgkit.core.config.data import Data
from rppgkit.core.names import digest
from rppgkit.dataset.synthesis.dataset_folder import read_record


def source_of(data: Data) -> str:
    """Tells copies of a dataset apart, and gives no path away."""
    is_drawn = data.dataset == "Synthetic"
    return digest(data.synthetic.seed if is_drawn else str(Path(data.data_path).resolve()))


def copied_from(data: Data) -> dict[str, str] | None:
    """The `dataset` and `source` of the recordings that `synth --augment` made these from."""
    if data.dataset != "Custom" or not data.data_path:
        return None
    path = Path(data.data_path).resolve()
    record = read_record(path if path.is_dir() else path.parent)
    if "augmented" not in record:
        return None
    return {
        "dataset": str(record["augmented"]),
        "source": str(record.get("source") or source_of(data)),
    }


def people_of(data: Data) -> dict[str, str]:
    """The `dataset` and `source` in which these people were first recorded."""
    return copied_from(data) or {"dataset": data.dataset, "source": source_of(data)}
