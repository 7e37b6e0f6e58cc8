"""Proofs by counting that rules cannot be met. They take no time, and speak the spec's language."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ataspec.arrays import Floats
from ataspec.problem.model import FormRule, Problem


@dataclass(frozen=True)
class Conflict:
    """A proof that some rules cannot all be met."""

    rules: tuple[str, ...]
    reason: str
    relaxations: tuple[str, ...] = ()  # any one of these removes this conflict


def counting_conflicts(problem: Problem) -> list[Conflict]:
    checks = (_one_form, _levels_against_length, _supply, _demand, _overlap)
    return list(dict.fromkeys(conflict for check in checks for conflict in check(problem)))


def most_use(problem: Problem) -> Floats:
    """[items]: the tightest maximum of item_use."""
    most = np.full(len(problem.ids), np.inf)
    for rule in problem.uses:
        most[rule.items] = np.minimum(most[rule.items], np.floor(rule.high))
    return most


def _one_form(problem: Problem) -> Iterator[Conflict]:
    for rule in problem.rules:
        for group in rule.groups if rule.kind == "count" else ():
            name, where = rule.family or rule.name, _in_group(problem, group)
            have = int(problem.allowed[group, rule.items].sum())
            if have < rule.low:
                reason = (
                    f"{rule.name} needs {rule.low:g} items on a form{where}; {have} may be used."
                )
                barred = (problem.usable & ~problem.allowed[group])[rule.items].any()
                yield Conflict((name, "exclude") if barred else (name,), reason)
            forced = int(problem.anchors[group, rule.items].sum())
            if forced > rule.high:
                reason = f"include puts {forced} items on a form{where}"
                yield Conflict(("include", name), f"{reason}; {rule.name} allows {rule.high:g}.")


def _levels_against_length(problem: Problem) -> Iterator[Conflict]:
    for group, allowed in enumerate(problem.allowed):
        length, where = problem.length(group), _in_group(problem, group)
        content = [rule for rule in problem.rules if rule.column and group in rule.groups]
        for column in dict.fromkeys(rule.column for rule in content):
            levels = [rule for rule in content if rule.column == column]
            cover = np.bincount(np.concatenate([r.items for r in levels]), minlength=len(allowed))
            least, most = sum(max(r.low, 0) for r in levels), sum(r.high for r in levels)
            if least > length.high and cover[allowed].max(initial=0) <= 1:
                names = ("length", *(rule.name for rule in levels if rule.low > 0))
                reason = f"The minima of content.{column} add up to {least:g} items{where}"
                yield Conflict(names, f"{reason}; length allows {length.high:g}.")
            if most < length.low and cover[allowed].all():
                names = ("length", *(rule.name for rule in levels))
                reason = f"The maxima of content.{column} add up to {most:g} items{where}"
                yield Conflict(names, f"{reason}; length needs {length.low:g}.")


def _supply(problem: Problem) -> Iterator[Conflict]:
    """All the forms' minima of a count, against what item_use lets the bank give."""
    most, forms = most_use(problem), np.bincount(problem.group_of)
    alike: dict[tuple[str, bytes], list[FormRule]] = {}
    for rule in problem.rules:
        if rule.kind == "count" and rule.low > 0:
            alike.setdefault((rule.name, rule.items.tobytes()), []).append(rule)
    for (name, _), rules in alike.items():
        items, lows = rules[0].items, np.zeros(len(forms))
        for rule in rules:
            lows[list(rule.groups)] = np.maximum(lows[list(rule.groups)], math.ceil(rule.low))
        asking = forms * (lows > 0)
        anchored = asking @ problem.anchors[:, items]
        open_to = asking @ (problem.allowed & ~problem.anchors)[:, items]
        given = np.minimum(most[items], open_to)
        need, supply = forms @ lows, given.sum() + anchored.sum()
        if need > supply and (given < open_to).any():
            parts = [
                f"{asking[lows == low].sum()} forms × {name} {low:g}"
                for low in np.unique(lows[lows > 0])
            ]
            limits = np.unique(given[open_to > 0])
            limit = f"× item_use {limits[0]:g}" if len(limits) == 1 else "within item_use"
            anchors = ", with the anchors," if anchored.any() else ""
            reason = (
                f"{' + '.join(parts)} needs {need:,.0f} places; "
                f"{(open_to > 0).sum():,} items {limit}{anchors} gives {supply:,.0f}."
            )
            yield Conflict((name, *_use_names(problem)), reason)


def _demand(problem: Problem) -> Iterator[Conflict]:
    least = np.zeros(len(problem.ids))
    for rule in problem.uses:
        least[rule.items] = np.maximum(least[rule.items], np.ceil(rule.low))
    places = sum(problem.length(group).high for group in problem.group_of)
    if least.max(initial=0) > problem.forms:
        reason = f"item_use wants an item on {least.max():g} forms; there are {problem.forms}."
        yield Conflict(_use_names(problem), reason)
    elif least.sum() > places:
        reason = (
            f"The minima of item_use, over {(least > 0).sum():,} items, need {least.sum():,.0f} "
            f"places; {problem.forms} forms at their greatest length have {places:,.0f}."
        )
        yield Conflict(("length", *_use_names(problem)), reason)


def _overlap(problem: Problem) -> Iterator[Conflict]:
    """An item on n forms is shared by n(n − 1)/2 pairs, and even use shares the least."""
    free = int((problem.allowed & ~problem.anchors).any(axis=0).sum())
    places = sum(
        max(np.ceil(problem.length(group).low) - problem.anchors[group].sum(), 0)
        for group in problem.group_of
    )
    if not free:
        return
    use, extra = divmod(int(places), free)
    shared = free * use * (use - 1) // 2 + extra * use
    allowed = problem.overlap_high[np.triu_indices(problem.forms, 1)].sum()
    if shared > allowed and use < problem.forms:
        reason = (
            f"{problem.forms} forms fill {places:,.0f} places from {free:,} items, so their "
            f"overlaps add up to at least {shared:,}; overlap allows {allowed:,.0f} in all."
        )
        yield Conflict(("length", "overlap"), reason)


def _use_names(problem: Problem) -> tuple[str, ...]:
    return tuple(dict.fromkeys(rule.name for rule in problem.uses))


def _in_group(problem: Problem, group: int) -> str:
    if len(problem.group_names) == 1:
        return ""
    return f" of group {problem.group_names[group] or group + 1}"
