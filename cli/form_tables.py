"""The forms' rules, overlap and precision, as tables for the terminal."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations, groupby

from ataspec.report import wording
from ataspec.report.wording import Summary
from ataspec_cli.grids import grid
from ataspec_cli.text import figure

_MOST_IN_MATRIX = 18  # forms, whose overlaps then fit 80 columns
_FIGURES = {
    "information": "Estimate",
    "quantile": "Quantile",
    "assured": "Assured",
    "standard_error": "SEM",
}


def rule_tables(summary: Summary) -> None:
    """One for each group, of the rules that bind it."""
    broken = {(v["rule"], form) for v in summary["violations"] for form in v["forms"]}
    for group, members in groupby(summary["forms"], lambda form: form["group"]):
        forms = [form["form"] for form in members]
        rows = []
        for rule in summary["rules"]:
            values = {form: rule["values"][form - 1] for form in forms}
            if any(value is not None for value in values.values()):
                cells = (
                    "!" * (value is not None and (rule["rule"], form) in broken) + figure(value)
                    for form, value in values.items()
                )
                label = rule["rule"].removeprefix("content.")
                rows.append([label, wording.span(rule["range"]), *cells])
        marked = any(cell.startswith("!") for row in rows for cell in row[2:])
        title = "Rules by form" + f": {group}" * bool(group) + " (! is broken)" * marked
        grid(title, ["Rule", "Range", *map(str, forms)], rows, labels=2)


def overlap_table(forms: Sequence[Sequence[str]]) -> None:
    """Plain counts, anchors included. With many forms, how many pairs share how many items."""
    sets = [set(items) for items in forms]
    if len(sets) > _MOST_IN_MATRIX:
        shared = Counter(len(one & other) for one, other in combinations(sets, 2))
        _tally("Items that two forms share", "Items", "Pairs", shared)
    elif len(sets) > 1:
        rows = [
            [str(n), *("-" if one is other else str(len(one & other)) for other in sets)]
            for n, one in enumerate(sets, start=1)
        ]
        grid("Items that two forms share", ["Form", *(row[0] for row in rows)], rows)
    if len(sets) > 1:
        uses = Counter(item for items in forms for item in items)
        _tally("Item use", "On forms", "Items", Counter(uses.values()))


def precision_table(summary: Summary) -> None:
    points = [point for form in summary["forms"] for point in form["points"]]
    shown = [key for key in _FIGURES if any(point[key] is not None for point in points)]
    grouped = any(form["group"] for form in summary["forms"])
    rows = []
    for form in summary["forms"]:
        labels = [str(form["form"]), *[form["group"] or ""] * grouped, str(form["length"])]
        for point in form["points"]:
            rows.append([*labels, f"{point['theta']:g}", *(_safely(k, point[k]) for k in shown)])
            labels = [""] * len(labels)
    if rows:
        alpha = f" (α = {summary['alpha']:g})" * (len(shown) > 1)
        header = ["Form", *["Group"] * grouped, "Items", "θ", *(_FIGURES[key] for key in shown)]
        grid(f"Test information{alpha}", header, rows, labels=1 + grouped)


def _tally(title: str, kind: str, count: str, tally: Counter[int]) -> None:
    sizes = sorted(tally)
    grid(title, [kind, *map(str, sizes)], [[count, *(figure(tally[size]) for size in sizes)]])


def _safely(key: str, value: float | None) -> str:
    """A bound must not look better for being rounded."""
    if value is None or key == "information":
        return figure(value)
    return (wording.round_up if key == "standard_error" else wording.round_down)(value, 3)
