"""`learn`: a network from a folder of videos, with no labels and no config."""
