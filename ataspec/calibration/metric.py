"""Coordinates in which each item's parameters have unit curvature.

Products here and in the callers avoid BLAS, whose rounding depends on its number of threads.
"""

import numpy as np

from ataspec.arrays import Bools, Floats


class Metric:
    """The roots are lower triangular, so a slope moves with its item's first coordinate alone."""

    def __init__(self, curvature: Floats, free: Bools, common_slope: bool) -> None:
        both_free = free[:, :, None] & free[:, None, :]
        blocks = np.where(both_free, curvature, np.eye(free.shape[1]))
        self.roots = np.linalg.cholesky(np.linalg.inv(blocks)) * both_free
        self._free = free
        self._common_slope = common_slope and bool(free[:, 0].all())
        if self._common_slope:
            own = self.roots[:, :1, 0].copy()
            self.roots[:, :, 0] /= own
            self.roots[:, :, 0] *= np.mean(own**-2) ** -0.5

    @property
    def dimensions(self) -> int:
        return int(self._free.sum()) - self._common_slope * (len(self._free) - 1)

    def displacement(self, coordinates: Floats) -> Floats:
        return np.einsum("ipq,...iq->...ip", self.roots, coordinates)

    def pull(self, gradient: Floats) -> Floats:
        """A gradient in these coordinates."""
        return self.confine(np.einsum("ipq,ip->iq", self.roots, gradient))

    def noise(self, random: np.random.Generator) -> Floats:
        """Standard normal in every direction that the parameters can move in."""
        return self.confine(random.standard_normal(self._free.shape) * self._free)

    def covariance(self) -> Floats:
        """Each item's block of the covariance of the displacement that noise causes."""
        variances = np.ones(self._free.shape[1])
        if self._common_slope:
            variances[0] /= len(self._free)
        return np.einsum("ipk,k,iqk->ipq", self.roots, variances, self.roots)

    def confine(self, coordinates: Floats) -> Floats:
        """Project, in place, on the moves that keep a common slope common."""
        if self._common_slope:
            coordinates[:, 0] = coordinates[:, 0].mean()
        return coordinates
