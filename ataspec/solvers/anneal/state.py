"""The arrays that the kernels work on, grouped by concern. Numba is not needed to build them."""

from enum import IntEnum
from typing import NamedTuple

from ataspec.arrays import Bools, Floats, Ints

# Placement.status
FREE, PLACED, LOCKED = 0, 1, 2
# Rows.cells
TOTAL, LOW, HIGH, WEIGHT = 0, 1, 2, 3
# Rows.kind
COUNT, NUMERIC, OPTIONAL = 0, 1, 2
# Record.figures
VIOLATION, BEST_SCORE, BEST_VIOLATION, STALE_MOVES = 0, 1, 2, 3
# Drawn totals are integers, so they never drift. All lie strictly within ± this.
BEYOND = 2**30
# The most units that one move may add to or take from one form.
MOST_CHANGES = 48


class Shape(IntEnum):
    """What a move does; see proposals.py."""

    REPLACE = 0
    REPLACE_TWO = 1
    EXCHANGE = 2
    EXCHANGE_TWO = 3
    CHAIN = 4
    SWAP_EVERYWHERE = 5
    ADD = 6
    REMOVE = 7
    TRANSFER = 8
    SWAP_SET = 9


class Source(IntEnum):
    """Where a move looks for the unit that comes in; see candidates.py."""

    EQUAL_VALUE = 0
    SAME_CONTENT = 1
    ANYWHERE = 2
    NEARBY_FORM = 3


class Placement(NamedTuple):
    status: Ints  # [units, forms]; LOCKED where the unit is an anchor or barred
    members: Ints  # [forms, units]: the first `held` are the form's movable units
    held: Ints
    holders: Ints  # [units, forms]: the first `use` are the forms that hold the unit
    use: Ints
    sizes: Ints  # [units], in items


class Move(NamedTuple):
    """Changes to `span[0]` forms: edit e adds (+1) or removes (−1) `changes[e]` units."""

    span: Ints
    forms: Ints  # [edits]
    changes: Ints  # [edits]
    units: Ints  # [edits, MOST_CHANGES]
    signs: Ints


class Candidates(NamedTuple):
    group_of: Ints  # [forms]
    order: Ints  # [groups, 2, units]: by value, and by content then value; best first
    position: Ints  # the inverse of `order`
    movable: Ints  # [groups]: how much of `order` is filled
    partners: Ints  # [forms, forms]: the first `partner_count` may overlap with the form
    partner_count: Ints
    set_of: Ints  # [units]: the item set, or −1
    set_starts: Ints
    set_units: Ints  # by set, best first


class Rows(NamedTuple):
    starts: Ints  # unit u counts in rows[starts[u]:starts[u + 1]], by `amounts`
    rows: Ints
    amounts: Floats
    kind: Ints  # [rows]
    counter: Ints  # [rows]
    cells: Floats  # [forms, rows, 4]
    owed: Floats  # [forms]: the penalty now, which is the most that a move can save
    trial: Floats  # [edits]: the change in penalty of the move on trial


class Usage(NamedTuple):
    limits: Ints  # [units]: a row of `breach`
    breach: Floats  # [kinds of limit, forms + 1]: the violation at each use
    weight: Floats  # [units]
    pending: Ints  # [units]: 0 between moves


class Pairs(NamedTuple):
    limited: bool  # whether any pair of forms has a limit
    cells: Floats  # [forms, forms, 4], filled where the first form is the lower
    owed: Floats
    trial: Floats


class Measures(NamedTuple):
    """Quantities that are summed over a form: information at a point, or a chance rule's side."""

    linear: Floats  # [measures, units]: exact, or where there are draws, the expected effect
    doubt: Floats  # [measures, units]: how much better than expected the effect may well be
    offset: Floats  # [measures]: the value of an empty form
    layer: Ints  # [measures]: the index into the arrays below, or −1 if linear
    draws: Ints  # [layers, units, width]
    base: Ints  # [layers, width]: the totals of an empty form; BEYOND pads them
    rank: Ints  # [layers]: the value is the rank-th smallest total
    window: Ints  # [layers, 2]: the first and last rank whose mean stands in for that one
    quantum: Floats  # [layers]: the value of one integer step
    spacing: Ints  # [layers]: the usual gap between totals near the rank; 0 if it is the top


class Tracks(NamedTuple):
    """Each form's measures. The first `goals` make the objective; the rest must not be negative."""

    measure: Ints  # [forms, tracks]
    goals: Ints  # [forms]
    tracked: Ints  # [forms]
    value: Floats  # [forms, tracks], as the search feels it
    true_value: Floats  # at the rank itself
    totals: Ints  # [forms, tracks, width]
    weight: Floats  # a goal's share in the objective, or a chance rule's penalty weight
    aim: Floats  # a goal costs nothing above this value
    trial_value: Floats  # [edits, tracks]
    trial_hope: Floats  # the optimistic change in cost
    trial_totals: Ints


class Record(NamedTuple):
    figures: Floats
    members: Ints  # of the best forms so far
    held: Ints
    beta: float  # negative for the strict model


class Mix(NamedTuple):
    """Kinds of move, how often each is drawn, and how each has fared."""

    shapes: Ints  # [kinds]
    sources: Ints
    wheel: Ints  # kinds, repeated in proportion to their chances
    work: Floats  # about in proportion to the time spent
    accepted: Floats


class Engine(NamedTuple):
    placement: Placement
    move: Move
    candidates: Candidates
    rows: Rows
    usage: Usage
    pairs: Pairs
    measures: Measures
    tracks: Tracks
    record: Record
    mix: Mix
    random: Ints  # [1], uint64


class Layout(NamedTuple):
    """The Engine of empty forms, and what a walk needs to start in it."""

    engine: Engine
    anchors: Bools  # [forms, units]
    lengths: Ints  # [forms]: what the fill-up aims at
    worth: Floats  # [groups, units]: roughly what each unit adds to the objective
    scale: float  # by how much the items that compete for a place differ in worth

    @property
    def block(self) -> int:
        """Moves between reweighings: enough for each rule to feel some, and to pay for the pass."""
        engine = self.engine
        cells = engine.rows.cells[..., 0].size + engine.pairs.cells[..., 0].size // 2
        return int(max(self.lengths.sum(), cells // 2, len(engine.usage.weight) // 2, 100))


class Controls(NamedTuple):
    """What steers one stretch of the search."""

    temperature: float
    emphasis: float  # on the objective, against the rules; 0 ignores it
    softness: float  # of the soft minimum, in units of the objective
    learning: float  # how fast the goals' weights follow their values
    rise: float  # the factor for the weight of a broken rule, after each block of moves
    decay: float  # and for one that is met
    lightest: float
    heaviest: float
    block: int  # moves
