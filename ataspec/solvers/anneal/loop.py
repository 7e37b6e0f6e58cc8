"""The search loop: propose, judge by Boltzmann's rule, and reweigh after each block of moves."""

from ataspec.arrays import Floats
from ataspec.compiled.declare import inlined, kernel
from ataspec.solvers.anneal.placement import shift_member
from ataspec.solvers.anneal.proposals import propose
from ataspec.solvers.anneal.random import below
from ataspec.solvers.anneal.record import keep_if_best
from ataspec.solvers.anneal.rows import reweigh_rows, shift_rows
from ataspec.solvers.anneal.sharing import reweigh_pairs, reweigh_use, shift_pairs, use_change
from ataspec.solvers.anneal.soft_minimum import take_aim
from ataspec.solvers.anneal.state import STALE_MOVES, VIOLATION, Controls, Engine
from ataspec.solvers.anneal.tracks import (
    commit_tracks,
    hoped_change,
    reweigh_chances,
    settle_hopes,
)

# Moves of one kind come in runs, which the processor's branch prediction likes.
_RUN = 8


@kernel
def anneal(engine: Engine, controls: Controls, exponentials: Floats, moves: int) -> None:
    """Accepting with chance exp(−Δ/T) is accepting where Δ ≤ T × an exponential variate.

    Drawn first, that budget lets each stage of the judgement reject before the dearer ones run.
    """
    placement, move, rows, pairs = engine.placement, engine.move, engine.rows, engine.pairs
    tracks, measures, mix, random = engine.tracks, engine.measures, engine.mix, engine.random
    figures = engine.record.figures
    stiffness = controls.emphasis / (2 * controls.softness)
    kind = until_reweighing = 0
    for number in range(moves):
        if until_reweighing == 0:
            _reweigh(engine, controls)
            until_reweighing = controls.block
        until_reweighing -= 1
        if number % _RUN == 0:
            kind = mix.wheel[below(random, len(mix.wheel))]
            mix.work[kind] += _RUN
        figures[STALE_MOVES] += 1
        shape, source = mix.shapes[kind], mix.sources[kind]
        if not propose(engine.candidates, placement, move, random, shape, source):
            continue
        allowance = controls.temperature * exponentials[below(random, len(exponentials))]
        budget = allowance - hoped_change(tracks, measures, move, stiffness)
        use_penalty, use_violation = use_change(engine.usage, placement, move)
        budget -= use_penalty
        rows_owed = pairs_owed = 0.0
        changes = 0
        for edit in range(move.span[0]):
            changes += move.changes[edit]
            rows_owed += max(rows.owed[move.forms[edit]], 0.0)
            pairs_owed += max(pairs.owed[move.forms[edit]], 0.0)
        mix.work[kind] += changes / 2
        if budget + rows_owed + pairs_owed < 0:
            continue
        mix.work[kind] += changes
        row_penalty, row_violation = shift_rows(rows, move, 1)
        budget -= row_penalty
        if budget + pairs_owed >= 0:
            pair_penalty, pair_violation = shift_pairs(pairs, placement, move, 1)
            budget -= pair_penalty
            if budget >= 0:
                budget = settle_hopes(tracks, measures, move, stiffness, budget)
            if budget >= 0:
                figures[STALE_MOVES] *= budget <= allowance  # any step downhill ends the wait
                figures[VIOLATION] += use_violation + row_violation + pair_violation
                _accept(engine)
                mix.accepted[kind] += 1
                continue
            shift_pairs(pairs, placement, move, -1)
        shift_rows(rows, move, -1)


@inlined
def _accept(engine: Engine) -> None:
    move = engine.move
    for edit in range(move.span[0]):
        form = move.forms[edit]
        engine.rows.owed[form] += engine.rows.trial[edit]
        engine.pairs.owed[form] += engine.pairs.trial[edit]
        for n in range(move.changes[edit]):
            shift_member(engine.placement, form, move.units[edit, n], move.signs[edit, n])
    engine.record.figures[VIOLATION] += commit_tracks(engine.tracks, engine.measures, move)
    keep_if_best(engine.record, engine.placement, engine.tracks)


@inlined
def _reweigh(engine: Engine, controls: Controls) -> None:
    engine.record.figures[VIOLATION] = (
        reweigh_rows(engine.rows, controls)
        + reweigh_use(engine.usage, engine.placement, controls)
        + reweigh_pairs(engine.pairs, controls)
        + reweigh_chances(engine.tracks, controls)
    )
    keep_if_best(engine.record, engine.placement, engine.tracks)
    if controls.emphasis:
        take_aim(engine.tracks, controls)
