"""Figures as PNG and PDF bytes, drawn without pyplot and so without a screen or global state."""
