"""The small values that specs are made of: labels, ranges and selectors."""

import math
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

T = TypeVar("T")


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


# One value, or a list of them.
Several = Annotated[tuple[T, ...], BeforeValidator(_listed)]
Alpha = Annotated[float, Field(gt=0, lt=1)]


class Range(Section):
    """`30`, `[38, 40]`, `{min: 6}` or `{max: 4}`."""

    min: float | None = None
    max: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_short_forms(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            if len(value) != 2:
                raise ValueError("A range in brackets has two numbers. Write [low, high].")
            return {"min": value[0], "max": value[1]}
        return value if isinstance(value, dict | Range) else {"min": value, "max": value}

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("The range is empty. Give min, max or both.")
        if self.low > self.high:
            raise ValueError(f"The range is reversed. Write [{self.high:g}, {self.low:g}].")
        return self

    @property
    def low(self) -> float:
        return -math.inf if self.min is None else self.min

    @property
    def high(self) -> float:
        return math.inf if self.max is None else self.max


class Condition(Section):
    """What a selector asks of one column. Every part must hold."""

    any_of: Several[str] | None = Field(None, alias="in")
    none_of: Several[str] | None = Field(None, alias="not")
    min: float | None = None
    max: float | None = None
    above: float | None = None
    below: float | None = None
    empty: bool | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_values(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Condition) else {"in": value}


# An item is selected if it meets every condition of any one mapping.
Selector = Several[dict[str, Condition]]
