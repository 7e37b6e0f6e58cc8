"""The prior of every item, given the pool: one mixture for each number of scores."""

import numpy as np

from ataspec.arrays import Bools, Floats
from ataspec.uncertainty.mixture import Mixture
from ataspec.uncertainty.sweep import Sweep

_LEAST_SLOPE_SPREAD = 0.15
_LEAST_SPREAD = 0.5
_SD_PER_IQR = 0.7413


class Hierarchy:
    """Given the mixtures' labels, item i's position is normal: `means[i]`, `precisions[i]`."""

    def __init__(
        self, position: Floats, used: Bools, common_slope: bool, random: np.random.Generator
    ) -> None:
        self.means = position.copy()
        self.precisions = np.zeros((*used.shape, used.shape[1]))
        if common_slope:  # it has no pool to learn from: between them, the items give it SD 1
            self.precisions[:, 0, 0] = 1 / len(used)
        self._groups = []
        widths = used.sum(axis=1)
        for width in np.unique(widths):
            items, columns = np.flatnonzero(widths == width), slice(int(common_slope), width)
            centre, spread = _whereabouts(position[items], _LEAST_SPREAD)
            centre[0], spread[0] = _whereabouts(position[:, 0], _LEAST_SLOPE_SPREAD)
            mixture = Mixture(position[items, columns], centre[columns], spread[columns], random)
            self._groups.append((items, columns, mixture))

    def update(self, position: Floats) -> None:
        for items, columns, mixture in self._groups:
            mixture.update(position[items, columns])
            self.means[items, columns] = mixture.means[mixture.labels]
            self.precisions[items, columns, columns] = mixture.precisions[mixture.labels]

    def sweep_gain(self, sweep: Sweep) -> float:
        """The log ratio of prior mass. The items' mean is the pivot, so it does not stretch."""
        return -sweep.stretch.sum() + sum(
            mixture.sweep_gain(sweep.of(columns)) for _, columns, mixture in self._groups
        )

    def sweep(self, sweep: Sweep) -> None:
        """The items' own priors are stale from here until the next `update`."""
        for _, columns, mixture in self._groups:
            mixture.sweep(sweep.of(columns))

    def evaluate(self, position: Floats) -> tuple[float, Floats]:
        """The log density, less a constant, and its gradient."""
        offsets = self.means - position
        pull = np.einsum("ipq,iq->ip", self.precisions, offsets)
        return -np.einsum("ip,ip", pull, offsets) / 2, pull


def _whereabouts(points: Floats, least_spread: float) -> tuple[Floats, Floats]:
    """From quartiles, so that a runaway estimate does not move them."""
    low, centre, high = np.quantile(points, [0.25, 0.5, 0.75], axis=0)
    return centre, np.maximum(_SD_PER_IQR * (high - low), least_spread)
