"""Users' own tables, and the files that give them back in visiting order."""

import contextlib
import csv
import gzip
import io
import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dmacs as api
from dmacs import InputError, InputWarning
from tests.support import in_process, refusal, report
from tests.tsp.files.layouts import npy

pytestmark = pytest.mark.filterwarnings("ignore::dmacs.InputWarning")

PLACES = """name,lat,lon,note
Zürich,47.37,8.54,bank
"Paris, France",48.86,2.35,
=SUM(A1),41.9,12.5,<b>
Wien,48.21,16.37,-3
Malmö,55.6,13.0,@x
"""
NAMES = ["Zürich", "Paris, France", "=SUM(A1)", "Wien", "Malmö"]
DEGREES = [[47.37, 8.54], [48.86, 2.35], [41.9, 12.5], [48.21, 16.37], [55.6, 13.0]]
XY = [[0.5, 0], [3, 0], [3, 4.5], [0, 4], [1, 1]]
ROWS = "0.5,0\n3,0\n3,4.5\n0,4\n1,1\n"
D = [[0, 1, 2], [3, 0, np.inf], [5, 6.5, 0]]


def as_table(rows, **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, **dialect).writerows(rows)
    return buffer.getvalue()


def european(text):
    rows = csv.reader(io.StringIO(text))
    return as_table(([cell.replace(".", ",") for cell in row] for row in rows), delimiter=";")


@pytest.mark.parametrize(
    "content",
    [
        PLACES,
        *(PLACES.encode(code) for code in ("utf-8-sig", "utf-16", "cp1252")),
        gzip.compress(PLACES.encode()),
        PLACES.encode().replace(b"bank", b"b\xffnk"),
        PLACES.replace("\n", "\r\n\r\n"),
        european(PLACES),
        "sep=;\n" + european(PLACES),
        "Trip of 2026,,,\n,,,\n" + PLACES + ",,,\n",
        "Our 5 stops\n" + PLACES,
        PLACES.replace("\n", ",,\n"),
        PLACES.replace("lat,lon", " Latitude (°N) ,LNG"),
        as_table(csv.reader(io.StringIO(PLACES)), delimiter="\t", quoting=csv.QUOTE_ALL),
        as_table((r[3], r[2], r[1], r[0]) for r in csv.reader(io.StringIO(PLACES))),
    ],
)
def test_places_as_people_save_them(read, content):
    problem = read(content)
    assert (problem.ids.tolist(), problem.coordinates.tolist()) == (NAMES, DEGREES)
    assert problem.metric.name == "GREAT_CIRCLE"


def numbered(labels):
    return "".join(f"{label},{row}\n" for label, row in zip(labels, ROWS.split(), strict=True))


@pytest.mark.parametrize(
    ("content", "options", "ids"),
    [
        (ROWS, {}, range(5)),
        (ROWS.replace(",", "   "), {}, range(5)),
        (ROWS.replace(",", " ").replace(".", ","), {}, range(5)),
        ("# x y\n" + ROWS.replace(",", " "), {}, range(5)),
        ("a,b\n" + ROWS, {}, range(5)),
        (",0,1\n" + numbered(range(5)), {}, range(5)),
        (numbered([7, 3, 9, 20, 1]), {}, [7, 3, 9, 20, 1]),
        (numbered("abcde"), {}, "abcde"),
        ("id,x,y\n" + numbered([1.0, 2.0, 3.0, 4.0, 5.0]), {}, range(1, 6)),
        ("id,x,y\n" + numbered(["01", "1", "2", "3", "4"]), {}, ["01", "1", "2", "3", "4"]),
        ("name,x,y\n" + numbered("aabcd"), {}, range(5)),
        ("demand,x,y\n" + numbered([5] * 5), {}, range(5)),
        ("k,a,b\n" + numbered("56789"), {"columns": "a,3", "id_column": "k"}, range(5, 10)),
        (npy(np.asfortranarray(XY, ">f4")), {}, range(5)),
    ],
)
def test_points_with_and_without_ids(read, content, options, ids):
    problem = read(content, **options)
    assert (problem.ids.tolist(), problem.coordinates.tolist()) == (list(ids), XY)
    assert problem.metric.name == "EUCLIDEAN"


