"""Signs that estimates should not be trusted: of single items, and of the design."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ataspec.arrays import Bools, Floats, Ints
from ataspec.calibration.sample import Sample
from ataspec.calibration.values import SLOPE_CEILING, at_ceiling, at_floor
from ataspec.errors import some
from ataspec.irt.parameters import RUNAWAY, ItemModel

# Responses to an item below which its estimates are little more than noise.
_FEW_RESPONSES = {"rasch": 30, "1pl": 30, "2pl": 100, "3pl": 200, "gpcm": 100, "grm": 100}
_FLAT = 0.05  # a slope
_SUSPECTS = 50  # the steepest items are searched for dependence,
_WITNESSES = 500  # each among about this many of its respondents
_FEWEST_PAIRS = 100  # respondents to two items, for absent scores to mean something


class Finding(NamedTuple):
    flags: dict[str, str]  # item id → flag
    caution: str


def diagnose(
    sample: Sample, model: ItemModel, slopes: Floats, own_slopes: Floats
) -> Iterator[Finding]:
    """`own_slopes` are from a model in which each item has its own slope, and no asymptote."""
    few = _FEW_RESPONSES[model]
    checks = (
        (
            _runs_against_the_rest(sample) & (own_slopes < _FLAT),
            "runs against the other items",
            "Respondents who do well on other items do worse on {}. Check the key.",
        ),
        (
            at_floor(slopes),
            "slope at the lower bound",
            "The slope is at its lower bound for {}: scores do not rise with ability. "
            "Check the key, or exclude them.",
        ),
        (
            at_ceiling(slopes),
            RUNAWAY,
            f"The slope ran away to its upper bound of {SLOPE_CEILING:g} for {{}}, so the "
            "information is overstated. Look for items that depend on each other or have few "
            "responses, and remove them from the responses.",
        ),
        (
            sample.item_counts < few,
            f"fewer than {few} responses",
            f"The sample is very small for the {model} model: fewer than {few} responses to {{}}. "
            "Their estimates and standard errors are rough.",
        ),
    )
    for found, flag, caution in checks:
        if named := _names(sample, found):
            yield Finding(dict.fromkeys(named, flag), caution.format(some(named)))
    yield from _dependence(sample, own_slopes)
    yield from _unlinked(sample)


def _names(sample: Sample, chosen: Bools | list[int]) -> list[str]:
    return [sample.ids[item] for item in np.arange(len(sample.ids))[chosen]]


def _correlations(items: Ints, x: Floats, y: Floats, size: int) -> tuple[Floats, Floats]:
    """For each item, the correlation of x and y over its entries (0 if none), and their number."""
    counts = np.bincount(items, minlength=size).astype(float)
    mean_x, mean_y, xx, yy, xy = (
        np.bincount(items, terms, size) / np.maximum(counts, 1)
        for terms in (x, y, x * x, y * y, x * y)
    )
    spread = np.sqrt(np.maximum((xx - mean_x**2) * (yy - mean_y**2), 1e-12))
    return (xy - mean_x * mean_y) / spread, counts


def _runs_against_the_rest(sample: Sample) -> Bools:
    """A clearly negative item-rest correlation. Adaptive tests give sound items one too."""
    means = np.bincount(sample.items, sample.scores) / sample.item_counts
    own = sample.scores - means[sample.items]
    totals = np.add.reduceat(own, sample.starts[:-1])
    rest = (totals[sample.respondents] - own) / np.maximum(sample.lengths - 1, 1)[
        sample.respondents
    ]
    correlation, counts = _correlations(sample.items, own, rest, len(sample.ids))
    return correlation * np.sqrt(counts) < -2


def _dependence(sample: Sample, slopes: Floats) -> Iterator[Finding]:
    steepest = np.argsort(-slopes, kind="stable")[:_SUSPECTS]
    suspects = steepest[slopes[steepest] > min(float(np.median(slopes)), SLOPE_CEILING / 2)]
    partners = {sample.ids[item]: _names(sample, _partners(sample, item)) for item in suspects}
    flags = {item: f"depends on {some(others)}" for item, others in partners.items() if others}
    if flags:
        yield Finding(
            flags,
            f"Scores are all but fixed by other items, which inflates slopes and information: "
            f"{some((f'{item} {flag}' for item, flag in flags.items()), 3)}. If one is a total or "
            "a copy of others, remove it or its parts from the responses.",
        )


def _partners(sample: Sample, item: int) -> list[int]:
    """Items that go far more closely with this one than the rest do, and rule out some scores."""
    own = np.flatnonzero(sample.items == item)
    own = own[:: max(len(own) // _WITNESSES, 1)]
    takers = sample.respondents[own]
    places = sample.places_of(takers)
    others, theirs = sample.items[places], sample.scores[places].astype(float)
    ours = np.repeat(sample.scores[own], sample.lengths[takers]).astype(float)
    correlation, counts = _correlations(others, ours, theirs, len(sample.ids))
    met = (counts >= _FEWEST_PAIRS) & (np.arange(len(counts)) != item)
    if not met.any():
        return []
    close = met & (correlation > max(0.4, float(np.median(correlation[met])) + 0.3))
    return [
        int(other)
        for other in np.flatnonzero(close)
        if _never_together(ours[others == other], theirs[others == other])
    ]


def _never_together(ours: Floats, theirs: Floats) -> bool:
    """Whether pairs of scores that would be common by chance are wholly absent."""
    table = np.zeros((int(ours.max()) + 1, int(theirs.max()) + 1))
    np.add.at(table, (ours.astype(int), theirs.astype(int)), 1)
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / len(ours)
    return bool(expected[table == 0].sum() >= 15)


def _unlinked(sample: Sample) -> Iterator[Finding]:
    group = _linked_groups(sample)
    labels, sizes = np.unique(group, return_counts=True)
    if len(labels) > 1:
        apart = _names(sample, group != labels[sizes.argmax()])
        yield Finding(
            dict.fromkeys(apart, "not linked to the largest group of items"),
            f"The booklets fall into {len(labels):,} groups with no item in common; {some(apart)} "
            "have no link to the largest. They share a scale only if the groups of respondents "
            "are equally able, as when booklets are handed out at random.",
        )


def _linked_groups(sample: Sample) -> Ints:
    """For each item, the first item that a chain of respondents joins it to."""
    group = np.arange(len(sample.ids))
    while True:
        seen = group[sample.items]
        lowest = np.minimum.reduceat(seen, sample.starts[:-1])[sample.respondents]
        if np.array_equal(seen, lowest):
            return group
        np.minimum.at(group, seen, lowest)
        while not np.array_equal(group, group[group]):
            group = group[group]
