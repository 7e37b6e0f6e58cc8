"""Friends, enemies and item sets: the rules about which items go together."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ataspec.arrays import Bools, Ints
from ataspec.errors import InputError, some, suggest
from ataspec.problem.columns import MARKS, Columns, separators_mend
from ataspec.problem.model import FormRule, FriendSet
from ataspec.problem.selectors import describe, select
from ataspec.spec.rules import ItemGrouping, ItemSets
from ataspec.spec.source import Key
from ataspec.tables.cells import is_missing


def friend_sets(columns: Columns, given: Sequence[ItemGrouping]) -> tuple[FriendSet, ...]:
    return tuple(FriendSet(*found) for found in _sets(columns, given, "friends"))


def enemy_rules(
    columns: Columns, given: Sequence[ItemGrouping], groups: tuple[int, ...]
) -> list[FormRule]:
    return [
        FormRule(name, "count", groups, items, np.ones(len(items)), -np.inf, 1, "enemies")
        for name, items in _sets(columns, given, "enemies")
    ]


def item_set_rules(
    columns: Columns, given: ItemSets, key: Key, groups: tuple[int, ...]
) -> Iterator[FormRule]:
    sets = _labelled_sets(columns, given.column, (*key, "column"))
    picked = select(columns, given.where, (*key, "where"))
    sets = {label: items for label, items in sets.items() if picked[items].any()}
    where = f" where {describe(given.where)}" if given.where else ""
    if not sets:
        message = f"Column '{given.column}' names no item set{where}."
        raise columns.refuse(key, message, "Fill it in, or remove this rule.")
    # Even a free size gets its rule, from which the order of a form learns the sets.
    low, high = (given.items.low, given.items.high) if given.items else (-np.inf, np.inf)
    for label, items in sets.items():
        name = f"item_sets.{given.column}.{label}"
        yield FormRule(name, "set_size", groups, items, np.ones(len(items)), low, high, "item_sets")
    if given.sets:
        items = np.concatenate(list(sets.values()))
        numbers = np.repeat(np.arange(len(sets), dtype=float), [len(s) for s in sets.values()])
        name = f"item_sets.{given.column}{where}"
        yield FormRule(name, "set_count", groups, items, numbers, given.sets.low, given.sets.high)


def warn_of_hostile_friends(columns: Columns, together: Ints, enemies: list[FormRule]) -> None:
    for rule in enemies:
        numbers = together[rule.items]
        found, counts = np.unique(numbers[numbers >= 0], return_counts=True)
        for number in found[counts > 1]:
            message = (
                f"{columns.named(rule.items[numbers == number])} are friends and also enemies "
                f"({rule.name}), so no form can hold their friend set."
            )
            columns.caution(("enemies",), message, "Take them out of one of the two sets.")


def warn_of_lost_friends(columns: Columns, friends: Sequence[FriendSet], usable: Bools) -> None:
    """Unlike an exclusion, this split is not one that the user asked for."""
    if split := [f.name for f in friends if 0 < usable[f.items].sum() < len(f.items)]:
        message = f"The rest of a set stays usable where some items are left out: {some(split)}."
        columns.caution(("friends",), message, "If it cannot stand without them, exclude it.")


def _sets(columns: Columns, given: Sequence[ItemGrouping], rule: str) -> list[tuple[str, Ints]]:
    sets: dict[str, Ints] = {}
    for number, grouping in enumerate(given):
        key = (rule, number)
        with columns.gathering():
            if grouping.column is not None:
                for label, items in _labelled_sets(columns, grouping.column, key).items():
                    sets[f"{rule}.{grouping.column}.{label}"] = items
            for members in _listed_sets(columns, grouping, key):
                items = np.unique(members)
                sets[f"{rule}: {', '.join(columns.bank.ids[i] for i in items)}"] = items
    return [(name, items) for name, items in sets.items() if len(items) > 1]


def _labelled_sets(columns: Columns, name: str, key: Key) -> dict[str, Ints]:
    """A label that is misread here would lose its rule in silence, hence the checks."""
    sets = columns.levels(name, key)
    _check_single_labels(columns, name, sets, key)
    for label, items in sets.items():
        if _says_nothing(label) and len(items) > 1:
            message = f"'{label}' in column '{name}' is read as one set of {len(items)} items."
            columns.caution(key, message, "If it means no set, leave those cells empty.")
    if key[0] != "item_sets":
        _check_labels_are_not_ids(columns, name, sets, key)
    return sets


def _check_single_labels(columns: Columns, name: str, sets: dict[str, Ints], key: Key) -> None:
    for label in columns.compounds(columns.header(name, key)).values():
        message = f"Column '{name}' has '{label}', which looks like several labels."
        raise columns.refuse(key, message, separators_mend(name, label))
    parts = Counter(part for label in sets for part in set(MARKS.split(label)))
    for label in sets:
        if any(parts[part] > 1 for part in MARKS.split(label)):
            message = f"'{label}' in column '{name}' is read as the label of one set."
            columns.caution(key, message, separators_mend(name, label))
            return


def _check_labels_are_not_ids(columns: Columns, name: str, sets: dict[str, Ints], key: Key) -> None:
    """Set labels 1, 2, 3 may match ids by chance, but then they are shared between items."""
    named = {label: {columns.bank.index(p) for p in MARKS.split(label)} for label in sets}
    others = [
        label for label, items in named.items() if items - {None} and items.isdisjoint(sets[label])
    ]
    lone = sum(len(items) == 1 for items in sets.values())
    mend = f"If its cells name each item's {key[0]}, write {{lists: {name}}}."
    all_ids = len(others) == len(sets) and not any(None in items for items in named.values())
    if sets and all_ids and 2 * lone >= len(sets):
        message = f"The cells of column '{name}' name other items, and are not set labels."
        raise columns.refuse(key, message, f"Write {{lists: {name}}}.")
    if lone == len(sets):
        columns.caution(
            key, f"No two items share a label in column '{name}', so it makes no set.", mend
        )
    elif words := [label for label in others if not label.isdigit()]:
        message = f"'{words[0]}' in column '{name}' is read as a set's label, and not as an item."
        columns.caution(key, message, mend)


def _listed_sets(columns: Columns, grouping: ItemGrouping, key: Key) -> Iterator[list[int]]:
    if grouping.ids is not None:
        members = []
        for number, typed in enumerate(grouping.ids):
            with columns.gathering():
                members.append(columns.item(typed, (*key, number)))
        yield members
    if grouping.lists is None:
        return
    bank, header = columns.bank, columns.header(grouping.lists, key)
    for item, labels in enumerate(bank.labels(header)):
        typed_ids = [typed for label in labels for typed in _split_ids(columns, label)]
        others = {typed: bank.index(typed) for typed in typed_ids}
        if unknown := [typed for typed, other in others.items() if other is None]:
            message = f"Column '{header}' names {some(unknown)}, which the bank does not have."
            mend = suggest(unknown[0], bank.ids)
            raise InputError(bank.mistake(item, message, mend))
        # Pairs, because two enemies of one item need not be enemies of each other.
        yield from ([item, other] for other in others.values() if other is not None)


def _split_ids(columns: Columns, cell: str) -> list[str]:
    if columns.bank.index(cell) is not None:
        return [cell]
    if _says_nothing(cell):
        return []
    parts = [part for part in MARKS.split(cell) if part]
    return [
        typed
        for part in parts
        for typed in ([part] if columns.bank.index(part) is not None else part.split())
    ]


def _says_nothing(cell: str) -> bool:
    return is_missing(cell) or cell.casefold() in ("none", "-", "0")
