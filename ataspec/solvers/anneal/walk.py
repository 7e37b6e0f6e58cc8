"""One neighbourhood's progress, small enough to pass between workers."""

import copy
from dataclasses import dataclass, field

import numpy as np

from ataspec.arrays import Floats, Ints
from ataspec.solvers.anneal import state
from ataspec.solvers.anneal.blurring import rank_totals
from ataspec.solvers.anneal.state import Engine, Layout

# Starting weights, in units of the problem's scale: rules come first in the fill-up.
_FIRST_WEIGHT, _HEAVIEST_INHERITED = 5.0, 20.0
_UNSEEN = 1e100  # not infinity, which β = 0 or 1 would turn into NaN


@dataclass(frozen=True)
class Walk:
    """Forms are kept as flat indices into [forms, units]."""

    random: int
    placed: Ints | None = None  # None until the fill-up
    learned: tuple[Floats, ...] = ()
    best: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    score: float = -_UNSEEN
    violation: float = _UNSEEN
    moves: int = 0
    stale_moves: int = 0


def restore(layout: Layout, walk: Walk, strict: bool = False) -> Engine:
    """An Engine at the walk's position, with every total counted afresh."""
    # Numba takes long to import, and a process that only hands out work never needs it.
    from ataspec.solvers.anneal.fill_up import fill_up

    # The draws are large and never written to, so they alone are not copied.
    draws = layout.engine.measures.draws
    engine = copy.deepcopy(layout.engine, {id(draws): np.require(draws, requirements="W")})
    if strict:
        engine = engine._replace(record=engine.record._replace(beta=-1.0))
    engine.random[0] = walk.random
    _set_weights(layout, engine, walk)
    placed = layout.anchors.copy()
    room = layout.lengths - placed @ engine.placement.sizes
    if walk.placed is not None:
        placed.flat[walk.placed] = True
        room[:] = 0
    fill_up(engine, placed, room, layout.worth)
    _count_tracks(engine, placed)
    figures = engine.record.figures
    figures[state.BEST_SCORE], figures[state.BEST_VIOLATION] = walk.score, walk.violation
    figures[state.STALE_MOVES] = walk.stale_moves
    engine.record.held[:] = -1  # until the walk betters its record
    return engine


def capture(engine: Engine, before: Walk, moves: int) -> Walk:
    placement, record = engine.placement, engine.record
    improved = record.held[0] >= 0
    return Walk(
        random=int(engine.random[0]),
        placed=_flat(placement.members, placement.held),
        learned=tuple(array.copy() for array in _learned(engine)),
        best=_flat(record.members, record.held) if improved else before.best,
        score=float(record.figures[state.BEST_SCORE]),
        violation=float(record.figures[state.BEST_VIOLATION]),
        moves=moves,
        stale_moves=int(record.figures[state.STALE_MOVES]),
    )


def _learned(engine: Engine) -> tuple[Floats, ...]:
    return (
        engine.rows.cells[..., state.WEIGHT],
        engine.pairs.cells[..., state.WEIGHT],
        engine.usage.weight,
        engine.tracks.weight,
        engine.mix.work,
        engine.mix.accepted,
    )


def _set_weights(layout: Layout, engine: Engine, walk: Walk) -> None:
    if walk.learned:
        for array, saved in zip(_learned(engine), walk.learned, strict=True):
            array[:] = saved
        # An earlier neighbourhood that ended in a corner must not pass on its frozen rules.
        for array in _learned(engine)[:3] if walk.moves == 0 else ():
            array.clip(max=_HEAVIEST_INHERITED * layout.scale, out=array)
        return
    for array in _learned(engine)[:4]:
        array[:] = _FIRST_WEIGHT * layout.scale
    for weights, goals in zip(engine.tracks.weight, engine.tracks.goals, strict=True):
        weights[:goals] = 1 / max(goals, 1)


def _count_tracks(engine: Engine, placed: np.ndarray) -> None:
    tracks, measures = engine.tracks, engine.measures
    for form, row in enumerate(placed):
        units = np.flatnonzero(row)
        for track, measure in enumerate(tracks.measure[form, : tracks.tracked[form]]):
            if (layer := measures.layer[measure]) < 0:
                value = measures.linear[measure, units].sum() + measures.offset[measure]
                tracks.value[form, track] = tracks.true_value[form, track] = value
            else:
                totals = measures.base[layer] + measures.draws[layer, units].sum(0, dtype=np.int32)
                tracks.totals[form, track] = totals
    rank_totals(engine)


def _flat(members: Ints, count: Ints) -> Ints:
    rows = [
        form * members.shape[1] + members[form, :n].astype(np.int64) for form, n in enumerate(count)
    ]
    return np.sort(np.concatenate(rows))
