"""The prior of every item, given the pool: one mixture for each number of scores."""

import numpy as np

from ataspec.arrays import Bools, Floats
from ataspec.calibration.values import COMMON_SLOPE
from ataspec.irt.parameters import ItemModel
from ataspec.uncertainty.mixture import FIRM, SUPPLE, Mixture
from ataspec.uncertainty.sweep import Sweep

_SD_PER_IQR = 0.7413


class Hierarchy:
    """Given the mixtures' labels, item i's position is normal: `means[i]`, `precisions[i]`."""

    def __init__(
        self,
        position: Floats,
        model: ItemModel,
        used: Bools,
        least_spread: Floats,
        random: np.random.Generator,
    ) -> None:
        common_slope, shape = model in COMMON_SLOPE, FIRM if model == "3pl" else SUPPLE
        self.means = position.copy()
        self.precisions = np.zeros((*used.shape, used.shape[1]))
        if common_slope:  # it has no pool to learn from: between them, the items give it SD 1
            self.precisions[:, 0, 0] = 1 / len(used)
        self._groups = []
        widths = used.sum(axis=1)
        for width in np.unique(widths):
            items, columns = np.flatnonzero(widths == width), slice(int(common_slope), width)
            centre, spread = _whereabouts(position[items])
            centre[0], spread[0] = _whereabouts(position[:, 0])
            spread = np.maximum(spread, least_spread)
            mixture = Mixture(
                position[items, columns], centre[columns], spread[columns], shape, random
            )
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


def _whereabouts(points: Floats) -> tuple[Floats, Floats]:
    """From quartiles, so that a runaway estimate does not move them."""
    low, centre, high = np.quantile(points, [0.25, 0.5, 0.75], axis=0)
    return centre, _SD_PER_IQR * (high - low)
