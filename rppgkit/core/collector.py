"""Python's garbage collector, in the processes that are ours. A caller's is left alone."""

import atexit
import gc

_YOUNG_PASSES_PER_FULL_PASS = 200


def collect_sparingly() -> None:
    """Full passes over the objects of torch and scipy take a fifth of a start and an exit.

    The passes over young objects, which free the frames, stay as they are.
    """
    gc.set_threshold(*gc.get_threshold()[:2], _YOUNG_PASSES_PER_FULL_PASS)
    atexit.register(gc.freeze)
