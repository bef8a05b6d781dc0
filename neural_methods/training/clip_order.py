"""Which clips make up a step's batch. It follows from the seed and the step's number alone."""

from functools import lru_cache

import numpy as np


def shuffled_batch(
    n_clips: int, batch_size: int, seed: int, epoch: int, position: int
) -> list[int]:
    """Each clip comes once in an epoch, whose last batch may be short."""
    return _shuffled(n_clips, seed, epoch)[position * batch_size :][:batch_size].tolist()


@lru_cache(maxsize=2)
def _shuffled(n_clips: int, seed: int, epoch: int) -> np.ndarray:
    return np.random.default_rng([seed, epoch]).permutation(n_clips)


def varied_batch(videos: np.ndarray, batch_size: int, seed: int, step: int) -> list[int]:
    """A full batch, in which no video comes twice before every video has come once.

    `videos` says which one each clip is from. A longer video is drawn more often.
    """
    order = np.random.default_rng([seed, step]).permutation(len(videos))
    batch: list[int] = []
    while len(order) and len(batch) < batch_size:
        firsts = np.sort(np.unique(videos[order], return_index=True)[1])
        batch += order[firsts].tolist()
        order = np.delete(order, firsts)
    return batch[:batch_size]
