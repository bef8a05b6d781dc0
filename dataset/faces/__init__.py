"""Finding a face, following it through a video, and taking its crops and its skin's colour."""
