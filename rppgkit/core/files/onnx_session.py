"""Opening a user's ONNX model."""

from pathlib import Path
from typing import Any

import cv2

from rppgkit.core.errors import ModelError
from rppgkit.core.extras import import_extra


def open_session(path: Path, kind: str) -> Any:
    """On the CPU, with this process's share of the cores. `kind` is what messages call it."""
    runtime = import_extra("onnxruntime", "onnx", f"An ONNX {kind}")
    runtime.disable_telemetry_events()
    if not path.is_file():
        raise ModelError(f"{path}: there is no such {kind}. Check the path.")
    options = runtime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = cv2.getNumThreads(), 4
    # Threads that spin between two frames take the cores that decoding and tracking need.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    try:
        return runtime.InferenceSession(str(path), options, ["CPUExecutionProvider"])
    except Exception as error:  # its errors share no other base
        raise ModelError(f"{path}: this is not a whole ONNX model. Copy it again.") from error
