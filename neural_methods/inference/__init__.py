"""Running a trained network over a split or a video."""
