import hashlib
import json
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ataspec
from ataspec.artifacts.parquet import read_parquet, write_parquet
from tests.pipeline.project import ITEMS, PATIENCE, contents, read_rows, write_rows


def information(a, d, theta=0.0):
    chance = 1 / (1 + np.exp(-(a * theta + d)))
    return a**2 * chance * (1 - chance)


def test_the_tables_have_the_promised_columns_in_both_formats(assembled_once):
    promised = {
        "parameters": {"item_id", "model", "a", "d", "b", "se_a", "se_d", "n", "flags"},
        "forms": {"form", "position", "item_id", "domain"},
    }
    for name, columns in promised.items():
        text = read_rows(assembled_once.out / f"{name}.csv")
        typed = pq.read_table(assembled_once.out / f"{name}.parquet").to_pylist()
        assert columns <= text[0].keys()
        assert text == [{key: str(value) for key, value in row.items()} for row in typed]
    assert list(text[0]) == ["form", "position", "item_id", "domain"]
    places = [(row["form"], row["position"]) for row in typed]
    assert places == [(form, position) for form in (1, 2) for position in range(1, 7)]


def test_the_summary_agrees_with_a_recount_from_the_files(assembled_once):
    summary, rows = assembled_once.summary(), read_rows(assembled_once.out / "parameters.csv")
    estimated = information(*(np.array([float(row[name]) for row in rows]) for name in "ad"))
    with np.load(assembled_once.out / "draws.npz", allow_pickle=False) as draws:
        assert (draws["item_id"].tolist(), draws["a"].shape) == (ITEMS, (130, 24))
        drawn = information(draws["a"], draws["d"])
    quantiles = []
    for number, items in enumerate(assembled_once.forms(), start=1):
        held, form = np.isin(ITEMS, items), summary["forms"][number - 1]
        (point,) = form["points"]
        quantiles.append(np.sort(drawn[:, held].sum(axis=1))[13 - 1])
        assert (form["form"], form["group"], form["length"]) == (number, None, 6)
        assert (point["theta"], point["assured"]) == (0, None)
        assert point["information"] == pytest.approx(estimated[held].sum())
        assert point["quantile"] == pytest.approx(quantiles[-1])
    expected = {"format": 1, "status": "feasible", "bound": None, "violations": []}
    assert {key: summary[key] for key in expected} == expected
    assert summary["objective"] == pytest.approx(min(quantiles))
    ranked = pq.read_table(assembled_once.out / "solutions.parquet")["objective"].to_pylist()
    assert ranked == sorted(ranked, reverse=True) and ranked[0] == summary["objective"]


def test_each_stage_records_its_format_version_seed_and_inputs(assembled_once):
    stages = json.loads((assembled_once.out / "manifest.json").read_bytes())["stages"]
    responses = hashlib.sha256((assembled_once.folder / "responses.csv").read_bytes()).hexdigest()
    assert {(s["format"], s["version"]) for s in stages.values()} == {(1, ataspec.__version__)}
    assert stages["parameters"]["recipe"]["inputs"]["responses"] == responses
    assert [stages[name]["recipe"]["seed"] for name in ("draws", "search")] == [1, 1]


def test_stored_parameters_and_draws_can_be_the_inputs_of_another_spec(assembled):
    files = "parameters: {file: spec.out/parameters.csv}\nuncertainty: {file: spec.out/draws.npz}"
    assembled.edit("spec.yaml", "responses: responses.csv\nuncertainty: {draws: 130}", files)
    result = assembled.run("assemble", out=assembled.folder / "other")
    assert result.summary["objective"] == pytest.approx(assembled.summary()["objective"])


def test_a_cell_that_a_spreadsheet_would_run_is_kept_and_warned_of(assembled):
    rows = [(*row.values(), "=1+1") for row in read_rows(assembled.folder / "bank.csv")]
    write_rows(assembled.folder / "bank.csv", [("item_id", "domain", "stem"), *rows])
    (warning,) = (w for w in assembled.run("assemble").summary["warnings"] if "formulas" in w)
    assert "stem" in warning
    assert {row["stem"] for row in read_rows(assembled.out / "forms.csv")} == {"=1+1"}


def test_a_script_without_a_main_guard_gets_the_same_results_from_two_workers(
    fresh, assembled_once
):
    script = "import ataspec\nprint(ataspec.assemble('spec.yaml', workers=2).ok)\n"
    (fresh.folder / "script.py").write_text(script)
    command = [sys.executable, "script.py"]
    done = subprocess.run(command, cwd=fresh.folder, capture_output=True, timeout=PATIENCE)
    assert (done.stdout.split(), done.stderr) == ([b"True"], b"")
    for name in ("parameters.csv", "draws.npz", "solutions.parquet", "forms.csv"):
        assert contents(fresh.out)[name] == contents(assembled_once.out)[name]


def test_a_misspelt_option_is_refused(fresh):
    with pytest.raises(TypeError, match="wokers"):
        ataspec.assemble(fresh.spec, wokers=2)


CELLS = st.text(max_size=4), st.integers(-(2**63), 2**63 - 1), st.floats(allow_nan=False)


@given(cells=st.one_of(*(st.lists(st.none() | kind, max_size=20) for kind in CELLS)))
def test_a_column_is_written_as_pyarrow_would_write_it(tmp_path, cells):
    write_parquet(tmp_path / "t.parquet", {"x": cells})
    assert pq.read_table(tmp_path / "t.parquet").equals(pa.table({"x": cells}))
    assert read_parquet(tmp_path / "t.parquet") == {"x": cells}
