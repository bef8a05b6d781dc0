"""pyVHR's experiment files (.cfg), translated into our keys."""
