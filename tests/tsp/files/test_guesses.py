"""A guess gets a warning whose options end it, and a refusal names what helps."""

import json

import h5py
import numpy as np
import pytest

import dmacs as api
from dmacs import InputError
from tests.support import advised, dmacs, in_process, read_with_warnings
from tests.tsp.files.layouts import as_file, npy, workbook

XY = "310,20\n870,95\n455,910\n30,720\n"
DEGREES = "X,Y\n8.54,47.37\n2.35,48.86\n16.37,48.21\n9.99,53.55\n"
RING = "1 2 5\n2 3 6\n3 4 7\n4 1 8\n"
D = [[0, 5, 9, 4, 7], [5, 0, 3, 8, 6], [9, 3, 0, 5, 4], [4, 8, 5, 0, 6], [7, 6, 4, 6, 0]]
TSPLIB = "DIMENSION: 5\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
OSRM = {"code": "Ok", "durations": D, "distances": (10 * np.array(D)).tolist()}


def changed(value):
    """The leg between the first two cities has this length."""
    rows = [row.copy() for row in D]
    rows[0][1] = rows[1][0] = value
    return as_file(rows, " ")


def in_order(problem):
    return problem.length(np.arange(problem.size))


def point(*position, **members):
    return {"type": "Feature", "geometry": {"type": "Point", "coordinates": position}, **members}


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    ("content", "guess", "lengths"),
    [
        ("rating,reviews\n0,0\n3,0\n3,4\n", "'rating' and 'reviews' are taken", [12]),
        ("0.5 0 0\n3.5 0 12\n3.5 4 0\n3.5 4 0\n", "column 3 is taken as z", [30.02, 12]),
        (npy([[0, 0, 0], [3, 0, 12], [3, 4, 0], [3, 4, 0]]), "column 3 is taken as z", [30.02, 12]),
        ("7 0.5 0\n3 3.5 0\n9 3.5 4\n20 3.5 4\n", "column 1 is taken as the ids", [12, 37.13]),
        ("0,1\n0,0\n3,0\n3,4\n", "'0 1' is taken as a city, and not as a header", [12.24, 12]),
        ("3 7\n0 0\n3 0\n3 4\n", "'3 7' is taken as a city, and not as a count", [17.62, 12]),
        ("Stops\n\n0,0\n3,0\n3,4\n", "line 1: 'Stops' is taken as a title", [12]),
        ("name,x,y\na,0,0\na,3,0\nb,3,4\n", "line 3: the name 'a' appears twice", [12]),
        (DEGREES, "may be degrees, but are taken as a plane", [35.07, 2959.39]),
        ("139.7,35.7\n135.5,34.7\n130.4,33.6\n", "may be degrees", [19.07, 1764.14]),
        ('at\n"47.4, 8.5"\n"48.9, 2.4"\n', "the pairs are taken as degrees", [964.27]),
        ("g\nPOINT (0 0)\nPOINT (0 1)\n", "taken as longitude and latitude", [222.39, 2]),
        ("1 2 5\n2 3 6\n3 1 7\n1 3 7\n2 1 5\n3 2 6\n", "taken as a list of legs", [18, 13.98]),
        ("u v w\n" + RING + "1 3 1\n", "taken to go both ways", [26, 26]),
        ("u v w\n" + RING + "2 1 5\n3 2 6\n1 4 8\n", "taken to go one way", [26, 26]),
        (changed(-1), "-1 is taken to mean that there is no route", [np.inf, 20]),
        (TSPLIB + changed(-1), "-1 is taken to mean that there is no route", [np.inf, 20]),
        (changed(-2), "negative numbers such as -2 are taken as lengths", [19, np.inf]),
        (changed(0), "0 is taken as a length", [21, np.inf]),
        (as_file(np.triu(D).tolist()), "the lower half is all zero", [26, 19]),
        ("0,1,2,3\n1,0,4,5\n2,4,0,6\n3,5,6,0\n", "are taken as lengths", [14, 15]),
        (as_file([[*row, sum(row)] for row in D] + [[25] * 6]), "different values", [67]),
        ("x,y,z_score\n0,0,0\n3,0,12\n3,4,0\n", "'z_score' may be something else", [30.02]),
        ("x;y\n1.200;0\n800;0\n800;0\n", "'1.200' is taken to have a decimal", [1597.6, 800]),
        ("from,to,lanes\na,b,1\nb,c,2\na,c,3\n", "with the length in 'lanes'", [6]),
        ("from,to,km,oneway\na,b,1,no\nb,c,2,no\na,c,3,yes\n", "'oneway' says", [6, np.inf]),
        ("from to km\n" + RING + "1 3 1\n2 1 9\n", "taken to go one way", [26, 26]),
        (json.dumps(OSRM), "the distances are taken", [260, 26]),
        (collection(point(8.5, 47.4), {"geometry": None}), "1 of the 2 features", [0]),
        (workbook(one=D, notes=[], two=[[0, 0], [1, 0], [1, 0]]), "of its 2 sheets", [26]),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_each_option_in_a_warning_ends_it(read, content, guess, lengths):
    problem, (warning,) = read_with_warnings(read, content)
    assert guess in warning and in_order(problem) == pytest.approx(lengths[0], abs=0.01)
    for options, length in zip(advised(warning)[: len(lengths)], lengths, strict=True):
        problem, said = read_with_warnings(read, content, **options)
        assert not [each for each in said if guess in each], options
        assert in_order(problem) == pytest.approx(length, abs=0.01), options


@pytest.mark.parametrize(
    "content",
    [
        *(as_file(np.random.default_rng(1).uniform(0, side, (30, 2)).tolist()) for side in (1, 80)),
        as_file([[x, y] for x in range(5) for y in range(2, 9)]),
        as_file([[abs(a - b) for a in range(7)] for b in range(7)]),
        as_file([[abs(a - b) for a in (0, 4, 4, 9, 20)] for b in (0, 4, 4, 9, 20)]),
        "# made by hand\n" + XY,
        "id,x,y,z,from,to\n1,0,0,1,8,12\n2,3,0,1,12,8\n",
        "name,altitude,x,y\na,3.5,100,0\nb,4.5,0,100\n",
        "from,to,km\na,b,1\nb,c,2\na,c,3\na,c,9\nc,c,0\n",
        "from,to,direct_distance\na,b,1\nb,c,2\na,c,3\n",
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_clean_files_get_no_warning(read, content):
    assert not read_with_warnings(read, content)[1]


def test_a_short_header_is_not_shifted_unless_it_is_from_r(read):
    with pytest.raises(InputError, match="the header has 3 cells, but this row has 4"):
        read("id,lat,lon\n1,48.86,2.35,5\n2,48.21,16.37,7\n")
    text = '"id","lat","lon"\n"1",5,48.86,2.35\n"2",7,48.21,16.37\n'
    assert read(text).coordinates[0].tolist() == [48.86, 2.35]


def test_columns_that_name_legs_never_make_them_points(read):
    named = "from to distance\n" + RING + "1 3 2\n2 4 2\n"
    assert read(named, columns="from,to").reading.layout == "legs"
    _, (warning,) = read_with_warnings(read, named.partition("\n")[2], columns="1,2")
    assert "looks like a list of legs" in warning
    assert in_order(read(named.partition("\n")[2], **advised(warning)[1])) == 26


@pytest.mark.parametrize("options", [{}, {"metric": "manhattan"}])
def test_columns_that_only_may_name_legs_are_points(read, options):
    text = "name,u,v,demand\na,558.3,1,2\nb,7,3,2\nc,9,4.5,1\n"
    problem, said = read_with_warnings(read, text, columns="u,v", **options)
    assert problem.coordinates.tolist() == [[558.3, 1], [7, 3], [9, 4.5]] and not said


def test_a_huge_number_can_mark_a_missing_leg(read):
    assert np.isinf(read(changed(2**63 - 1), no_route=2**63 - 1).matrix).sum() == 2


def test_the_decimal_mark_of_a_workbook_is_that_of_its_text(read):
    content = workbook(a=[["x", "y"], [1.234, "51,2"], [200, 300], [0, 1]])
    assert read(content, decimal="comma").coordinates[0].tolist() == [1.234, 51.2]
    with pytest.raises(InputError, match="row 2: '51,2' is not a finite number"):
        read(content)


def test_a_checkpoints_reading_is_not_trusted(read, tmp_path):
    api.solve(read(XY), iterations=1, checkpoint=(path := tmp_path / "a.h5"))
    with h5py.File(path, "r+") as file:
        file["instance"].attrs["reading"] = '{"format": "t", "layout": NaN, "counts": {}}'
    with pytest.raises(InputError, match="damaged: the reading is mistyped"):
        api.resume(path)


def test_legs_without_lengths_are_not_passed_off_as_points(read):
    _, (warning,) = read_with_warnings(read, "from,to\n1,2\n2,3\n3,1\n", columns="from,to")
    assert "but without lengths" in warning


def test_a_number_names_one_city_however_it_is_spelt(read):
    assert read("from,to,km\n1,2.0,5\n2,3.0,6\n1,3.0,7\n").ids.tolist() == [1, 2, 3]


def test_names_in_advice_are_quoted_for_a_shell(read):
    _, (warning,) = read_with_warnings(read, 'a b;$(c);"d,e"\nk;1;2\nl;3;4\nm;5;7\n')
    assert "give --columns '$(c),3'," in warning


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("from,to,km,lanes\na,b,1 km,2\nb,c,2 km,1\nc,a,2 km,1\n", {}, "line 2: '1 km' is not"),
        (changed(1e30), {}, "line 1: column 2: .*give --no-route 1e.30"),
        ("139.7,35.7\n135.5,34.7\n1,2\n", {"metric": "great-circle"}, "--columns 2,1"),
        (json.dumps({"durations": [[0, 10**400], [1, 0]]}), {}, "too large a number"),
        ("a\nb\n1\n2\n", {"layout": "matrix", "id_column": 1}, "no column of lengths"),
        ("5\n" + XY, {}, "line 1: '5' .* not the number of the 4 rows below.*--skip-rows 1"),
        (XY, {"layout": "legs"}, "needs three columns"),
        (XY, {"no_route": -1}, "--no-route are for lengths"),
        (XY, {"sheet": "a"}, "--sheet is for a workbook"),
        ("from,to,km\na,b,1\nb,,2\nb,c,2\n", {}, "line 3: a city is missing"),
        ("from,to,km\na,b,1\nb,c,far\nc,a,2\n", {}, "line 3: 'far' is not a finite number"),
        ("from,to,km\na,b,1\nb,c,2\n", {"metric": "euclidean"}, "--metric needs coordinates"),
        ("g,n\nPOINT (1 2),a\nPOINT EMPTY,b\nPOINT (1 2),c\n", {}, "line 3: 'POINT EMPTY' is not"),
        (
            as_file(D)[:-8],
            {},
            "line 5: expected 5 cells, found 2",
        ),
        ("0\n1 0\n2 3 0\n4 5 far 0\n", {}, "line 4: column 3: 'far'"),
        (json.dumps({"code": "NoTable", "message": "No route"}), {}, "no distances.*'No route'"),
        (json.dumps({"durations": D[:2]}), {}, "not a square table"),
        (json.dumps({"durations": [[0, "1"], [1, 0]]}), {}, "must be numbers or null"),
        (
            json.dumps({"durations": D, "sources": [{"location": 1}], "destinations": []}),
            {},
            "the sources are not the destinations",
        ),
        (collection(point(1, 2), point(1, "2")), {}, "feature 2: .* is not a position"),
        (collection({"geometry": {"type": "Polygon"}}), {}, "has no points"),
        (workbook(a=D), {"sheet": "b"}, "no sheet with data is named 'b'"),
        (workbook(a=[[1, 2], [3, "=A1"]]), {}, "the formula in B2 has no saved value"),
        (workbook(a=[[], ["", "x", "y"], ["", 1, "far"], ["", 1, 2]]), {}, "row 3: 'far'"),
        ("EDGE_WEIGHT_TYPE: ODD\nNODE_COORD_SECTION\n1 0 0\n", {}, "'ODD'.*with --metric"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_faults_are_named(read, content, options, cause):
    with pytest.raises(InputError, match=f"case.txt.*({cause})"):
        read(content, **options)


def test_a_workbook_without_the_extra_names_it(read, monkeypatch):
    content = workbook(a=D)
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install 'dmacs\[xlsx\]'"):
        read(content)


def test_weight_types_from_other_programs(read):
    text = "EDGE_WEIGHT_TYPE: GEOM\nNODE_COORD_SECTION\n1 0 0\n2 0 90\n"
    assert in_order(read(text)) == 2 * int(6378388 * np.pi / 2 + 1)
    assert in_order(read(text, metric="great-circle")) == pytest.approx(6371.0088 * np.pi)
    assert in_order(read(text.replace("GEOM", "SPECIAL"), metric="manhattan")) == 180


@pytest.mark.parametrize("metric", ["great-circle", "euclidean", "EUC_2D"])
def test_our_geojson_is_an_instance(read, tmp_path, metric):
    first = read(DEGREES, metric=metric)
    result = api.solve(first, iterations=2, output=tmp_path / "a.geojson")
    again, said = read_with_warnings(read, (tmp_path / "a.geojson").read_text())
    assert again.ids.tolist() == result.solution and in_order(again) == result.cost and not said


def test_every_command_says_how_the_file_was_read(tmp_path):
    (path := tmp_path / "a.csv").write_text("note,lon,lat\n\x1b[1m,8.5,47.4\nb,2.4,48.9\nc,9,53\n")
    saved, tour = tmp_path / "a.h5", tmp_path / "a.tour"
    line = "read     points in a table; latitude = 'lat', longitude = 'lon', id = 'note'; "
    line += "great-circle, in km; 3 cities\n"
    assert dmacs("check", path).stdout == "a: 3 cities\n" + line
    done = dmacs("solve", path, "--ranks", 2, "--checkpoint", saved, "--output", tour)
    assert done.stdout.count(line) == 1
    expected = {
        "format": "table",
        "layout": "points",
        "counts": {"cities": 3},
        "columns": {"latitude": "lat", "longitude": "lon", "id": "note"},
        "metric": "great-circle",
        "unit": "km",
        "details": [],
    }
    for command in (["check", path], ["check", path, tour], ["inspect", saved]):
        assert in_process(*command)["reading"] == expected
    assert api.resume(saved).to_dict()["reading"] == expected
    assert api.solve(api.Tsp.from_matrix(D), iterations=1).reading is None
