"""From the columns that files use (d, b2, se_d1…) back to arrays shaped like the intercepts."""

from collections.abc import Mapping

import numpy as np

from ataspec.arrays import Bools, Floats
from ataspec.irt.parameters import ItemParameters


def of_model(items: ItemParameters, *models: str) -> Bools:
    return np.array([model in models for model in items.models], dtype=bool)


def gather_steps(columns: Mapping[str, Floats], name: str, shape: tuple[int, ...]) -> Floats:
    """NaN where no column gives a value. A first step may be under `name` or `name1`."""
    steps = np.empty(shape)
    for step in range(shape[-1]):
        steps[..., step] = columns.get(f"{name}{step + 1}", np.nan)
    steps[..., 0] = np.where(np.isnan(steps[..., 0]), columns.get(name, np.nan), steps[..., 0])
    return steps


def intercepts(items: ItemParameters, a: Floats, difficulties: Floats) -> Floats:
    """The inverse of `ItemParameters.difficulties`, for other slopes and difficulties."""
    with np.errstate(invalid="ignore"):
        steps = -a[..., None] * difficulties
        return np.where(of_model(items, "gpcm")[:, None], steps.cumsum(axis=-1), steps)
