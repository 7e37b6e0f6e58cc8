"""Each form's objective values and chance rules, and what a move would do to them."""

from ataspec.arrays import Ints
from ataspec.compiled.declare import inlined
from ataspec.solvers.anneal.penalties import adapt, numeric_breach
from ataspec.solvers.anneal.selection import mean_of_ranks
from ataspec.solvers.anneal.state import BEYOND, Controls, Measures, Move, Tracks


@inlined
def hoped_change(tracks: Tracks, measures: Measures, move: Move, stiffness: float) -> float:
    """An optimistic change in cost, without touching the draws. It rejects most moves."""
    total = 0.0
    for edit in range(move.span[0]):
        form = move.forms[edit]
        for track in range(tracks.tracked[form]):
            measure = tracks.measure[form, track]
            value, doubt = tracks.value[form, track], 0.0
            for n in range(move.changes[edit]):
                value += move.signs[edit, n] * measures.linear[measure, move.units[edit, n]]
                doubt += measures.doubt[measure, move.units[edit, n]]
            tracks.trial_value[edit, track] = value
            hope = _cost_change(tracks, form, track, value + doubt, stiffness)
            tracks.trial_hope[edit, track] = hope
            total += hope
    return total


@inlined
def settle_hopes(
    tracks: Tracks, measures: Measures, move: Move, stiffness: float, budget: float
) -> float:
    """Replace hopes by exact values while the budget lasts; give what is left of it."""
    for edit in range(move.span[0]):
        form = move.forms[edit]
        for track in range(tracks.tracked[form]):
            measure = tracks.measure[form, track]
            layer = measures.layer[measure]
            if layer >= 0:
                totals = tracks.trial_totals[edit, track]
                _add_draws(totals, tracks.totals[form, track], measures.draws[layer], move, edit)
                first, last = measures.window[layer, 0], measures.window[layer, 1]
                expected = tracks.trial_value[edit, track]
                value = _drawn_value(measures, measure, totals, expected, first, last)
                tracks.trial_value[edit, track] = value
                budget -= _cost_change(tracks, form, track, value, stiffness)
                budget += tracks.trial_hope[edit, track]
                if budget < 0:
                    return budget
    return budget


@inlined
def _drawn_value(
    measures: Measures, measure: int, totals: Ints, expected: float, first: int, last: int
) -> float:
    layer, offset = measures.layer[measure], measures.offset[measure]
    quantum, spacing = measures.quantum[layer], measures.spacing[layer]
    guess = int((expected - offset) / quantum) if spacing else BEYOND
    return offset + quantum * mean_of_ranks(totals, first, last, guess, spacing)


@inlined
def commit_tracks(tracks: Tracks, measures: Measures, move: Move) -> float:
    """Keep the values on trial; give the change in violation."""
    violation = 0.0
    for edit in range(move.span[0]):
        form = move.forms[edit]
        for track in range(tracks.tracked[form]):
            value = tracks.trial_value[edit, track]
            if track >= tracks.goals[form]:
                violation += numeric_breach(-value)[1]
                violation -= numeric_breach(-tracks.value[form, track])[1]
            tracks.value[form, track] = tracks.true_value[form, track] = value
            measure = tracks.measure[form, track]
            layer = measures.layer[measure]
            if layer >= 0:
                kept, tried = tracks.totals[form, track], tracks.trial_totals[edit, track]
                for draw in range(len(kept)):
                    kept[draw] = tried[draw]
                if measures.window[layer, 0] != measures.window[layer, 1]:
                    rank = measures.rank[layer]
                    value = _drawn_value(measures, measure, kept, value, rank, rank)
                    tracks.true_value[form, track] = value
    return violation


@inlined
def reweigh_chances(tracks: Tracks, controls: Controls) -> float:
    violation = 0.0
    for form in range(len(tracks.tracked)):
        for track in range(tracks.goals[form], tracks.tracked[form]):
            breach = numeric_breach(-tracks.value[form, track])[1]
            tracks.weight[form, track] = adapt(tracks.weight[form, track], breach > 0, controls)
            violation += breach
    return violation


@inlined
def _cost_change(tracks: Tracks, form: int, track: int, value: float, stiffness: float) -> float:
    before = tracks.value[form, track]
    if track < tracks.goals[form]:
        aim = tracks.aim[form, track]
        return stiffness * (max(aim - value, 0.0) ** 2 - max(aim - before, 0.0) ** 2)
    return tracks.weight[form, track] * (numeric_breach(-value)[0] - numeric_breach(-before)[0])


@inlined
def _add_draws(after: Ints, before: Ints, draws: Ints, move: Move, edit: int) -> None:
    # Most edits are one unit in and one out, which takes a single pass.
    if move.changes[edit] == 2 and move.signs[edit, 0] != move.signs[edit, 1]:
        first_in = move.signs[edit, 0] > 0
        added = draws[move.units[edit, 0 if first_in else 1]]
        removed = draws[move.units[edit, 1 if first_in else 0]]
        for draw in range(len(after)):
            after[draw] = before[draw] + added[draw] - removed[draw]
        return
    for draw in range(len(after)):
        after[draw] = before[draw]
    for n in range(move.changes[edit]):
        sign, drawn = move.signs[edit, n], draws[move.units[edit, n]]
        for draw in range(len(after)):
            after[draw] += sign * drawn[draw]
