"""Files that are read and written in pieces, and ids that are too many for an object each."""

import csv
import io
import json
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dmacs as api
from dmacs.files import json_files, reading, spans, table
from dmacs.files.cells import split_columns
from dmacs.files.delimiters import split_rows
from dmacs.files.digits import format_rows
from dmacs.tsp import ids
from dmacs.tsp.files.solutions import read_solution
from dmacs.tsp.files.tsplib import format_instance
from dmacs.tsp.generate import random_points
from tests.support import in_process

CELLS = st.text('a1 ,;"\t\né\xa0', max_size=3) | st.sampled_from(["1.5", "b", '"c, d"', '""'])
WHOLE = st.integers(-(2**63), 2**63 - 1) | st.integers(-11, 11)


@pytest.fixture
def in_small_pieces(monkeypatch):
    for module in (spans, table):
        monkeypatch.setattr(module, "CHARACTERS", 20)
    monkeypatch.setattr(ids, "MOST_OBJECTS", 0)
    monkeypatch.setattr(json_files, "ENTRIES_AT_ONCE", 3)


@settings(max_examples=1000)
@given(st.lists(st.lists(CELLS, min_size=2, max_size=2), max_size=3), st.sampled_from(",; \t"))
def test_a_piece_is_split_as_by_the_csv_module_or_not_at_all(rows, delimiter):
    text = "\n".join(map(delimiter.join, rows))
    if found := split_columns(text, delimiter, 2, [0, 1]):
        own = zip(found.lines + 1, *found.cells, strict=True)
        theirs = split_rows(text, delimiter, "")
        assert [(n, a.strip(), b.strip()) for n, a, b in own] == [
            (n, a.strip(), b.strip()) for n, (a, b, *_) in theirs
        ]


def test_quoted_cells_blank_rows_and_empty_last_columns_are_split_at_once():
    lines, (names, xs) = split_columns('"a, b",1,\n\n,,\né,-2.5,\n', ",", 2, [0, 1])
    assert (lines.tolist(), names.tolist(), xs.tolist()) == ([0, 3], ["a, b", "é"], ["1", "-2.5"])


@given(st.lists(st.tuples(WHOLE, WHOLE), min_size=1))
def test_whole_numbers_are_written_as_python_writes_them(rows):
    assert "".join(format_rows(np.array(rows).T, " ", ";\n")) == "".join(
        f"{a} {b};\n" for a, b in rows
    )


@given(st.lists(WHOLE, min_size=1) | st.lists(st.text("ab\u20ac", max_size=3), min_size=1))
def test_repeats_and_rows_are_those_of_a_dictionary(in_small_pieces, cities):
    repeat = next((at for at, city in enumerate(cities) if city in cities[:at]), None)
    assert ids.first_repeat(np.array(cities)) == repeat
    known = list(dict.fromkeys(cities[::2]))
    index, rows = ids.RowIndex(np.array(known)), {city: row for row, city in enumerate(known)}
    expected = [rows.get(city, ids.UNKNOWN) for city in cities]
    assert index.rows_of(np.array(cities)).tolist() == index.rows_of(cities).tolist() == expected
    assert index.rows_named([*map(str, cities), "01"]).tolist() == [*expected, ids.UNKNOWN]


def test_ids_with_one_hash_are_still_told_apart(monkeypatch):
    monkeypatch.setattr(ids, "_keys", np.strings.str_len)
    names = np.array(["aa", "b", "cc"])
    assert ids.first_repeat(names) is None
    assert ids.RowIndex(names).rows_of(names[::-1]).tolist() == [2, 1, 0]


def test_one_long_id_does_not_widen_all(in_small_pieces):
    assert ids.joined([np.array(["a", "bb"]), np.array(["c"])]).dtype == "U2"
    assert ids.joined([np.array(["a", "bb", "c"]), np.array(["d" * 99])]).dtype == object


def places(names):
    rows = [
        (name, at % 5 + 0.5, at * 40 - 170, "n\no" * (at == 6)) for at, name in enumerate(names)
    ]
    csv.writer(buffer := io.StringIO()).writerows([("name", "lat", "lon", "note"), *rows])
    return buffer.getvalue()


@pytest.mark.parametrize("names", [[*"abcdefg", "=é", "-x"], [9, 3, 1, 70, 2, 8, 5, 0, 44]])
def test_every_file_is_the_same_in_small_pieces(read, tmp_path, request, names):
    def outputs(folder):
        folder.mkdir()
        saved, problem = folder / "a.h5", read(places(names))
        result = api.solve(problem, iterations=2, end=names[1], checkpoint=saved)
        files = [folder / f"a.{kind}" for kind in ("tour", "csv", "geojson", "json")]
        for path in files:
            assert in_process("inspect", saved, "--output", path)["solution"] == result.solution
            assert list(read_solution(path, problem)) == result.solution
        return problem.ids.tolist(), [path.read_bytes() for path in files[:3]]

    whole = outputs(tmp_path / "whole")
    request.getfixturevalue("in_small_pieces")
    assert outputs(tmp_path / "pieces") == whole and whole[0] == names
    version = in_process("inspect", tmp_path / "pieces/a.h5")["format_version"]
    assert version == (4 if "a" in names else 1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\n8 ", "\n3 ", "line 14: city id 3 appears twice"),
        ("\n8 ", "\n8 x", "line 14: 'x"),
        ("\n8 ", "\n", "line 14: expected a city id"),
        ("\n8 ", "\nEOF\n8 ", "line 15: .* after EOF"),
    ],
)
def test_a_fault_in_a_later_piece_has_its_line(read, in_small_pieces, old, new, cause):
    with pytest.raises(api.InputError, match=cause):
        read(format_instance(*random_points(9, 1)).replace(old, new))


def test_only_the_objects_own_solution_is_taken_as_an_array(tmp_path, in_small_pieces):
    document = {"old": {"solution": [5, 6, 7, 8]}, "solution": [1, 2, 3, 4]}
    (path := tmp_path / "a.json").write_text(json.dumps(document))
    assert json_files.parse_json(path.read_text(), path, "solution") == document


def test_the_limit_on_a_file_is_the_hosts_memory(read, monkeypatch):
    monkeypatch.setattr(reading, "memory_limit", lambda: 30)
    with pytest.raises(api.InputError, match="too much for this host"):
        read("1 2\n3 4\n5 6\n7 8\n")


@pytest.mark.parametrize("kind", ["tsp", "csv"])
@pytest.mark.drill
def test_a_large_instance_has_no_object_for_each_city(tmp_path, kind):
    size, path, saved = 100_000, tmp_path / f"a.{kind}", tmp_path / "a.h5"
    problem, comment = random_points(size, 1)
    rows = "".join(f"c{at},{x},{y}\n" for at, (x, y) in enumerate(problem.coordinates.tolist()))
    path.write_text(format_instance(problem, comment) if kind == "tsp" else "id,x,y\n" + rows)
    partitioned = {"construction": "partitioned", "iterations": 1}
    api.solve(path, checkpoint=saved, **partitioned)  # It loads all code.
    most = before = sys.getallocatedblocks()

    def count(*event):
        nonlocal most
        most = max(most, sys.getallocatedblocks())

    sys.setprofile(count)
    try:
        problem = api.read(path)
        result = api.resume(saved, output=tmp_path / "a.tour")
        api.solve(problem, initial=problem.ids, time_limit=1e-9, **partitioned)
        assert problem.cost(read_solution(tmp_path / "a.tour", problem)) == result.cost
    finally:
        sys.setprofile(None)
    assert most - before < size / 2
    assert type(result.solution) is list and len(result.solution) == size
