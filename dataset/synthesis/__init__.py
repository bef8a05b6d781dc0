"""Face video with a known pulse."""
