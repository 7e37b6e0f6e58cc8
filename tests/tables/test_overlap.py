import numpy as np
import pandas as pd
import pytest

from ataspec.errors import InputError
from ataspec.tables.overlap import read_overlap_matrix

MATRIX = np.array([[np.nan, 5, 0], [5, np.nan, 2], [0, 2, np.nan]])


@pytest.mark.parametrize(
    "content",
    [
        "0,5,0\n5,0,2\n0,2,0\n",
        "40 5 0\n5 40 2\n0 2 40\n",
        ",5,0\n,,2\n,,\n",
        ",,\n5,,\n0,2,\n",
        "40\n5,40\n0,2,40\n",
        "-;5;0\n-;-;2,0\n-;-;-\n",
        "V1,V2,V3\nNA,5,0\n5,NA,2\n0,2,NA\n",
        "A,B,C\n,5,0\n,,2\n",
        "A,,5,0\nB,,,2\nC,,,\n",
        "Overlap limits\n\nform,Form 1,Form 2,Form 3\nForm 1,,,\nForm 2,5,,\nForm 3,0,2,\n",
        ",1,2,3\n1,,5,0\n2,,,2\n3,,,\n",
        "form,1,2,3\n1,,5,0\n2,,,2\n3,,,\n",
        "1,,5,0\n2,5,,2\n3,0,2,\n",
        '"V1" "V2" "V3"\n"1" 0 5 0\n"2" 5 0 2\n"3" 0 2 0\n',
        ",,,\n,0,5,0\n,5,0,2\n,0,2,0\n",
        pd.DataFrame(MATRIX).to_csv(),
        pd.DataFrame(MATRIX).to_csv(index=False),
        pd.DataFrame(MATRIX, columns=list("012")).to_parquet(),
    ],
    ids=range(18),
)
def test_every_layout_gives_the_same_matrix(desk, content):
    np.testing.assert_array_equal(read_overlap_matrix(desk.save("m", content), 3), MATRIX)


def test_an_empty_cell_is_no_limit(desk):
    matrix = read_overlap_matrix(desk.save("m", "-,5,\n,-,\n,,-\n"), 3)
    assert np.argwhere(np.isfinite(matrix)).tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("0,5\n5,0\n", "the spec has 3 forms"),
        (",5,\n5,,\n", "the spec has 3 forms"),
        ("5\n0,2\n", "the spec has 3 forms"),
        ("0,5,5,5\n5,0,5,5\n5,5,0,5\n5,5,5,0\n", "the spec has 3 forms"),
        (",A,B\nA,0,5\nB,5,0\n", "the spec has 3 forms"),
        (",1,2\n1,0,5\n2,5,0\n", "The spec has 3 forms"),
        ("0,5,0\n4,0,2\n0,2,0\n", "row 2: Forms 1 and 2 are given 5 and 4"),
        ("0,0.5,0\n,0,2\n,,0\n", "row 1: The limit for forms 1 and 2 is '0.5'"),
        ("0,-1,0\n,0,2\n,,0\n", "'-1'"),
        (",A,B,C\nB,,1,1\nA,1,,1\nC,1,1,\n", "order of the forms"),
        ("1,,\n2,5,\n3,0,2\n", "could be the forms' numbers"),
    ],
)
def test_refusals(desk, content, words):
    with pytest.raises(InputError, match=words):
        read_overlap_matrix(desk.save("m", content), 3)
