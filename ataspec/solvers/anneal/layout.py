"""Units → the Engine of empty forms from which every walk starts."""

import numpy as np

from ataspec.arrays import Bools, Floats, Ints
from ataspec.problem.units import Units, UseLimit
from ataspec.solvers.anneal import state
from ataspec.solvers.anneal.measures import Measure, goal_measures, pack, quantile_measure
from ataspec.solvers.anneal.mix import blank_mix
from ataspec.solvers.anneal.state import (
    Candidates,
    Engine,
    Layout,
    Measures,
    Move,
    Pairs,
    Placement,
    Record,
    Rows,
    Tracks,
    Usage,
)


def lay_out(units: Units) -> Layout:
    problem = units.problem
    forms, group_of = problem.forms, problem.group_of
    lengths = _lengths(units)
    measures, tracks = _measures_and_tracks(units, lengths)
    worth = _worth(units)
    movable = units.allowed & ~units.anchors
    candidates = _candidates(units, movable, worth)
    status = np.where(movable[group_of], state.FREE, state.LOCKED).T
    placement = Placement(
        np.ascontiguousarray(status, dtype=np.int8),
        _indices(forms, units.count),
        _ints(forms),
        _indices(units.count, forms),
        _ints(units.count),
        units.sizes.astype(np.int32),
    )
    changes = forms, state.MOST_CHANGES
    beta = -1.0 if problem.beta is None else float(problem.beta)
    engine = Engine(
        placement,
        Move(_ints(1), _indices(forms), _ints(forms), _indices(*changes), _ints(*changes)),
        candidates,
        _rows(units),
        _usage(units),
        _pairs(units),
        measures,
        tracks,
        Record(np.zeros(4), _ints(forms, units.count), _ints(forms), beta),
        blank_mix(forms, has_sets=len(candidates.set_units) > 0),
        np.zeros(1, dtype=np.uint64),
    )
    scale = _scale(units, movable, worth, lengths)
    return Layout(engine, units.anchors[group_of], lengths[group_of], worth, scale)


def _ints(*shape: int) -> Ints:
    return np.zeros(shape, dtype=np.int32)


def _indices(*shape: int) -> Ints:
    """Unsigned, which spares the kernels a check for negative indices at every use."""
    return np.zeros(shape, dtype=np.uint32)


def _lengths(units: Units) -> Ints:
    """[groups]: the longest allowed, which gives the most information."""
    lengths = []
    for group, allowed in enumerate(units.allowed):
        rule = units.problem.length(group)
        wanted = rule.high if np.isfinite(rule.high) else rule.low
        lengths.append(int(np.clip(wanted, 0, units.sizes[allowed].sum())))
    return np.array(lengths, dtype=np.int64)


def _worth(units: Units) -> Floats:
    objective = units.problem.objective
    worth = np.zeros(units.allowed.shape)
    for row, numbers in zip(worth, objective.of_group, strict=True):
        for point in (objective.points[number] for number in numbers):
            row += units.total(point.values) / point.divisor / len(numbers)
    return worth


def _scale(units: Units, movable: Bools, worth: Floats, lengths: Ints) -> float:
    places = int(lengths[units.problem.group_of].sum())
    spreads = []
    for row, mask in zip(worth / units.sizes, movable, strict=True):
        rivals = np.sort(row[mask])[::-1][: max(3 * places, 10)]
        if rivals.size:
            # Identical items differ by nothing, yet one more on a form is still worth something.
            spreads.append(max(rivals.std(), np.abs(rivals).mean() / 20))
    return float(np.mean(spreads)) if any(spreads) else 1.0


def _measures_and_tracks(units: Units, lengths: Ints) -> tuple[Measures, Tracks]:
    problem, length = units.problem, float(lengths.mean())
    measures: list[Measure] = []

    def add(new: list[Measure]) -> list[int]:
        measures.extend(new)
        return list(range(len(measures) - len(new), len(measures)))

    of_point = [add(goal_measures(units, point, length)) for point in problem.objective.points]
    goals = [[m for point in own for m in of_point[point]] for own in problem.objective.of_group]
    tracked = [list(own) for own in goals]
    for chance in units.chances:
        draws, offset = chance.draws / chance.scale, -chance.floor / chance.scale
        number = add([quantile_measure(units, draws, chance.rank, length, offset)])
        for group in chance.rule.groups:
            tracked[group] += number
    packed = pack(measures, units.count)
    shape = problem.forms, max(1, *map(len, tracked))
    measure = _indices(*shape)
    for row, group in zip(measure, problem.group_of, strict=True):
        row[: len(tracked[group])] = tracked[group]
    totals = _ints(*shape, packed.draws.shape[2])
    return packed, Tracks(
        measure=measure,
        goals=np.array([len(goals[group]) for group in problem.group_of], dtype=np.int32),
        tracked=np.array([len(tracked[group]) for group in problem.group_of], dtype=np.int32),
        value=np.zeros(shape),
        true_value=np.zeros(shape),
        totals=totals,
        weight=np.zeros(shape),
        aim=np.zeros(shape),
        trial_value=np.zeros(shape),
        trial_hope=np.zeros(shape),
        trial_totals=totals.copy(),
    )


