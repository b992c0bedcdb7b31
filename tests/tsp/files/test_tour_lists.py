"""Solutions from other programs, and those that people type."""

import pytest

import dmacs as api
from dmacs import InputError
from dmacs.tsp.files.solutions import read_solution

NUMBERED = "id,x,y\n1,0,0\n2,3,4\n3,3,0\n4,0,4\n"
NAMED = 'name,x,y\nNew York,0,0\n"Paris, TX",3,4\nc,3,0\nd,0,4\n'


@pytest.mark.parametrize(
    ("name", "text", "cities"),
    [
        ("a.sol", "4\n0 2 1\n3\n", [1, 3, 2, 4]),
        ("a.txt", "4\n3 0 2 1 \n", [4, 1, 3, 2]),
        ("a.sol", "4 4\n0 2 3\n2 1 4\n1 3 3\n3 0 4\n", [1, 3, 2, 4]),
        ("a.sol", "4\n1\n3\n2\n", [4, 1, 3, 2]),
        ("a.txt", "4\n1\n3\n2\n4\n", [4, 1, 3, 2]),
        ("a.txt", "4\n1 4 2 3\n", [1, 4, 2, 3]),
        ("a.tour", "1 3 2 4 -1", [1, 3, 2, 4]),
        ("a.csv", "1,3,2,4\r\n", [1, 3, 2, 4]),
        ("a.csv", "id\n1\n3\n2\n4\n", [1, 3, 2, 4]),
        ("a.txt", "1 -> 3 -> 2 -> 4 -> 1", [1, 3, 2, 4]),
        ("a.json", "[1, 3, 2, 4, 1]", [1, 3, 2, 4]),
        ("a.txt", "[1, 3, 2, 4]", [1, 3, 2, 4]),
    ],
)
def test_whole_numbers(read, tmp_path, name, text, cities):
    (path := tmp_path / name).write_text(text)
    assert list(read_solution(path, problem := read(NUMBERED))) == cities
    assert api.solve(problem, initial=path, time_limit=1e-9).cost == 14


@pytest.mark.parametrize(
    "text",
    [
        "New York\nc\nParis, TX\nd\n",
        'stop\nNew York\nc\n"Paris, TX"\nd\n',
        'New York, c, "Paris, TX", d',
        "New York → c → Paris, TX → d → New York",
        "['New York', 'c', 'Paris, TX', 'd']",
        "4\n0 2 1 3\n",
    ],
)
def test_names(read, tmp_path, text):
    (path := tmp_path / "a.txt").write_text(text)
    assert list(read_solution(path, read(NAMED))) == ["New York", "c", "Paris, TX", "d"]


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("a.sol", "4\n0 2 2 3\n", "city 3 is visited twice"),
        ("a.sol", "4\n0 2 1 4\n", "4 is not a row from 0 to 3"),
        ("a.txt", "0 2 1 3\n", "city 0 is not in the instance"),
        ("a.txt", "1 3 2\n", "city 4 is not visited"),
        ("a.txt", "1 3 two 4\n", "city two is not in the instance"),
        ("a.txt", "Dear all,\nhello\n", "names no city"),
    ],
)
def test_faults_are_named(read, tmp_path, name, text, fault):
    (path := tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=fault):
        (problem := read(NUMBERED)).cost(read_solution(path, problem))
