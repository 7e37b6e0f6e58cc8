"""Letting the mean of the ranks around a quantile stand in for it.

One order statistic jumps with every move, and a search on it freezes on the luck of a few draws
long before the tail as a whole is thin. So the search starts blurred, and sharpens as it cools.
"""

import numpy as np

from ataspec.solvers.anneal.state import BEYOND, Engine

# The widest window, in multiples of the quantile's distance from the nearer end.
_BELOW, _ABOVE = 0.8, 3.5


def blur(engine: Engine, amount: float) -> None:
    """From 0 to 1. Only goals are blurred: a chance rule must hold at its own rank."""
    tracks, measures = engine.tracks, engine.measures
    goals = tracks.measure[np.arange(tracks.measure.shape[1]) < tracks.goals[:, None]]
    before = measures.window.copy()
    for layer in set(measures.layer[goals].tolist()) - {-1}:
        rank, draws = measures.rank[layer], (measures.base[layer] < BEYOND).sum()
        reach = amount * min(rank, draws - rank)
        first, last = rank - round(_BELOW * reach), rank + round(_ABOVE * reach)
        measures.window[layer] = max(first, 1), min(last, draws)
    if (measures.window != before).any():
        rank_totals(engine)


def rank_totals(engine: Engine) -> None:
    """Set every drawn track's values from its totals."""
    tracks, measures = engine.tracks, engine.measures
    tracked = np.arange(tracks.measure.shape[1]) < tracks.tracked[:, None]
    for measure in np.flatnonzero(measures.layer >= 0):
        layer, own = measures.layer[measure], tracked & (tracks.measure == measure)
        ranked = measures.offset[measure] + measures.quantum[layer] * np.sort(tracks.totals[own])
        first, last = measures.window[layer]
        tracks.value[own] = ranked[:, first - 1 : last].mean(axis=1)
        tracks.true_value[own] = ranked[:, measures.rank[layer] - 1]
