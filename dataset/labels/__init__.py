"""Reference signals: reading their files, and putting them on the video's clock."""
