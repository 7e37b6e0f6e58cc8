"""The blueprint's rules, as the user writes them."""

from typing import Any, Self

from pydantic import Field, model_validator

from ataspec.spec.values import Alpha, Range, Section, Selector, Several

# Column → level → range, or column → one range for every level.
Content = dict[str, dict[str, Range] | Range]


class Constraint(Section):
    """A range for one quantity of each form."""

    name: str | None = None
    count: Selector | None = None
    sum: str | None = None
    mean: str | None = None
    expected_score: float | None = None
    information: float | None = None
    where: Selector | None = None
    range: Range
    alpha: Alpha | None = None

    @model_validator(mode="after")
    def _has_one_quantity(self) -> Self:
        quantities = (self.count, self.sum, self.mean, self.expected_score, self.information)
        if len([given for given in quantities if given is not None]) != 1:
            raise ValueError("Give exactly one of count, sum, mean, expected_score, information.")
        if self.alpha is not None and self.expected_score is None and self.information is None:
            raise ValueError("alpha applies to information and expected_score only. Remove it.")
        return self


class ItemGrouping(Section):
    """Sets of friends or enemies: a column of set labels, ids, or a column of id lists."""

    column: str | None = None
    ids: tuple[str, ...] | None = None
    lists: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_short_forms(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return {"ids": value}
        return value if isinstance(value, dict | ItemGrouping) else {"column": value}


class ItemSets(Section):
    """So many passages on a form, and so many items from each."""

    column: str
    sets: Range | None = None
    items: Range | None = None


class ItemUse(Section):
    """On how many forms each selected item may be."""

    where: Selector | None = None
    range: Range

    @model_validator(mode="before")
    @classmethod
    def _from_bare_range(cls, value: Any) -> Any:
        whole = isinstance(value, ItemUse) or (
            isinstance(value, dict) and ("range" in value or "where" in value)
        )
        return value if whole else {"range": value}


class Overlap(Section):
    """How many items two forms may share."""

    min: int | None = Field(None, ge=0)
    max: int | None = Field(None, ge=0)
    by_distance: Several[int] = ()
    matrix: str | None = None
