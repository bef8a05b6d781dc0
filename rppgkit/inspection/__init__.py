"""Looking at data before an experiment: its clocks, labels, crops and head motion."""
