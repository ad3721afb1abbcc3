"""The two methods that search for nothing."""

import numpy as np

from calliope_ext.fitting.samples import Fit, Samples


def sve(samples: Samples) -> Fit:
    """A single value of efficiency: the line from the origin to the flow at full load."""
    load = samples.load[[0, -1]]
    return load, samples.flows[:, -1:] * load


def equidistant(samples: Samples, count: int) -> Fit:
    """Breakpoints on the curve at evenly spaced loads."""
    return samples.on_curve(np.linspace(samples.load[0], 1, count))
