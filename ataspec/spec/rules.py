"""The blueprint's rules, as the user writes them."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Tag, model_validator

from ataspec.spec.values import (
    REQUIRED,
    Alpha,
    Count,
    CountRange,
    Filled,
    Range,
    Section,
    Selector,
    Several,
    counting,
    key,
)

# Names for the two shapes of a content rule, which no level could be called.
BY_LEVEL, EVERY_LEVEL = "\0by level", "\0every level"


def _content_shape(value: Any) -> str:
    if not isinstance(value, dict):
        return EVERY_LEVEL
    nested = any(isinstance(part, dict | list | tuple | Range) for part in value.values())
    return BY_LEVEL if nested or set(value) - {"min", "max"} else EVERY_LEVEL


# Column → level → range, or column → one range for every level.
Content = dict[
    str,
    Annotated[
        Annotated[dict[str, CountRange], Tag(BY_LEVEL)] | Annotated[CountRange, Tag(EVERY_LEVEL)],
        Discriminator(_content_shape),
    ],
]


class Constraint(Section):
    """A range for one quantity of each form."""

    name: str | None = key(None, "What reports call this rule.")
    count: Selector | None = key(None, "Count the items that this selects.")
    sum: str | None = key(None, "Add up this numeric column.")
    mean: str | None = key(None, "Average this numeric column.")
    expected_score: float | None = key(None, "Take the expected score at this theta.")
    information: float | None = key(None, "Take the test information at this theta.")
    where: Selector | None = key(None, "Look only at the items that this selects.")
    range: Range = key(REQUIRED, "The values that the quantity may take on each form.")
    alpha: Alpha | None = key(None, "The share of draws that may fall beyond an end of the range.")

    @model_validator(mode="after")
    def _has_one_quantity(self) -> Self:
        quantities = (self.count, self.sum, self.mean, self.expected_score, self.information)
        if len([given for given in quantities if given is not None]) != 1:
            raise ValueError(
                "A constraint limits one quantity. "
                "Give exactly one of count, sum, mean, expected_score, information."
            )
        if self.alpha is not None and self.expected_score is None and self.information is None:
            raise ValueError("alpha applies to information and expected_score only. Remove it.")
        if self.count is not None:
            counting(self.range)
        return self


class ItemGrouping(Section):
    """Sets of friends or enemies: a column of set labels, ids, or a column of id lists."""

    column: str | None = key(None, "Items with the same label in this column are a set.")
    ids: Filled[tuple[str, ...]] | None = key(None, "These items are a set.")
    lists: str | None = key(None, "Each cell of this column names other items by id.")

    @classmethod
    def long_form(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return {"ids": value}
        return value if isinstance(value, dict) else {"column": value}

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError("An entry is of one kind. Give exactly one of column, ids, lists.")
        if self.ids is not None and len(set(self.ids)) < 2:
            raise ValueError(
                "A set needs two different items. List their ids with commas between; "
                "write a column's name without the inner brackets."
            )
        return self


class ItemSets(Section):
    """So many passages on a form, and so many items from each."""

    column: str = key(REQUIRED, "The column that names each item's passage or stimulus.")
    where: Selector | None = key(None, "Only the sets that have an item which this selects.")
    sets: CountRange | None = key(None, "How many sets a form draws on.")
    items: CountRange | None = key(None, "How many items a form takes from a set that it uses.")

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.sets is None and self.items is None:
            raise ValueError("The rule limits nothing. Give sets, items or both.")
        return self


class ItemUse(Section):
    """On how many forms each selected item may be."""

    where: Selector | None = key(None, "The items that this holds for; all, if left out.")
    range: CountRange = key(REQUIRED, "The number of forms that each such item may be on.")

    @classmethod
    def long_form(cls, value: Any) -> Any:
        whole = isinstance(value, dict) and ("range" in value or "where" in value)
        return value if whole else {"range": value}


class Overlap(Section):
    """How many items two forms may share."""

    min: Count | None = key(None, "The fewest items that any two forms share.")
    max: Count | None = key(None, "The most items that any two forms share.")
    by_distance: Several[Count] = key((), "The most shared by forms 1, 2, … apart; overrides max.")
    matrix: str | None = key(None, "A table of the most items that each pair of forms shares.")

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        most = min((m for m in (self.max, *self.by_distance) if m is not None), default=None)
        if self.min is not None and most is not None and self.min > most:
            raise ValueError(
                f"min is {self.min}, above the limit of {most}. Lower min, or raise the limit."
            )
        return self
