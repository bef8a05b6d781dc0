"""Plots as PNG bytes, drawn without pyplot and so without a screen or global state."""
