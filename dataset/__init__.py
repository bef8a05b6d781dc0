"""From files on disk to face crops, colour traces and clips, aligned with their labels."""
