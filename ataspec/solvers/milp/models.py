"""The whole problem as a program, and the two smaller programs that relax it."""

import numpy as np

from ataspec.arrays import Ints
from ataspec.problem.units import Units
from ataspec.solvers.milp.forms import FormModel
from ataspec.solvers.milp.goals import add_objective
from ataspec.solvers.milp.program import Program
from ataspec.solvers.milp.sharing import add_item_use, add_overlap, add_pooled_overlap


def whole_model(units: Units, program: Program, *, rules_only: bool = False) -> Ints:
    """The strict model, or with beta the paper's relaxed one. Gives [forms, units] variables."""
    problem = units.problem
    beta = None if rules_only else problem.beta
    model = FormModel(program, units, None if beta is None else 1 - beta, integer=True)
    placed = np.array([model.add_form(group) for group in problem.group_of.tolist()])
    add_item_use(model, placed, np.ones(problem.forms, dtype=int))
    add_overlap(model, placed)
    if not rules_only:
        add_objective(model, placed, problem.group_of, 1.0 if beta is None else beta)
    return placed


def average_model(units: Units, program: Program, *, rules_only: bool = False) -> None:
    """A linear program over each group's average form. It is small however many forms there are."""
    copies = np.bincount(units.problem.group_of)
    model = FormModel(program, units, None, integer=False)
    placed = np.array([model.add_form(group) for group in range(len(copies))])
    add_item_use(model, placed, copies)
    add_pooled_overlap(model, placed, copies)
    if not rules_only:
        add_objective(model, placed, np.arange(len(copies)), 1.0)


def lone_forms_model(units: Units, program: Program) -> None:
    """One form of each group, with nothing to tie them together."""
    model = FormModel(program, units, None, integer=True)
    for group in range(len(units.allowed)):
        model.add_form(group)
