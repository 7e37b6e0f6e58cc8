"""The empirical quantile that the chance-constrained model is defined by."""

import math

import numpy as np

from ataspec.arrays import Floats

# With fewer draws below it, a quantile is mostly the luck of those draws.
STEADY_RANK = 5


def quantile_rank(alpha: float, draws: int) -> int:
    """⌈αR⌉, rounded first because 0.07 × 100 is 7.000000000000001 in floating point."""
    return max(1, math.ceil(round(alpha * draws, 9)))


def lower_quantile(values: Floats, alpha: float) -> Floats:
    """The ⌈αR⌉-th smallest of the R values along the last axis."""
    index = quantile_rank(alpha, values.shape[-1]) - 1
    return np.asarray(np.partition(values, index)[..., index])


def upper_quantile(values: Floats, alpha: float) -> Floats:
    return -lower_quantile(-values, alpha)
