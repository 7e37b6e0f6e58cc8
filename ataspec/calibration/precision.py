"""Standard errors from the observed information, in time and memory linear in the responses.

Each item's own block is exact. Items also err together, mostly through the scale and origin of
their booklets; Lanczos iteration finds those directions without forming the whole matrix. With
few parameters it finds every direction, and the result is the full inverse.
"""

import numpy as np

from ataspec.arrays import Bools, Floats
from ataspec.calibration.lanczos import principal_curvatures
from ataspec.calibration.likelihood import Likelihood
from ataspec.calibration.maximise import metric_at
from ataspec.calibration.metric import Metric
from ataspec.calibration.values import at_ceiling, at_floor, to_parameters

_FEWEST_DIRECTIONS = 96
_MOST_DIRECTIONS = 160
_FLATTEST = 1e-6  # curvature below this is none: the error comes out huge, and not imaginary


def standard_errors(likelihood: Likelihood, values: Floats) -> dict[str, Floats]:
    """Under the names that files use. A slope at a bound counts as fixed for the other errors."""
    free = likelihood.used.copy()
    free[:, 0] = ~(at_floor(values[:, 0]) | at_ceiling(values[:, 0]))
    covariance = _covariance(likelihood, values, free)
    model, sample = likelihood.model, likelihood.sample
    items = to_parameters(values, sample.ids, sample.tops, model)
    spread = np.where(free, np.sqrt(np.einsum("ipp->ip", covariance)), np.nan)
    if not free[:, 0].all():  # the likelihood has no peak there, so its expected curvature serves
        expected = np.sqrt(metric_at(likelihood, values).covariance()[:, 0, 0])
        spread[:, 0] = np.where(free[:, 0], spread[:, 0], expected)
    steps = items.d.shape[1]

    # b = −step / a, where a GPCM step is the difference of two intercepts.
    of_steps = np.eye(steps, values.shape[1], k=1)
    if model == "gpcm":
        of_steps[1:] -= of_steps[:-1].copy()
    change = np.tile(of_steps, (len(values), 1, 1))
    change[:, :, 0] = items.difficulties() * (model != "rasch")
    se_b = np.sqrt(np.einsum("ikp,ipq,ikq->ik", change, covariance, change)) / items.a[:, None]

    errors = {} if model == "rasch" else {"se_a": spread[:, 0]}
    errors |= items.step_columns("se_d", spread[:, 1 : steps + 1])
    errors |= items.step_columns("se_b", np.where(free[:, :1] | (model == "rasch"), se_b, np.nan))
    if model == "3pl":
        errors["se_c"] = spread[:, 2] * items.c * (1 - items.c)
    return errors


def _covariance(likelihood: Likelihood, values: Floats, free: Bools) -> Floats:
    """Each item's block of the inverse information."""
    blocks = likelihood.observed_information(values) + likelihood.prior_curvature
    if likelihood.common_slope:  # one item's share of the slope's curvature may be negative
        blocks[:, 0, 0] = likelihood.complete_information(values)[:, 0, 0]
    blocks *= free[:, :, None] & free[:, None, :]
    metric = Metric(_positive(blocks), free, likelihood.common_slope)
    wanted = min(max(metric.dimensions // 8, _FEWEST_DIRECTIONS), _MOST_DIRECTIONS)
    directions, sizes = principal_curvatures(likelihood, values, metric, wanted)
    # In this metric the curvatures average 1, which tells those of the directions not found.
    unseen = metric.dimensions - len(sizes)
    usual = max((metric.dimensions - sizes.sum()) / unseen, 1.0) if unseen else 1.0
    moves = metric.displacement(directions)
    excess = 1 / np.maximum(np.abs(sizes), _FLATTEST) - 1 / usual
    return metric.covariance() / usual + np.einsum("j,jip,jiq->ipq", excess, moves, moves)


def _positive(blocks: Floats) -> Floats:
    sizes, turns = np.linalg.eigh(blocks)
    return np.einsum("ipk,ik,iqk->ipq", turns, np.maximum(np.abs(sizes), _FLATTEST), turns)
