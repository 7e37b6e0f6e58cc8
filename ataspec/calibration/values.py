"""Item parameters as the array that is fitted, with its bounds and priors.

A row is one item: its slope, its intercepts (0 past its top score), and for the 3PL logit c.
Abilities are always N(0, 1) here. The Rasch model is fitted as a 1PL, whose slope is the Rasch SD.
"""

import numpy as np

from ataspec.arrays import Bools, Floats, Ints
from ataspec.calibration.sample import Sample
from ataspec.irt.parameters import ItemModel, ItemParameters

SLOPE_FLOOR = 1e-5
SLOPE_CEILING = 8.0
COMMON_SLOPE = ("rasch", "1pl")

# Normal priors of the 3PL, whose slope and asymptote the data alone often cannot tell apart.
PRIOR_MEAN = np.array([1.0, 0.0, -1.4])
PRIOR_SD = np.array([1.5, 0.0, 0.5])  # 0: the intercept has no prior
PRIOR_PRECISION = np.array([sd**-2 if sd else 0.0 for sd in PRIOR_SD])


def in_use(model: ItemModel, tops: Ints) -> Bools:
    """Which entries are parameters and not padding."""
    last = tops + (model == "3pl")
    return np.arange(last.max() + 1) <= last[:, None]


def at_floor(slopes: Floats) -> Bools:
    return slopes <= SLOPE_FLOOR + 1e-8


def at_ceiling(slopes: Floats) -> Bools:
    return slopes >= SLOPE_CEILING - 1e-8


def to_values(items: ItemParameters, model: ItemModel) -> Floats:
    slopes = np.clip(items.a, SLOPE_FLOOR, SLOPE_CEILING)
    columns = [slopes, np.nan_to_num(items.d[:, : items.top_scores.max()])]
    if model == "3pl":
        c = np.clip(items.c, 1e-6, 1 - 1e-6)
        columns.append(np.log(c / (1 - c)))
    return np.ascontiguousarray(np.column_stack(columns), dtype=np.float64)


def to_parameters(
    values: Floats, ids: tuple[str, ...], tops: Ints, model: ItemModel
) -> ItemParameters:
    """`values` may have a leading axis of draws."""
    steps = tops.max()
    a = np.ones(values.shape[:-1]) if model == "rasch" else values[..., 0].copy()
    d = np.where(np.arange(steps) < tops[:, None], values[..., 1 : steps + 1], np.nan)
    c = 1 / (1 + np.exp(-values[..., 2])) if model == "3pl" else np.zeros_like(a)
    return ItemParameters(ids, (model,) * len(ids), a, d, c)


def starting_values(sample: Sample, model: ItemModel) -> Floats:
    """Slopes of 1, and intercepts from the share of each score."""
    used = in_use(model, sample.tops)
    values = np.zeros(used.shape)
    values[:, 0] = 1.0
    for item, counts in enumerate(np.split(sample.cell_counts, sample.first_cell[1:-1])):
        below = counts.cumsum()[:-1]
        odds = counts[1:] / counts[0] if model == "gpcm" else (counts.sum() - below) / below
        values[item, 1 : len(counts)] = np.log(odds)
    if model == "3pl":
        values[:, 1:] += [-0.5, PRIOR_MEAN[2]]
    return values
