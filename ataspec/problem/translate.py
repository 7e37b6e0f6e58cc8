"""Spec + bank + draws → Problem. This is the one place where rules get their meaning."""

from collections.abc import Iterator

import numpy as np

from ataspec.arrays import Bools
from ataspec.errors import InputError
from ataspec.irt.parameters import ItemParameters
from ataspec.limits import require_memory
from ataspec.problem.columns import Columns
from ataspec.problem.companions import companions
from ataspec.problem.doubts import warn_of_doubts
from ataspec.problem.form_rules import Scope, constraint_rule, content_rules, count_rule
from ataspec.problem.groupings import (
    enemy_rules,
    friend_sets,
    item_set_rules,
    warn_of_hostile_friends,
    warn_of_lost_friends,
)
from ataspec.problem.model import FormRule, FriendSet, Problem
from ataspec.problem.objective import build_objective
from ataspec.problem.selectors import select
from ataspec.problem.sharing import overlap_limits, use_rules
from ataspec.progress import Note, Progress
from ataspec.spec.models import Group, Spec
from ataspec.spec.source import Key, SpecFile
from ataspec.tables.bank import Bank


def translate(
    source: SpecFile,
    bank: Bank,
    parameters: ItemParameters,
    draws: ItemParameters | None,
    progress: Progress,
) -> Problem:
    """`draws` are of the same items as `parameters`. All the spec's mistakes are raised at once."""
    spec = source.spec
    columns = Columns(source, bank, parameters, progress)
    groups = spec.groups or (Group(forms=spec.forms or 1),)
    group_of = np.repeat(np.arange(len(groups)), [group.forms for group in groups])
    _require_memory(source, groups, len(bank.ids), draws)
    usable = columns.has_parameters if parameters.ids else np.ones(columns.size, dtype=bool)
    friends = friend_sets(columns, spec.friends)
    allowed = usable & ~_picked(columns, groups, "exclude")
    anchors = _anchors(columns, groups, usable, allowed, friends)
    rules = tuple(_form_rules(columns, groups, allowed, parameters, draws))
    enemies = [rule for rule in rules if rule.family == "enemies"]
    together = companions([friend.items for friend in friends], allowed.max(axis=0))
    warn_of_hostile_friends(columns, together, enemies)
    warn_of_lost_friends(columns, friends, usable)
    uses = tuple(use_rules(columns, usable, allowed, anchors))
    for number, name in enumerate(word.removeprefix("-") for word in spec.order):
        with columns.gathering():
            if not columns.is_parameter(name):
                columns.header(name, ("order", number))
    with columns.gathering():
        overlap = overlap_limits(columns, len(group_of))
    if columns.mistakes:
        raise InputError(*columns.mistakes)
    warn_of_doubts(columns, rules, None if draws is None else len(draws.a))
    return Problem(
        bank.ids,
        tuple(group.name for group in groups),
        group_of,
        usable,
        allowed,
        anchors,
        friends,
        rules,
        uses,
        *overlap,
        build_objective(columns, parameters, draws),
        spec.solver.beta,
    )


def _picked(columns: Columns, groups: tuple[Group, ...], word: str) -> Bools:
    """[groups, items] for `include` or `exclude`, to which a group adds its own."""
    common = select(columns, getattr(columns.source.spec, word), (word,), absent=False)
    own = [
        select(columns, getattr(group, word), ("groups", number, word), absent=False)
        for number, group in enumerate(groups)
    ]
    return common | np.array(own)


def _anchors(
    columns: Columns,
    groups: tuple[Group, ...],
    usable: Bools,
    allowed: Bools,
    friends: tuple[FriendSet, ...],
) -> Bools:
    included = _picked(columns, groups, "include")
    anchors = included & allowed
    for number, group in enumerate(groups):
        if columns.mistakes:  # a selector that failed would make false conflicts
            break
        key: Key = ("groups", number, "include") if group.include else ("include",)
        with columns.gathering():
            if (unusable := included[number] & ~usable).any():
                message = f"include names {columns.named(unusable)}, without usable parameters."
                raise columns.refuse(key, message, "Give them parameters, or do not include them.")
            if (both := included[number] & ~allowed[number]).any():
                message = f"Both include and exclude select {columns.named(both)}."
                raise columns.refuse(key, message, "Narrow one of the two.")
        if (group.include or columns.source.spec.include) and not included[number].any():
            columns.caution(key, "include selects no item of the bank.")
        together = companions([friend.items for friend in friends], allowed[number])
        anchors[number] = np.isin(together, together[anchors[number]])
    if (brought := (anchors & ~included).max(axis=0)).any():
        columns.progress(Note(f"Friends of included items are included: {columns.named(brought)}."))
    return anchors


def _form_rules(
    columns: Columns,
    groups: tuple[Group, ...],
    allowed: Bools,
    parameters: ItemParameters,
    draws: ItemParameters | None,
) -> Iterator[FormRule]:
    spec = columns.source.spec
    everyone = tuple(range(len(groups)))
    lengths = [group.length or spec.length for group in groups]
    for length in dict.fromkeys(lengths):
        having = tuple(number for number in everyone if lengths[number] == length)
        with columns.gathering():
            if length is None:
                key: Key = ("groups", having[0]) if spec.groups else ()
                raise columns.refuse(key, "The forms have no length.", "Add, say, length: 30.")
            yield count_rule("length", having, np.arange(columns.size), length)
    scopes = [Scope((), everyone, allowed.max(axis=0))]
    scopes += [Scope(("groups", number), (number,), allowed[number]) for number in everyone]
    sections: list[Spec | Group] = [spec, *groups]
    for scope, section in zip(scopes, sections, strict=True):
        yield from content_rules(columns, section.content, scope)
        for number, rule in enumerate(section.constraints):
            with columns.gathering():
                yield constraint_rule(columns, rule, number, scope, parameters, draws)
    for number, sets in enumerate(spec.item_sets):
        with columns.gathering():
            yield from item_set_rules(columns, sets, ("item_sets", number), everyone)
    yield from enemy_rules(columns, spec.enemies, everyone)


def _require_memory(
    source: SpecFile, groups: tuple[Group, ...], items: int, draws: ItemParameters | None
) -> None:
    """Drawn informations dominate; the solver and its workers each hold a few copies."""
    sections: list[Spec | Group] = [source.spec, *groups]
    thetas = {theta for section in sections for theta in section.objective.theta or (0.0,)}
    chances = sum(rule.alpha is not None for section in sections for rule in section.constraints)
    drawn = items * (len(draws.a) if draws else 1) * 8 * (8 + 4 * (len(thetas) + chances))
    placed = items * sum(group.forms for group in groups) * 40
    require_memory(drawn + placed, "This assembly", "Use fewer draws, theta points or forms.")
