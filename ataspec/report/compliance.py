"""Every rule against its range. What is broken comes from the audit; this adds what is tight."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ataspec.arrays import Bools
from ataspec.problem.audit import counted_overlap, counted_use, measure, membership
from ataspec.problem.model import FormRule, Forms, Problem
from ataspec.report.wording import beside, counted, span

State = Literal["within", "minimum", "maximum", "broken"]
Violations = Sequence[dict[str, Any]]

# A sum or a mean seldom lands on its limit, so it counts as binding within this share of the range.
NEAR = 0.01
_MEMBERS = {"enemies": "most items of one set", "item_sets": "items in each set used"}


@dataclass(frozen=True)
class Reading:
    """A rule's value on one form, item or pair. Over a family of rules it has two ends."""

    least: float
    most: float
    state: State


@dataclass(frozen=True)
class Line:
    name: str
    low: float
    high: float
    readings: Sequence[Reading | None]  # None where the rule does not apply, or has no value
    unit: str = "form"
    note: str = ""

    @property
    def ends(self) -> tuple[float | None, float | None]:
        low, high = (end if math.isfinite(end) else None for end in (self.low, self.high))
        return low, high

    @property
    def range(self) -> str:
        return span(self.ends)

    @property
    def extent(self) -> Reading | None:
        """All the readings as one."""
        known = [reading for reading in self.readings if reading]
        if not known:
            return None
        least, most = min(r.least for r in known), max(r.most for r in known)
        return Reading(least, most, "broken" if self.count("broken") else "within")

    @property
    def result(self) -> str:
        if broken := self.count("broken"):
            return f"broken for {counted(broken, self.unit)}"
        binding = self.count("minimum", "maximum")
        return f"met; binding for {counted(binding, self.unit)}" if binding else "met"

    def count(self, *states: State) -> int:
        return sum(reading.state in states for reading in self.readings if reading)

    def text(self, reading: Reading) -> str:
        least, most = (beside(value, self.ends) for value in (reading.least, reading.most))
        return least if least == most else f"{least} to {most}"


@dataclass(frozen=True)
class Compliance:
    by_form: list[Line]
    across_forms: list[Line]


def check_rules(problem: Problem, forms: Forms, violations: Violations) -> Compliance:
    on = membership(problem, forms)
    return Compliance(
        [*_form_lines(problem, on), *_placement_lines(problem, violations)],
        [*_use_lines(problem, on, violations), *_overlap_lines(problem, on, violations)],
    )


def _reading(
    least: float, most: float, low: float, high: float, broken: bool, near: float = 0.0
) -> Reading:
    """A rule with a single allowed value always binds, and marking that would tell nothing."""
    state: State = "within"
    if broken:
        state = "broken"
    elif low < high and most >= high - near:
        state = "maximum"
    elif low < high and least <= low + near:
        state = "minimum"
    return Reading(float(least), float(most), state)


def _form_lines(problem: Problem, on: Bools) -> Iterator[Line]:
    alike: dict[object, list[FormRule]] = defaultdict(list)
    for rule in problem.rules:
        alike[(rule.family, rule.groups, rule.low, rule.high) if rule.family else rule].append(rule)
    for rules in alike.values():
        rule, notes = rules[0], []
        if len(rule.groups) < len(problem.group_names):
            notes += [", ".join(problem.group_names[n] or f"group {n + 1}" for n in rule.groups)]
        if rule.family:
            notes += [f"{counted(len(rules), 'set')}: {_MEMBERS.get(rule.family, 'items')}"]
        if rule.kind == "chance":
            notes += [f"quantile at α = {rule.alpha:g}"]
        readings = list(_form_readings(problem, on, rules))
        yield Line(rule.family or rule.name, rule.low, rule.high, readings, note="; ".join(notes))


def _form_readings(problem: Problem, on: Bools, rules: list[FormRule]) -> Iterator[Reading | None]:
    rule = rules[0]
    values, breaches = np.array([measure(each, on) for each in rules]).transpose(1, 2, 0)
    for group, found, breach in zip(problem.group_of, values, breaches, strict=True):
        found = found[found > 0] if rule.kind == "set_size" else found[~np.isnan(found)]
        if group not in rule.groups or not found.size:
            yield None
            continue
        least = found.max() if rule.family == "enemies" else found.min()
        yield _reading(least, found.max(), rule.low, rule.high, breach.any(), _near(rule))


def _near(rule: FormRule) -> float:
    ends = [end for end in (rule.low, rule.high) if math.isfinite(end)]
    if not rule.numeric or not ends:
        return 0.0
    return NEAR * (ends[1] - ends[0] if len(ends) == 2 else abs(ends[0]))


def _placement_lines(problem: Problem, violations: Violations) -> Iterator[Line]:
    """The rules that have no range of their own, as counts of breaches."""
    friends = {each.name for each in problem.friends}
    faults = Counter(
        (found["rule"] if found["item"] else "friends", form)
        for found in violations
        if found["item"] or found["rule"] in friends
        for form in found["forms"]
    )
    for name, given, note in (
        ("friends", bool(friends), f"{counted(len(friends), 'set')}: sets split"),
        ("include", problem.anchors.any(), "anchors missing"),
        ("exclude", (problem.usable & ~problem.allowed).any(), "excluded items used"),
        ("usable parameters", False, "left-out items used"),
    ):
        counts = [faults[name, form + 1] for form in range(problem.forms)]
        if given or any(counts):
            yield Line(name, 0, 0, [_reading(n, n, 0, 0, n > 0) for n in counts], note=note)


def _use_lines(problem: Problem, on: Bools, violations: Violations) -> Iterator[Line]:
    use = counted_use(problem, on)
    broken = {(found["rule"], found["item"]) for found in violations}
    alike: dict[tuple[str, float, float], list[Reading]] = defaultdict(list)
    for rule in problem.uses:
        alike[rule.name, rule.low, rule.high] += [
            _reading(use[i], use[i], rule.low, rule.high, (rule.name, problem.ids[i]) in broken)
            for i in rule.items
        ]
    for (name, low, high), readings in alike.items():
        if readings:
            note = f"forms for each of {counted(len(readings), 'item')}"
            yield Line(name, low, high, readings, "item", note)


def broken_pairs(violations: Violations) -> set[tuple[int, ...]]:
    """Forms, numbered from 1, that share too many items or too few."""
    pairs = (tuple(found["forms"]) for found in violations if found["rule"] == "overlap")
    return {pair for pair in pairs if len(pair) == 2}


def _overlap_lines(problem: Problem, on: Bools, violations: Violations) -> Iterator[Line]:
    shared, broken = counted_overlap(problem, on), broken_pairs(violations)
    limited = np.isfinite(problem.overlap_low) | np.isfinite(problem.overlap_high)
    by_range: dict[tuple[float, float], list[Reading]] = defaultdict(list)
    for first, second in np.argwhere(np.triu(limited)).tolist():
        ends = problem.overlap_low.item(first, second), problem.overlap_high.item(first, second)
        value = shared.item(first, second)
        by_range[ends].append(_reading(value, value, *ends, (first + 1, second + 1) in broken))
    for ends, readings in by_range.items():
        note = f"items shared by each of {counted(len(readings), 'pair')}"
        yield Line("overlap", *ends, readings, "pair", note)
