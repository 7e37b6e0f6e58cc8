"""The coordinates in which the pool's distribution is described and the posterior is sampled.

A slope is taken as asinh(2a): like log a for usual slopes, yet smooth through 0, where real banks
have items. GPCM intercepts become steps, and GRM ones log gaps, which keeps them in order.
The root of its odds stands for c: on the logit scale, items that cannot be guessed lie at −∞.
"""

import numpy as np

from ataspec.arrays import Bools, Floats
from ataspec.irt.parameters import ItemModel

_KNEE = 0.5  # the slope below which the coordinate turns from logarithmic to linear


class Chart:
    def __init__(self, model: ItemModel, used: Bools) -> None:
        self._model, self._used = model, used
        # How widely each coordinate may be spread over a pool, however alike the estimates are.
        self.least_spread = np.full(used.shape[1], 0.5)
        self.least_spread[0] = 0.15
        if model == "3pl":
            self.least_spread[2] = 0.1

    def position(self, values: Floats) -> Floats:
        position = values.copy()
        position[:, 0] = np.arcsinh(values[:, 0] / _KNEE)
        if self._model == "gpcm":
            position[:, 2:] = np.diff(values[:, 1:])
        elif self._model == "grm":
            position[:, 2:] = np.log(np.maximum(-np.diff(values[:, 1:]), 1e-6))
        elif self._model == "3pl":
            position[:, 2] = np.exp(values[:, 2] / 2)
        return position * self._used

    def values(self, position: Floats) -> Floats:
        values = position.copy()
        values[:, 0] = _KNEE * np.sinh(position[:, 0])
        if self._model == "grm":
            values[:, 2:] = -np.exp(position[:, 2:])
        elif self._model == "3pl":
            values[:, 2] = np.log(position[:, 2] ** 2)
        if self._model in ("gpcm", "grm"):
            values[:, 1:] = values[:, 1:].cumsum(axis=1)
        return values

    def pull(self, position: Floats, gradient: Floats) -> Floats:
        """The chain rule, from a gradient [..., items, parameters] in the values."""
        pull = gradient.copy()
        pull[..., 0] *= _KNEE * np.cosh(position[:, 0])
        if self._model in ("gpcm", "grm"):
            pull[..., :0:-1] = gradient[..., :0:-1].cumsum(axis=-1)
        if self._model == "grm":
            pull[..., 2:] *= -np.exp(position[:, 2:])
        elif self._model == "3pl":
            pull[..., 2] *= 2 / position[:, 2]
        return pull

    def curvature(self, position: Floats, information: Floats) -> Floats:
        """The chain rule on both sides of each item's block."""
        half = self.pull(position, information.transpose(1, 0, 2))
        return self.pull(position, half.transpose(2, 1, 0)).transpose(1, 0, 2)
