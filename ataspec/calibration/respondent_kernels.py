"""The E-step: each respondent's posterior over the nodes, added up for each cell."""

import math
from typing import NamedTuple

from ataspec.arrays import Floats, Ints
from ataspec.calibration.booklets import Booklets
from ataspec.calibration.grid import WIDTH, Grid
from ataspec.calibration.lanes import Lanes, exp, filled, largest, load, store, total
from ataspec.compiled.declare import inlined, kernel


class Scratch(NamedTuple):
    changes: Floats  # [cells, nodes]: what a departure adds to the log-likelihood
    usual: Floats  # [nodes]: the log joint density of a booklet's usual scores
    takers: Floats  # [nodes]: expected respondents of a booklet
    answered: Floats  # [items, nodes]: expected respondents whose booklet holds the item
    posteriors: Floats  # [respondents, nodes], or one row where they need not be kept


@inlined
def _add(table: Floats, index: tuple[int, ...], lanes: Lanes) -> None:
    store(table, index, load(table, index) + lanes)


@inlined
def _start_items(booklets: Booklets, grid: Grid, scratch: Scratch) -> None:
    for item, usual in enumerate(booklets.usual_cell):
        for node in range(0, len(grid.theta), WIDTH):
            base = load(grid.log_chance, (usual, node))
            for cell in range(grid.first_cell[item], grid.first_cell[item + 1]):
                store(scratch.changes, (cell, node), load(grid.log_chance, (cell, node)) - base)
                store(grid.counts, (cell, node), filled(0.0))
            store(scratch.changes, (usual, node), 0.0 - base)
            store(scratch.answered, (item, node), filled(0.0))


@inlined
def _finish_items(booklets: Booklets, grid: Grid, scratch: Scratch) -> None:
    """Whoever did not depart from an item's usual score gave it."""
    for item, usual in enumerate(booklets.usual_cell):
        for node in range(0, len(grid.theta), WIDTH):
            rest = load(scratch.answered, (item, node))
            for cell in range(grid.first_cell[item], grid.first_cell[item + 1]):
                rest = rest - load(grid.counts, (cell, node))
            store(grid.counts, (usual, node), rest)


@inlined
def _start_booklet(booklets: Booklets, grid: Grid, scratch: Scratch, booklet: int) -> None:
    for node in range(0, len(grid.theta), WIDTH):
        joint = load(grid.log_density, (node,))
        for place in range(booklets.first_item[booklet], booklets.first_item[booklet + 1]):
            usual = booklets.usual_cell[booklets.items[place]]
            joint = joint - load(scratch.changes, (usual, node))
        store(scratch.usual, (node,), joint)
        store(scratch.takers, (node,), filled(0.0))


@inlined
def _finish_booklet(booklets: Booklets, scratch: Scratch, booklet: int) -> None:
    for node in range(0, len(scratch.takers), WIDTH):
        takers = load(scratch.takers, (node,))
        for place in range(booklets.first_item[booklet], booklets.first_item[booklet + 1]):
            _add(scratch.answered, (booklets.items[place], node), takers)


@inlined
def _log_joint(departures: Ints, scratch: Scratch, row: int) -> float:
    """Put it in a row of the posteriors, and give its largest value."""
    peak = filled(-math.inf)
    for node in range(0, len(scratch.usual), WIDTH):
        joint = load(scratch.usual, (node,))
        for place in range(len(departures)):
            joint = joint + load(scratch.changes, (departures[place], node))
        store(scratch.posteriors, (row, node), joint)
        peak = max(joint, peak)
    return largest(peak)


@inlined
def _count(departures: Ints, weight: float, grid: Grid, scratch: Scratch, row: int) -> float:
    """Add one respondent to the counts, and give their log-likelihood."""
    peak = _log_joint(departures, scratch, row)
    masses = filled(0.0)
    for node in range(0, len(grid.theta), WIDTH):
        joint = exp(load(scratch.posteriors, (row, node)) - peak)
        store(scratch.posteriors, (row, node), joint)
        masses = masses + joint
    mass = total(masses)
    for node in range(0, len(grid.theta), WIDTH):
        share = load(scratch.posteriors, (row, node)) * (weight / mass)
        _add(scratch.takers, (node,), share)
        for place in range(len(departures)):
            _add(grid.counts, (departures[place], node), share)
    return weight * (peak + math.log(mass))


@kernel
def expect(booklets: Booklets, weights: Floats, grid: Grid, scratch: Scratch) -> float:
    """Fill the grid's counts, and give the weighted marginal log-likelihood."""
    _start_items(booklets, grid, scratch)
    log_likelihood = 0.0
    for booklet in range(len(booklets.first_item) - 1):
        _start_booklet(booklets, grid, scratch, booklet)
        for place in range(booklets.first_taker[booklet], booklets.first_taker[booklet + 1]):
            taker = booklets.takers[place]
            if weights[taker] > 0:
                first, end = booklets.first_departure[taker], booklets.first_departure[taker + 1]
                row = min(taker, len(scratch.posteriors) - 1)
                departures = booklets.departures[first:end]
                log_likelihood += _count(departures, weights[taker], grid, scratch, row)
        _finish_booklet(booklets, scratch, booklet)
    _finish_items(booklets, grid, scratch)
    return log_likelihood


@kernel
def average_derivatives(
    respondents: Ints, cells: Ints, posteriors: Floats, grid: Grid, means: Floats
) -> None:
    """Each response's derivatives, averaged over its respondent's posterior, of any mass."""
    for response in range(len(cells)):
        for parameter in range(means.shape[1]):
            terms, masses = filled(0.0), filled(0.0)
            for node in range(0, len(grid.theta), WIDTH):
                mass = load(posteriors, (respondents[response], node))
                terms = terms + mass * load(grid.derivatives, (cells[response], parameter, node))
                masses = masses + mass
            means[response, parameter] = total(terms) / total(masses)