@pytest.mark.parametrize(
    ("content", "options", "ids"),
    [
        ("0,1,2\n3,0,inf\n5,6.5,0\n", {"layout": "matrix"}, [0, 1, 2]),
        (",a,b,c\na,,1,2\nb,3,-,Inf\nc,5,6.5,0\n", {}, list("abc")),
        ("from;c;a;b\na;2;0;1\nb;inf;3;0\nc;0;5;6,5\n", {}, list("abc")),
        (",A,B,C\na,0,1,2\nb,3,0,inf\nc,5,6.5,0\n", {"layout": "matrix"}, list("abc")),
        (",7,8,9\n7,0,1,2\n8,3,0,inf\n9,5,6.5,0\n", {}, [7, 8, 9]),
        ("  x y z\nx 0 1 2\ny 3 0 inf\nz 5 6.5 0\n", {}, list("xyz")),
        ("a,b,c\n0,1,2\n3,0,inf\n5,6.5,0\n", {"layout": "matrix"}, list("abc")),
        (npy(D), {"layout": "matrix"}, [0, 1, 2]),
    ],
)
def test_matrices_with_and_without_labels(read, content, options, ids):
    problem = read(content, **options)
    assert (problem.ids.tolist(), problem.matrix.tolist(), problem.directed) == (ids, D, True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLACES.replace("41.9", "NaN"), "line 4: 'NaN' is not a finite number"),
        (PLACES.replace("41.9", ""), "line 4: a number is missing"),
        (PLACES.replace("47.37,8.54", "n/a,n/a"), "line 2: 'n/a'"),
        (PLACES.replace("41.9", "95"), "line 4: latitude 95"),
        (PLACES.replace("41.9,", ""), "line 4: expected 4 cells, found 3"),
        (PLACES.replace("41.9", "41,9"), "line 4: expected 4 cells, found 5"),
        (PLACES.replace('France"', "France"), "line 3"),
        (PLACES.replace("note", "x").replace("name", "y"), "more than one set.*--columns"),
        ("id,x,y\n" + numbered("12325"), "line 5: the id '2' appears twice"),
        ("1,oops\n" + ROWS, "line 1: 'oops'"),
        ("id,x,y\n" + numbered([1, 2, 3, 4, "Total"]), "line 6: 'Total' looks like a row of sums"),
        ("x,y\n", "no row of numbers"),
        ("0 1 2\n3 0 4\n5 6 0\n", "3×3 table.*--layout"),
        (npy(D), "3×3 array.*--layout"),
        ("10 1 2\n30 0 4\n50 6 0\n20 1 1\n", "--id-column 1 or --columns"),
        ("a,b,c\n" + numbered("12345"), "--columns"),
        ("1,234\t2\n3\t4\n5\t6\n", "'1,234' reads two ways: give --decimal"),
        ("0 1 1 1 1\n" * 4, "line 4: a matrix of 5 columns ends after 4 rows"),
        ("0 1 1 1 1\n" * 4 + "1 far 1 1 0\n", "line 5: column 2: 'far'"),
        ("0 " * 40_000 + "\n", "larger than the limit of 30000"),
        (npy(np.array([[{}, {}]])), "expected a table of numbers"),
        (
            npy(XY).replace(b"(5, 2), }" + b" " * 12, b"(1000000000000, 2), }"),
            "disagrees with the file's size",
        ),
        (b"PK\3\4\0\0", "the workbook is damaged"),
        (b"\xd0\xcf\x11\xe0\0", "save the sheet as CSV"),
        ('{"points": [[1, 2]]}', "JSON"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_faults_are_named(read, content, cause):
    with pytest.raises(InputError, match=f"case.txt.*{cause}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Depots\n" + PLACES, "line 1: 'Depots' is taken as a title"),
        ("NODE_COORD_SECTION\n1 0 0\n2 30 40\n", "EUC_2D is assumed"),
        ("EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 .3 .4\n", "--metric euclidean"),
    ],
)
def test_assumptions_are_stated(read, content, warning):
    with pytest.warns(InputWarning, match=warning):
        read(content)


def test_metric_overrides_tsplibs_rounding(read):
    with warnings.catch_warnings(action="error"):
        problem = read(
            "EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 .3 .4\n", metric="euclidean"
        )
    assert problem.cost([1, 2]) == 1.0


@given(
    st.lists(st.tuples(st.floats(-1e9, 1e9), st.floats(-1e9, 1e9)), min_size=1, max_size=9),
    st.lists(st.text('ab ,;"=é<', max_size=5), min_size=9, max_size=9),
    st.sampled_from(",;\t"),
)
def test_any_written_table_reads_back(read, points, notes, delimiter):
    rows = [(f"c{at}", *point, notes[at]) for at, point in enumerate(points)]
    problem = read(as_table([("id", "x", "y", "note"), *rows], delimiter=delimiter))
    assert problem.coordinates.tolist() == list(map(list, points))


