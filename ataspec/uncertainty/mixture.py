"""The pool's distribution of item parameters: a mixture of normals, learned by Gibbs sampling.

One normal would shrink two humps, or a few dead items, towards a middle where no item is.
"""

import numpy as np

from ataspec.arrays import Floats

_COMPONENTS = 3
_FEWEST_FOR_MIXTURE = 30  # items
_EXTRA_DEGREES = 4  # of the Wishart prior: how alike the components' spreads are expected to be
_SCALE_SHAPE = 1.0  # of the gamma prior on the scale that those spreads share
_USUAL_SHARE = 0.4  # of the estimates' variance, expected within one component


class Mixture:
    """`centre` and `spread` say roughly where the points lie. They set the vague top priors."""

    def __init__(
        self, points: Floats, centre: Floats, spread: Floats, random: np.random.Generator
    ) -> None:
        count, size = points.shape
        components = _COMPONENTS if count >= _FEWEST_FOR_MIXTURE else 1
        self._centre, self._spread, self._random = centre, spread, random
        self._degrees = size + _EXTRA_DEGREES
        self._usual_scale = self._scale = self._degrees * _USUAL_SHARE * spread**2
        # Starting in bands of slope, since components merge far more readily than they split.
        self.labels = np.argsort(np.argsort(points[:, 0])) * components // count
        self.means = np.tile(centre, (components, 1))
        self.precisions = np.tile(np.diag(spread**-2), (components, 1, 1))

    def update(self, points: Floats) -> None:
        members = np.eye(len(self.means))[self.labels]
        counts = members.sum(axis=0)
        self._draw_means(counts, np.einsum("ik,ip->kp", members, points))
        offsets = points - self.means[:, None]
        self._draw_precisions(counts, np.einsum("ik,kip,kiq->kpq", members, offsets, offsets))
        self._draw_scale()
        self._draw_labels(offsets, self._random.dirichlet(counts + 1))

    def _draw_means(self, counts: Floats, sums: Floats) -> None:
        vague = self._spread**-2
        covariances = np.linalg.inv(counts[:, None, None] * self.precisions + np.diag(vague))
        pulls = _times(self.precisions, sums) + vague * self._centre
        noise = _times(np.linalg.cholesky(covariances), self._random.standard_normal(sums.shape))
        self.means = _times(covariances, pulls) + noise

    def _draw_precisions(self, counts: Floats, scatter: Floats) -> None:
        """Wishart draws, by Bartlett's decomposition."""
        diagonal = np.arange(len(self._centre))
        factors = np.tril(self._random.standard_normal(scatter.shape))
        degrees = self._degrees + counts[:, None] - diagonal
        factors[:, diagonal, diagonal] = np.sqrt(self._random.chisquare(degrees))
        roots = np.linalg.cholesky(np.linalg.inv(scatter + np.diag(self._scale)))
        roots = np.einsum("kpq,kqr->kpr", roots, factors)
        self.precisions = np.einsum("kpr,kqr->kpq", roots, roots)

    def _draw_scale(self) -> None:
        shape = _SCALE_SHAPE + len(self.means) * self._degrees / 2
        rate = _SCALE_SHAPE / self._usual_scale + np.einsum("kpp->p", self.precisions) / 2
        self._scale = self._random.gamma(shape, 1 / rate)

    def _draw_labels(self, offsets: Floats, shares: Floats) -> None:
        distances = np.einsum("kip,kpq,kiq->ik", offsets, self.precisions, offsets)
        heights = np.log(shares) + (np.linalg.slogdet(self.precisions)[1] - distances) / 2
        self.labels = (heights + self._random.gumbel(size=heights.shape)).argmax(axis=1)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("kpq,kq->kp", matrices, vectors)
