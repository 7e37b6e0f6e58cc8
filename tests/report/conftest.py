import csv

import pytest

from tests.report.cases import BLUEPRINT, Case, bank_rows


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    """Findings for forms chosen by the test, so that no search has to run."""

    def make(spec, forms, *, parameters=True, assured=False, **summary):
        folder = tmp_path_factory.mktemp("report")
        rows = bank_rows(parameters)
        with (folder / "bank.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        (folder / "spec.yaml").write_text(f"items: bank.csv\n{spec}", encoding="utf-8")
        return Case.of(folder, forms, assured, summary)

    return make


@pytest.fixture(scope="session")
def broken(case):
    """Groups, mixed models, awkward text, and a breach of most kinds of rule."""
    forms = [[0, 1, 2, 3, 4, 5], [0, 2, 3, 6, 8, 10], [0, 12, 13, 14, 15, 23], []]
    search = {"method": "anneal", "stopped_by": "interrupt", "seconds": 1.0, "workers": 1}
    conflict = {"reason": "Too few <items>.", "relaxations": ["raise item_use to 2"]}
    return case(
        BLUEPRINT,
        forms,
        assured=True,
        status="infeasible",
        conflicts=[conflict],
        warnings=["=A1 is <odd>"],
        search=search,
    )
