"""The bootstrap: resample the respondents and refit, in batches that can be saved and resumed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ataspec.arrays import Bools, Floats, Ints
from ataspec.calibration.fit import warm_up
from ataspec.calibration.sample import Sample
from ataspec.calibration.values import PRIOR_MEAN, PRIOR_SD, at_ceiling, at_floor, to_parameters
from ataspec.errors import InputError, Mistake
from ataspec.irt.parameters import ItemModel, ItemParameters
from ataspec.irt.responses import Responses

__all__ = ["BATCH_SIZE", "RULE", "Batch", "bootstrap_batch", "combine", "warm_up"]

BATCH_SIZE = 125  # setting a batch up costs as much as a dozen replications
RULE = (
    "Where a resample lacks one of an item's scores, those who gave that score count as half a "
    "respondent in all. Where an item's slope runs to the upper bound, it keeps its full-sample "
    "estimates in that replication. A fit that fails is replaced by a new resample."
)
_TOLERANCE = 0.005  # standard errors, as the root mean square over the parameters
_DIRECTIONS = 32
_ATTEMPTS = 10
_RARE = 40  # a score given this often is in all but e⁻⁴⁰ of the resamples


@dataclass(frozen=True)
class Batch:
    """Every array has a row for each replication."""

    replications: Ints
    values: Floats  # [replications, items, parameters], as in calibration.values
    lacked_score: Bools  # [replications, items]
    ran_away: Bools  # [replications, items]
    failed_fits: Ints

    def to_arrays(self) -> dict[str, np.ndarray]:
        return dict(vars(self))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Batch":
        return cls(*(arrays[field.name] for field in fields(cls)))


class Resampler:
    """Weights for the respondents, which say how often a resample holds each."""

    def __init__(self, sample: Sample) -> None:
        rare = sample.cell_counts[sample.cells] < _RARE
        self._sample = sample
        self._givers, self._cells = sample.respondents[rare], sample.cells[rare]
        self._items = sample.items[rare]

    def draw(self, random: np.random.Generator) -> tuple[Floats, Bools]:
        """The weights, and the items that lacked a score before that was mended."""
        size = self._sample.size
        weights = np.bincount(random.integers(size, size=size), minlength=size).astype(float)
        absent = np.bincount(self._cells, weights[self._givers])[self._cells] == 0
        shares = 0.5 / self._sample.cell_counts[self._cells[absent]]
        np.maximum.at(weights, self._givers[absent], shares)
        return weights, np.bincount(self._items[absent], minlength=len(self._sample.ids)) > 0


def bootstrap_batch(
    responses: Responses,
    fitted: ItemParameters,
    model: ItemModel,
    seed: int,
    first: int,
    count: int,
) -> Batch:
    """Replications `first` to `first + count − 1`. Each depends on the seed and its number."""
    # Numba takes long to import, and a process that only hands out work never needs it.
    from ataspec.calibration.likelihood import Likelihood
    from ataspec.calibration.maximise import maximise, settle, survey

    sample = Sample(responses, fitted.ids, fitted.top_scores)
    likelihood, resampler = Likelihood(sample, model), Resampler(sample)
    centre = settle(likelihood, fitted)
    terrain = survey(likelihood, centre, _DIRECTIONS)
    tolerance = _TOLERANCE * terrain.metric.dimensions**0.5

    def replicate(replication: int) -> tuple[Floats, Bools, Bools, int]:
        random = np.random.default_rng([seed, replication])
        for attempt in range(_ATTEMPTS):
            likelihood.weights, lacked_score = resampler.draw(random)
            if model == "3pl":  # a fixed prior would make c look surest where the data say least
                likelihood.prior_mean = random.normal(PRIOR_MEAN, PRIOR_SD, centre.shape)
            values, converged, _ = maximise(likelihood, centre, tolerance, terrain)
            if converged:
                ran_away = at_ceiling(values[:, 0])
                return np.where(ran_away[:, None], centre, values), lacked_score, ran_away, attempt
        message = f"The {model} model could not be fitted to {_ATTEMPTS} resamples in a row."
        mend = "Remove the flagged items from the responses, or use a simpler model."
        raise InputError(Mistake("", "uncertainty.method", message, mend))

    columns = zip(*map(replicate, range(first, first + count)), strict=True)
    return Batch(np.arange(first, first + count), *map(np.array, columns))


def combine(
    fitted: ItemParameters, batches: Iterable[Batch]
) -> tuple[ItemParameters, dict[str, Any]]:
    """The draws in order of replication, and an account of those that needed the rule."""
    parts = [batch.to_arrays() for batch in batches]
    order = np.argsort(np.concatenate([part["replications"] for part in parts]))
    whole = Batch(**{name: np.concatenate([p[name] for p in parts])[order] for name in parts[0]})
    degenerate = whole.lacked_score | whole.ran_away
    counts = zip(fitted.ids, degenerate.sum(axis=0).tolist(), strict=True)
    summary = {
        "replications": len(order),
        "failed_fits": int(whole.failed_fits.sum()),
        "degenerate_replications": int(degenerate.any(axis=1).sum()),
        "degenerate_items": {item: count for item, count in counts if count},
        "absent_scores": int(whole.lacked_score.sum()),
        "runaway_slopes": int(whole.ran_away.sum()),
        "slopes_at_floor": int(at_floor(whole.values[..., 0]).sum()),
        "rule": RULE,
    }
    return to_parameters(whole.values, fitted.ids, fitted.top_scores, fitted.models[0]), summary
