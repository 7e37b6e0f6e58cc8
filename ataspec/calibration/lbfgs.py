"""The memory of L-BFGS, and the direction that it points in."""

from typing import NamedTuple

import numpy as np

from ataspec.arrays import Floats
from ataspec.compiled.declare import inlined, kernel


class History(NamedTuple):
    moves: Floats  # [steps, parameters]
    bends: Floats  # [steps, parameters]: how much the gradient fell over each move
    curvatures: Floats  # [steps]: move · bend
    shares: Floats  # [steps], scratch


@inlined
def _dot(left: Floats, right: Floats) -> float:
    product = 0.0
    for place in range(len(left)):
        product += left[place] * right[place]
    return product


@inlined
def _add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for place in range(len(target)):
        target[place] += factor * source[place]


@inlined
def _hold(coordinates: Floats, pull: Floats, room: tuple[Floats, Floats], target: Floats) -> None:
    """Zero the slopes that press against a bound."""
    for item in range(len(pull)):
        space = room[1 if pull[item, 0] > 0 else 0][item] - coordinates[item, 0]
        if abs(space) < 1e-9:
            target[item * pull.shape[1]] = 0.0


@kernel
def aim(
    coordinates: Floats,
    pull: Floats,
    room: tuple[Floats, Floats],
    history: History,
    kept: int,
    direction: Floats,
) -> float:
    """The two-loop recursion. Gives the squared length of the step in standard errors."""
    for place in range(len(direction)):
        direction[place] = pull.flat[place]
    _hold(coordinates, pull, room, direction)
    for step in range(kept - 1, -1, -1):
        history.shares[step] = _dot(history.moves[step], direction) / history.curvatures[step]
        _add_multiple(direction, -history.shares[step], history.bends[step])
    for step in range(kept):
        share = _dot(history.bends[step], direction) / history.curvatures[step]
        _add_multiple(direction, history.shares[step] - share, history.moves[step])
    _hold(coordinates, pull, room, direction)
    gain = 0.0
    for place in range(len(direction)):
        gain += direction[place] * pull.flat[place]
    return gain


def recall(directions: Floats, curvatures: Floats, steps: int) -> History:
    """A history that begins with a move along each known direction, with room for more."""
    known, size = directions.shape
    history = History(*np.empty((2, known + steps, size)), *np.empty((2, known + steps)))
    history.moves[:known], history.curvatures[:known] = directions, curvatures
    np.multiply(directions, curvatures[:, None], out=history.bends[:known])
    return history


def remember(move: Floats, bend: Floats, history: History, slot: int) -> bool:
    """A move along which the likelihood was not concave teaches nothing."""
    bend = np.where(move == 0, 0.0, bend)  # held slopes are no part of the problem
    history.moves[slot], history.bends[slot] = move, bend
    history.curvatures[slot] = np.einsum("p,p", move, bend)
    return bool(history.curvatures[slot] > 0)
