"""Files of predicted waves and their labels: ours, and those of other tools."""