def _rows(units: Units) -> Rows:
    rows, forms = units.rows, units.problem.forms
    cells = np.zeros((len(units.allowed), len(rows), 4))
    cells[..., state.LOW], cells[..., state.HIGH] = -np.inf, np.inf
    for number, row in enumerate(rows):
        cells[list(row.groups), number, state.LOW] = row.low / row.scale
        cells[list(row.groups), number, state.HIGH] = row.high / row.scale
    owners = np.concatenate([row.units for row in rows])
    by_unit = np.argsort(owners, kind="stable")
    numbers = np.repeat(np.arange(len(rows)), [len(row.units) for row in rows])
    kinds = [
        state.NUMERIC if row.numeric else state.OPTIONAL if row.optional else state.COUNT
        for row in rows
    ]
    return Rows(
        starts=np.searchsorted(owners[by_unit], np.arange(units.count + 1)).astype(np.int32),
        rows=numbers[by_unit].astype(np.uint32),
        amounts=np.concatenate([row.values / row.scale for row in rows])[by_unit],
        kind=np.array(kinds, dtype=np.int8),
        counter=np.array([row.counter for row in rows], dtype=np.int32),
        cells=np.ascontiguousarray(cells[units.problem.group_of]),
        owed=np.zeros(forms),
        trial=np.zeros(forms),
    )


def _usage(units: Units) -> Usage:
    own: list[list[UseLimit]] = [[] for _ in range(units.count)]
    for limit in units.uses:
        own[limit.unit].append(limit)
    kinds: dict[tuple[tuple[float, float, int], ...], int] = {}
    limits = [
        kinds.setdefault(tuple((each.low, each.high, each.items) for each in found), len(kinds))
        for found in own
    ]
    use = np.arange(units.problem.forms + 1)
    breach = np.zeros((len(kinds), len(use)))
    for row, kind in zip(breach, kinds, strict=True):
        for low, high, items in kind:
            row += items * np.maximum(np.maximum(low - use, use - high), 0)
    return Usage(
        np.array(limits, dtype=np.uint32), breach, np.zeros(units.count), _ints(units.count)
    )


def _pairs(units: Units) -> Pairs:
    forms = units.problem.forms
    cells = np.zeros((forms, forms, 4))
    cells[..., state.LOW], cells[..., state.HIGH] = units.overlap_low, units.overlap_high
    limited = bool((units.overlap_low > 0).any() or np.isfinite(units.overlap_high).any())
    return Pairs(limited, cells, np.zeros(forms), np.zeros(forms))


def _candidates(units: Units, movable: Bools, worth: Floats) -> Candidates:
    problem = units.problem
    order = _indices(len(movable), 2, units.count)
    position = order.copy()
    content = _content_classes(units)
    for group, mask in enumerate(movable):
        own = np.flatnonzero(mask)
        value = -(worth[group] / units.sizes)[own]
        for way, keys in enumerate([(value,), (value, content[own])]):
            arranged = own[np.lexsort(keys)]
            order[group, way, : len(own)] = arranged
            position[group, way, arranged] = np.arange(len(own))
    may_overlap = (problem.overlap_high > 0) & ~np.eye(problem.forms, dtype=bool)
    sets = [row.units for row in units.rows if row.optional and row.counter < 0 and len(row.units)]
    set_of = np.full(units.count, -1, dtype=np.int32)
    for number, members in enumerate(sets):
        set_of[members] = number
    best_first = [members[np.argsort(-worth.mean(axis=0)[members])] for members in sets]
    return Candidates(
        group_of=problem.group_of.astype(np.uint32),
        order=order,
        position=position,
        movable=movable.sum(axis=1).astype(np.int32),
        partners=np.argsort(~may_overlap, axis=1, kind="stable").astype(np.uint32, order="C"),
        partner_count=may_overlap.sum(axis=1).astype(np.int32),
        set_of=set_of,
        set_starts=np.cumsum([0, *map(len, sets)]).astype(np.int32),
        set_units=np.concatenate([_ints(0), *best_first]).astype(np.int32),
    )


def _content_classes(units: Units) -> Ints:
    """Number the units so that those that count alike are together, item sets first."""
    counted = [
        row
        for row in units.rows
        if not row.numeric and row.rule is not None and row.rule.family != "enemies"
    ]
    counted.sort(key=lambda row: (not row.optional, -len(row.units)))
    signatures: list[list[tuple[int, float]]] = [[] for _ in range(units.count)]
    for number, row in enumerate(counted):
        for unit, amount in zip(row.units.tolist(), row.values.tolist(), strict=True):
            signatures[unit].append((number, amount))
    classes = {kind: n for n, kind in enumerate(sorted(set(map(tuple, signatures))))}
    return np.array([classes[tuple(signature)] for signature in signatures], dtype=np.int64)