SAMPLES = [PLACES, ROWS, ",a,b,c\na,,1,2\nb,3,-,4\nc,5,6,0\n", "a\nb 1\nc 2 3\nd 4 5 6\n"]
SAMPLES += [",b,c,d\na,1,2,3\nb,,4,5\nc,,,6\n", "from,to,km\na,b,1\nb,c,-1\nc,a,3\n"]
SAMPLES += [
    "3 3\n1 2 5\n2 3 6\n3 1 7\n1 3 2\n",
    'g,at\nPOINT (8.5 47.4),"1, 2"\nPOINT (1 2),"3 4"\n',
]
SAMPLES += ['{"code": 1, "durations": [[0, 1], [null, 0]]}', "[[1, 2], [3, 4.5], [5, 6]]"]
SAMPLES += ['{"type": "Feature", "id": 1, "geometry": {"type": "Point", "coordinates": [1, 2]}}']


@settings(max_examples=1500)
@given(
    st.sampled_from([*map(str.encode, SAMPLES), npy(XY)]),
    st.integers(0, 130),
    st.integers(0, 12),
    st.binary(max_size=4) | st.text('0123456789-.e,;"#[]\n \t', max_size=6).map(str.encode),
)
def test_a_mutated_table_is_read_or_refused(read, data, at, cut, junk):
    at %= len(data)
    with contextlib.suppress(InputError):
        problem = read(data[:at] + junk + data[at + cut :])
        assert not np.isnan(problem.length(np.arange(problem.size)))


@pytest.mark.parametrize("kind", ["tour", "csv", "json", "geojson", "csv.gz"])
@pytest.mark.parametrize("content", [european(PLACES), ROWS], ids=["places", "plain"])
def test_every_output_is_read_back(read, tmp_path, kind, content):
    output, problem = tmp_path / f"out.{kind}", read(content)
    result = api.solve(problem, output=output, open=True, iterations=2)
    assert in_process("check", tmp_path / "case.txt", output, "--open")["cost"] == result.cost
    assert (
        api.solve(problem, initial=output, open=True, time_limit=1e-9).solution == result.solution
    )


def test_the_csv_has_the_users_rows_as_text_with_the_distances(read, tmp_path):
    options = {"start": "Wien", "iterations": 2, "checkpoint": tmp_path / "a.h5"}
    result = api.solve(read(european(PLACES)), output=tmp_path / "out.csv", **options)
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text("utf-8-sig"))))
    assert [row["name"].lstrip("'") for row in rows] == result.solution and rows[0][
        "name"
    ] == "Wien"
    by_name = {row["name"]: (row["lat"], row["note"]) for row in rows}
    assert (
        by_name["'=SUM(A1)"] == ("41.9", "<b>")
        and by_name["Malmö"][1] == "'@x"
        and by_name["Wien"][1] == "-3"
    )
    assert sum(float(row["leg"]) for row in rows) == pytest.approx(result.cost)
    assert float(rows[-1]["running_distance"]) == result.cost
    in_process("inspect", tmp_path / "a.h5", "--output", tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_bytes() == (tmp_path / "out.csv").read_bytes()


def test_geojson_has_longitude_first_and_is_cut_at_the_date_line(read, tmp_path):
    api.solve(read("lat,lon\n-10,170\n10,-170\n"), open=True, output=tmp_path / "a.geojson")
    route, first, _ = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert route["geometry"]["coordinates"] == [[[170, -10], [180, 0]], [[-180, 0], [-170, 10]]]
    assert first["geometry"] == {"type": "Point", "coordinates": [170, -10]}


@pytest.mark.parametrize("ranks", [1, 3])
def test_standard_input(tmp_path, ranks):
    (tmp_path / "in").write_text(PLACES)
    with (tmp_path / "in").open() as file:
        assert sorted(report("solve", "-", "--ranks", ranks, stdin=file)["solution"]) == sorted(
            NAMES
        )


def test_no_tour_without_a_forbidden_leg_is_said_once(tmp_path):
    (tmp_path / "a.csv").write_text(",a,b,c\na,0,1,1\nb,inf,0,1\nc,inf,1,0\n")
    assert "without a forbidden leg" in refusal("solve", tmp_path / "a.csv", "--ranks", 2, status=1)
    assert report("solve", tmp_path / "a.csv", "--open")["cost"] == 2
