"""The empirical quantile that the chance-constrained model is defined by."""

import math

import numpy as np

from ataspec.arrays import Floats


def quantile_rank(alpha: float, draws: int) -> int:
    """⌈αR⌉, rounded first because 0.07 × 100 is 7.000000000000001 in floating point."""
    return max(1, math.ceil(round(alpha * draws, 9)))


def lower_quantile(values: Floats, alpha: float, axis: int = -1) -> Floats:
    """The ⌈αR⌉-th smallest of the R values along `axis`."""
    index = quantile_rank(alpha, values.shape[axis]) - 1
    return np.asarray(np.partition(values, index, axis=axis).take(index, axis=axis))
