"""A method of your own. Run it with: rppgkit --config examples/my_method.yaml"""

import numpy as np

import rppgkit


@rppgkit.register_method("GREEN_OVER_RED")
def green_over_red(traces: rppgkit.ColourTraces, fs_hz: float) -> np.ndarray:
    """Blood darkens green more than red, and shade darkens both alike."""
    red_RT, green_RT, _ = traces.mean_RCT.swapaxes(0, 1)
    return green_RT / red_RT
