"""Following one face through a video that nobody has prepared: it may move, turn and leave."""
