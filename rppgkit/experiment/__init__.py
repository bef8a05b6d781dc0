"""Running the experiment that a config describes."""
