import contextlib
import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dmacs import InputError
from dmacs.tsp.files.solutions import format_tour, read_solution
from dmacs.tsp.files.tsplib import format_instance
from tests import reference

POINTS = """NAME : Zürich
TYPE : TSP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 0
3 3 4
EOF
"""
MATRIX = "TYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {}\nEDGE_WEIGHT_SECTION\n{}\n"  # noqa: E501


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 9 4 5\n2 4 9 6 3 5 6 9"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_every_matrix_layout(read, layout, numbers):
    expected = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    assert read(MATRIX.format(layout, numbers)).matrix.tolist() == expected


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(POINTS.encode()),
        *(POINTS.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        POINTS.replace("\n", "\r\n"),
        POINTS.replace("\n", "\r"),
        POINTS.replace(" : ", ":").replace("EOF\n", ""),
        POINTS.replace("TYPE : TSP", "comment: a\nCOMMENT: 1 b\n\n type : TSP (someone)"),
        POINTS.replace("3 3 4", "\t3  3.0e+00\t.4E1 "),
    ],
)
def test_files_as_people_save_them(read, content):
    problem = read(content)
    assert (problem.name, problem.cost([1, 2, 3])) == ("Zürich", 12)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("EOF", "DEMAND_SECTION\n1 1", "line 9: DEMAND_SECTION is not supported"),
        ("EOF", "EDGE_WEIGHT_SECTION\n1 1 1", "needs EDGE_WEIGHT_TYPE EXPLICIT"),
        ("EOF", "EOF\n4 1 1", "line 10: .* after EOF"),
        ("TYPE : TSP", "TYPE : CVRP", "line 2: TYPE 'CVRP' is not supported"),
        ("TYPE : TSP", "CAPACITY : 3", "'CAPACITY' is not supported"),
        ("TYPE : TSP", "DIMENSION : 2", "DIMENSION appears twice"),
        ("EUC_2D", "SPECIAL", "'SPECIAL' is not supported"),
        ("EUC_2D", "EUC_3D", "line 6: expected a city id and 3 coordinates"),
        (": 3", ": 1000000000000", "DIMENSION is 1000000000000, but .* 3 cities"),
        (": 3", ": many", "line 3: DIMENSION must be"),
        ("NODE_COORD_SECTION\n", "7 7\nNODE_COORD_SECTION\n", "line 5: .* outside any section"),
        ("2 3 0", "2 nan 0", "line 7: 'nan'"),
        ("2 3 0", "2 3,5 0", "line 7: '3,5'"),
        ("2 3 0", "2 3", "line 7: expected"),
        ("3 3 4", "2 3 4", "line 8: city id 2 appears twice"),
        ("3 3 4", "3.5 3 4", "line 8: city id 3.5"),
        (POINTS, " \n", "empty"),
        (POINTS, "\x7fELF\x02\x01\0\0\0", "not a text file"),
    ],
)
def test_faults_are_named(read, old, new, cause):
    with pytest.raises(InputError, match=f"case.txt.*{cause}"):
        read(POINTS.replace(old, new))


def test_damaged_gzip_and_short_matrices_are_named(read):
    with pytest.raises(InputError, match="gzip data is damaged"):
        read(gzip.compress(POINTS.encode())[:-9])
    with pytest.raises(InputError, match=r"needs 6 numbers, but .* has 5"):
        read(MATRIX.format("UPPER_ROW", "1 2 3 4 5"))


def test_fixed_edges_bind_a_tour(read):
    problem = read(MATRIX.format("UPPER_ROW", "1 2 3 4 5 6\nFIXED_EDGES_SECTION\n3 1\n-1"))
    assert problem.cost([1, 3, 2, 4]) == 14
    with pytest.raises(InputError, match="fixed edge from 1 to 3 is missing"):
        problem.cost([1, 2, 3, 4])


@pytest.mark.filterwarnings("ignore::dmacs.InputWarning")
@settings(max_examples=400)
@given(
    st.sampled_from([POINTS, MATRIX.format("UPPER_ROW", "1 2 3 4 5 6")]),
    st.integers(0, 120),
    st.integers(0, 12),
    st.binary(max_size=4) | st.text("0123456789-.e:\n ", max_size=6).map(str.encode),
)
def test_a_mutated_file_is_read_or_refused(read, text, at, cut, junk):
    data = text.encode()
    with contextlib.suppress(InputError):
        problem = read(data[:at] + junk + data[at + cut :])
        assert np.isfinite(problem.cost(problem.ids.tolist()))


@pytest.mark.filterwarnings("ignore::dmacs.InputWarning")
@given(reference.problems(1, 20).filter(lambda problem: problem.matrix is None))
def test_written_files_read_back(read, tmp_path, problem):
    again = read(format_instance(problem, "a comment"))
    assert again.metric == problem.metric and (again.coordinates == problem.coordinates).all()
    (tmp_path / "a.tour").write_text(format_tour("two\nlines", problem.ids.tolist(), 1))
    assert read_solution(tmp_path / "a.tour", problem).tolist() == problem.ids.tolist()
