"""Files of weights: our checkpoints, rPPG-Toolbox's, ONNX and the built-in model."""
