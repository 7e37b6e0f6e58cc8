"""One simulated pool, taken through the same pipeline as a user's, and held against its truth."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ataspec import api
from ataspec.errors import InputError, Mistake, suggest
from ataspec.irt.curves import information
from ataspec.study.blueprint import CASES, METHODS
from ataspec.study.files import write_pool
from ataspec.study.pool import PoolDesign

Row = dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """What is done with each pool."""

    design: PoolDesign
    cases: tuple[int, ...] = (1, 2)
    methods: tuple[str, ...] = ("cc_maximin",)
    alphas: tuple[float, ...] = (0.05,)
    draws: int = 500
    moves: int = 5_000_000  # not seconds, so that a study can be repeated exactly
    exact_seconds: float = 5.0

    def __post_init__(self) -> None:
        faults = [
            *(
                ("--case", f"There is no case {c}.", "Give 1 to 4.")
                for c in self.cases
                if c not in CASES
            ),
            *(
                ("--method", f"'{m}' is unknown.", suggest(m, METHODS))
                for m in self.methods
                if m not in METHODS
            ),
            *(
                ("--alpha", f"{a:g} is no quantile.", "Give, say, 0.05.")
                for a in self.alphas
                if not 0 < a < 1
            ),
        ]
        if faults:
            raise InputError(*(Mistake("", *fault) for fault in faults))


def run_trial(plan: Plan, seed: int) -> list[Row]:
    """A row for each form of each case, method and α."""
    with tempfile.TemporaryDirectory(prefix="ata-study-") as name:
        folder = Path(name)
        truth = write_pool(folder, plan.design, seed).truth
        true = dict(zip(truth.ids, information(truth, 0.0).tolist(), strict=True))
        return [
            {"pool": seed, "case": case, "method": method, **row}
            for method in METHODS
            if method in plan.methods
            for case in plan.cases
            for result in _assemblies(folder, plan, case, method)
            for row in _rows(result, true)
        ]


def _assemblies(folder: Path, plan: Plan, case: int, method: str) -> Iterator[api.Result]:
    """Only a quantile objective needs a search for each α; other forms are just measured again."""
    settings = [
        f"forms={CASES[case].forms}",
        f"item_use.max={CASES[case].item_use}",
        f"uncertainty.draws={plan.draws}",
        f"solver.moves={plan.moves}",
        "solver.neighbourhoods=1",
        *([f"solver.time_limit={plan.exact_seconds}"] if method.startswith("milp") else []),
        *METHODS[method],
    ]
    spec, out = folder / "spec.yaml", folder / "out"
    for number, alpha in enumerate(plan.alphas):
        overrides = [*settings, f"objective.alpha={alpha}"]
        if number == 0 or method.startswith("cc_"):
            yield api.assemble(spec, out=out, overrides=overrides, workers=1)
        else:
            yield api.check(spec, forms=out / "forms.csv", out=out, overrides=overrides, workers=1)


def _rows(result: api.Result, true: dict[str, float]) -> Iterator[Row]:
    summary = result.summary
    for form, items in zip(summary["forms"], result.forms, strict=True):
        point = form["points"][0]
        yield {
            "alpha": summary["alpha"],
            "form": form["form"],
            "feasible": result.ok,
            "truth": sum(true[item] for item in items),
            "estimate": point["information"],
            "quantile": point["quantile"],
            "assured": point["assured"],
            "assured_all_forms": summary["assured"]["all_forms"],
        }
