"""The marginal likelihood of a sample, with its gradient and each item's curvature."""

import numpy as np

from ataspec.arrays import Floats
from ataspec.calibration import item_kernels
from ataspec.calibration.booklets import find_booklets
from ataspec.calibration.grid import WIDTH, make_grid, nodes_for
from ataspec.calibration.respondent_kernels import average_derivatives, expect, make_scratch
from ataspec.calibration.sample import Sample
from ataspec.calibration.values import COMMON_SLOPE, PRIOR_MEAN, PRIOR_PRECISION, in_use
from ataspec.irt.parameters import ItemModel

_TABULATORS = {"gpcm": item_kernels.tabulate_partial_credit, "3pl": item_kernels.tabulate_guessing}
_NUDGE = 1e-6


class Likelihood:
    """A bootstrap replication replaces the respondents' `weights` and the 3PL's `prior_mean`."""

    def __init__(self, sample: Sample, model: ItemModel) -> None:
        self.sample = sample
        self.model = model
        self.used = in_use(model, sample.tops)
        self.common_slope = model in COMMON_SLOPE
        self.booklets = find_booklets(sample)
        self.weights: Floats = np.ones(sample.size)
        self.prior_mean = PRIOR_MEAN
        self._tabulate = _TABULATORS.get(model, item_kernels.tabulate_graded)
        self.use_nodes(WIDTH)

    def use_nodes(self, nodes: int) -> None:
        self.grid = make_grid(self.sample.first_cell, self.used.shape[1], nodes)
        self._scratch = make_scratch(self.grid)

    def nodes_needed(self, values: Floats) -> int:
        """Enough for the most informative booklet, where it is most informative."""
        self._tabulate(values, self.grid)
        # Ability enters as aθ, so a derivative in θ is the one in a, times a / θ.
        rise = self.grid.derivatives[:, 0] / self.grid.theta
        items = self._by_item(np.exp(self.grid.log_chance) * rise**2) * values[:, :1] ** 2
        held, starts = self.booklets.items, self.booklets.first_item[:-1]
        return nodes_for(max(np.add.reduceat(node[held], starts).max() for node in items.T))

    def evaluate(self, values: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient."""
        self._tabulate(values, self.grid)
        return expect(self.booklets, self.weights, self.grid, self._scratch), self._gradient()

    def penalised(self, values: Floats) -> tuple[float, Floats]:
        """What calibration maximises: the same, but for the priors of the 3PL."""
        height, gradient = self.evaluate(values)
        if self.model != "3pl":
            return height, gradient
        offsets = values - self.prior_mean
        pull = PRIOR_PRECISION * offsets
        return height - (pull * offsets).sum() / 2, gradient - pull

    @property
    def prior_curvature(self) -> Floats | float:
        return np.diag(PRIOR_PRECISION) if self.model == "3pl" else 0.0

    def complete_information(self, values: Floats) -> Floats:
        """As [items, parameters, parameters], were the abilities known. It is never negative."""
        self.evaluate(values)
        answered = np.repeat(self._by_item(self.grid.counts), self.sample.tops + 1, axis=0)
        return self._squared_derivatives(answered * np.exp(self.grid.log_chance))

    def observed_information(self, values: Floats) -> Floats:
        """Each item's block of the unweighted negative Hessian, by Louis's formula."""
        sample = self.sample
        scratch = make_scratch(self.grid, sample.size)
        self._tabulate(values, self.grid)
        expect(self.booklets, np.ones(sample.size), self.grid, scratch)
        means = np.empty((len(sample.cells), values.shape[1]))
        rows = np.argsort(self.booklets.takers)[sample.respondents]
        average_derivatives(rows, sample.cells, scratch.posteriors, self.grid, means)
        blocks = -self._squared_derivatives(self.grid.counts)
        for row, column in np.ndindex(blocks.shape[1:]):
            products = means[:, row] * means[:, column]
            blocks[:, row, column] += np.bincount(sample.items, products, len(blocks))
        return blocks - self._complete_hessian(values)

    def _complete_hessian(self, values: Floats) -> Floats:
        """With the counts held, items do not interact, so all of them can be nudged at once."""
        columns = []
        for nudge in _NUDGE * np.eye(values.shape[1]):
            self._tabulate(values + nudge, self.grid)
            ahead = self._gradient()
            self._tabulate(values - nudge, self.grid)
            columns.append((ahead - self._gradient()) / (2 * _NUDGE))
        return np.stack(columns, axis=-1)

    def _gradient(self) -> Floats:
        gradient = np.empty(self.used.shape)
        item_kernels.sum_gradient(self.grid, gradient)
        return gradient

    def _squared_derivatives(self, counts: Floats) -> Floats:
        derivatives = self.grid.derivatives
        return self._by_item(np.einsum("cn,cpn,cqn->cpq", counts, derivatives, derivatives))

    def _by_item(self, by_cell: Floats) -> Floats:
        return np.add.reduceat(by_cell, self.sample.first_cell[:-1])
