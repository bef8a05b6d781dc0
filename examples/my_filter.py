"""A filter of your own. Run it with: rppgkit --config examples/my_filter.yaml"""

import numpy as np

import rppgkit


@rppgkit.register_filter("clip")
def clip(samples: np.ndarray, fs_hz: float, sds: float = 2.0) -> np.ndarray:
    """Cuts off what lies far from the mean."""
    mean, spread = samples.mean(axis=-1, keepdims=True), samples.std(axis=-1, keepdims=True)
    return samples.clip(mean - sds * spread, mean + sds * spread)
