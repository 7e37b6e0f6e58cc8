import pytest

RULES = "constraints:\n- {sum: x, range: 1}\n- {sum: y, range: 2}"


@pytest.mark.parametrize(
    ("before", "override", "after"),
    [
        ("", "solver.time_limit=5", "solver: {time_limit: 5}"),
        ("", "objective.theta=[-1, 1]", "objective: {theta: [-1, 1]}"),
        ("", "include.kind=no", "include: {kind: 'no'}"),
        ("", "include.kind=a=b", "include: {kind: a=b}"),
        ("", "solver.beta=null", ""),
        ("solver: {beta: 0.1, moves: 5}", "solver.beta=null", "solver: {moves: 5}"),
        ("responses: r.csv", "responses=null", ""),
        ("responses: r.csv", "responses.missing=9", "responses: {file: r.csv, missing: [9]}"),
        ("length: [38, 40]", "length.max=45", "length: [38, 45]"),
        ("length: [38, 40]", "length.1=45", "length: [38, 45]"),
        ("length: [38, 40]", "length.max=null", "length: {min: 38}"),
        ("length: 30", "length.min=25", "length: [25, 30]"),
        ("item_use: {max: 4}", "item_use.max=2", "item_use: {max: 2}"),
        ("item_use: {max: 4}", "item_use.0.max=2", "item_use: {max: 2}"),
        ("friends: unit", "friends.1=[A, B]", "friends: [unit, [A, B]]"),
        ("friends: unit", "friends.column=set", "friends: set"),
        ("exclude: {dok: 3}", "exclude.dok.min=2", "exclude: {dok: {in: 3, min: 2}}"),
        ("content: {g: {3: 1}}", "content.g.4=2", "content: {g: {3: 1, 4: 2}}"),
        ("content: {g: {3: 1, 4: 2}}", "content.g.4=null", "content: {g: {3: 1}}"),
        ("content: {g: {3: 1}}", "content.g=null", ""),
        ("content: {g: {1.10: 1}}", "content.g.1.10=2", "content: {g: {1.10: 2}}"),
        ("", 'content.g."1.10"=2', "content: {g: {1.10: 2}}"),
        ("", "content.count.3=2", "content: {count: {3: 2}}"),
        (RULES, "constraints[1].range=7", RULES.replace("2", "7")),
        (RULES, "constraints.0=null", "constraints: [{sum: y, range: 2}]"),
    ],
)
def test_an_override_equals_editing_the_file(load, before, override, after):
    assert load(before, override).spec == load(after).spec


def test_an_override_goes_through_a_bare_path(load):
    items = load("", "items.sheet=2024").spec.items
    assert (items.file, items.sheet) == ("bank.csv", "2024")


def test_a_chance_constrained_spec_can_be_run_as_maximin(load):
    text = "uncertainty: {file: d.npz}\nobjective: {type: cc_maximin, alpha: 0.01}"
    assert load(text, "objective.type=maximin").spec.objective_type == "maximin"


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("forms=many", "whole number"),
        ("forms", "key=value"),
        ("forms=", "missing"),
        ("forms.x=1", "has no part"),
        ("solver.tme_limit=1", "time_limit"),
        ("solver.tme_limit=null", "time_limit"),
        ("solvr.beta=null", "solver"),
        ("objective.theta=[0", "not closed"),
        ("constraints.5.range=1", "has 2 entries"),
        ("constraints.range=1", "constraints.0.range"),
        ("constraints.1.range=[3, 1]", "reversed"),
    ],
)
def test_a_mistake_names_the_override_and_no_line(refused, override, words):
    (mistake,) = refused(f"forms: 2\nsolver: {{beta: 1}}\n{RULES}", override)
    assert mistake.place == f"--set {override}"
    assert words in mistake.message + mistake.mend


def test_a_clash_between_file_and_override_names_both(refused):
    (mistake,) = refused("length: [38, 40]", "length.max=30")
    assert mistake.place == "line 2 with --set length.max=30"


def test_later_stages_name_the_right_place(load):
    source = load(RULES, "constraints.0=null", "friends=unit")
    assert source.mistake(("constraints", 0, "sum"), "").place == "line 4"
    assert source.mistake(("friends", 0, "column"), "").place == "--set friends=unit"
