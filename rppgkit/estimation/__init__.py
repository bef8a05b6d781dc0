"""`estimate`: the pulse of any video, with no labels and no config."""
