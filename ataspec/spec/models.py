"""The whole spec: its inputs, its blueprint, its objective and its solver."""

from typing import Any, Literal

from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from ataspec.irt.parameters import ItemModel
from ataspec.spec.rules import Constraint, Content, ItemGrouping, ItemSets, ItemUse, Overlap
from ataspec.spec.values import Alpha, Range, Section, Selector, Several

ObjectiveType = Literal["cc_maximin", "maximin", "de_jong", "soyster", "robust", "minimax", "none"]


class TableFile(Section):
    file: str
    sheet: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class ItemsFile(TableFile):
    id: str | None = None
    separators: dict[str, str] = {}  # column → the mark between several labels in one cell


class ResponsesFile(TableFile):
    missing: Several[str] = ()
    layout: Literal["wide", "long"] | None = None


class ParametersFile(Section):
    file: str | None = None
    sheet: str | None = None
    model: ItemModel | None = None
    scaling: PositiveFloat = 1.0
    columns: dict[str, str] = {}


class Calibration(Section):
    model: ItemModel = "2pl"


class Uncertainty(Section):
    method: Literal["bootstrap", "posterior", "standard_errors", "file"] = "bootstrap"
    draws: PositiveInt = 500
    file: str | None = None
    distribution: Literal["normal", "uniform"] = "normal"


class Points(Section):
    """The abilities that an objective looks at. A group inherits what it leaves out."""

    theta: Several[float] | None = None
    relative_targets: Several[PositiveFloat] | None = None
    targets: Several[float] | None = None


class Objective(Points):
    type: ObjectiveType | None = None  # see Spec.objective_type
    alpha: Alpha = 0.05
    k: float | None = Field(None, ge=0)
    gamma: int | None = Field(None, ge=0)


class Group(Section):
    name: str | None = None
    forms: PositiveInt = 1
    length: Range | None = None
    objective: Points = Points()
    content: Content = {}
    constraints: tuple[Constraint, ...] = ()
    include: Selector | None = None
    exclude: Selector | None = None


class Solver(Section):
    method: Literal["anneal", "milp"] = "anneal"
    beta: float | None = Field(None, ge=0, le=1)
    time_limit: PositiveFloat | None = None
    tolerance: float | None = Field(None, ge=0)
    moves: PositiveInt | None = None
    neighbourhoods: PositiveInt | None = None
    feasibility_neighbourhoods: int | None = Field(None, ge=0)
    start_temperature: PositiveFloat | None = None
    cooling: float | None = Field(None, gt=0, lt=1)
    reheat_after: PositiveInt | None = None


class Spec(Section):
    items: ItemsFile
    responses: ResponsesFile | None = None
    calibration: Calibration = Calibration()
    parameters: ParametersFile = ParametersFile()
    uncertainty: Uncertainty | None = None
    assured: bool = True
    forms: PositiveInt | None = None
    groups: tuple[Group, ...] = ()
    length: Range | None = None
    content: Content = {}
    constraints: tuple[Constraint, ...] = ()
    friends: Several[ItemGrouping] = ()
    enemies: Several[ItemGrouping] = ()
    item_sets: Several[ItemSets] = ()
    include: Selector | None = None
    exclude: Selector | None = None
    item_use: tuple[ItemUse, ...] = ()
    overlap: Overlap = Overlap()
    order: Several[str] = ()
    objective: Objective = Objective()
    solver: Solver = Solver()
    seed: int = Field(1, ge=0)

    @field_validator("item_use", mode="before")
    @classmethod
    def _one_range_or_a_list(cls, value: Any) -> Any:
        rules = isinstance(value, list | tuple) and all(
            isinstance(rule, dict | ItemUse) for rule in value
        )
        return value if rules else [value]

    @property
    def objective_type(self) -> ObjectiveType:
        """Unstated, it is the chance-constrained model wherever draws can be had."""
        return self.objective.type or ("cc_maximin" if self.draws_from else "maximin")

    @property
    def draws_from(self) -> Uncertainty | None:
        return self.uncertainty or (Uncertainty() if self.responses else None)
