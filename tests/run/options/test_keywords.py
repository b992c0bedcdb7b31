"""The typed keywords of `solve`, `resume` and `read`, against the table of options."""

import dataclasses
import os
import sys
import typing
from pathlib import Path

import pytest

from dmacs.run.options import values
from dmacs.run.options.keywords import ReadKeywords, ResumeKeywords, SolveKeywords
from dmacs.run.options.settings import (
    INPUT_OPTIONS,
    OPTIONS,
    PYTHON_OPTIONS,
    RESUME_OPTIONS,
    SOLVE_OPTIONS,
    Settings,
)
from tests.support import ROOT, run

HINTS = typing.get_type_hints(SolveKeywords) | typing.get_type_hints(ResumeKeywords)
FROM_THE_REGISTRY = ("problem", "algorithm", "construction", "exchange")
PROGRAM = """
import dmacs
from typing import assert_type

problem = assert_type(dmacs.read("a.csv", columns="x,y", start=3), dmacs.Tsp)
assert_type(dmacs.read("a.csv", capacity=2.5), dmacs.BinPacking)
assert_type(dmacs.read("a.txt", problem="binpacking"), dmacs.BinPacking)
assert_type(dmacs.read("a.txt", problem="knapsack", index=1), dmacs.Knapsack)
assert_type(dmacs.solve(problem, preset="best", time_limit=3, initial=[1, 2]), dmacs.Result)
dmacs.resume("a.h5", iterations=9, threads="auto")
dmacs.solve(problem, time_limt=3)  # wrong
dmacs.solve(problem, ants="many")  # wrong
dmacs.solve(problem, preset="good")  # wrong
dmacs.resume("a.h5", ants=3)  # wrong
dmacs.read("a.csv", seed=1)  # wrong
"""


def test_each_function_has_the_options_of_its_command():
    assert set(SolveKeywords.__annotations__) == {
        *SOLVE_OPTIONS,
        *PYTHON_OPTIONS,
        "colony",
        "config",
    }
    assert {*ResumeKeywords.__annotations__, "checkpoint"} == {*RESUME_OPTIONS, *PYTHON_OPTIONS}
    assert {*ReadKeywords.__annotations__, "problem", "capacity"} == set(INPUT_OPTIONS)


@pytest.mark.parametrize("field", dataclasses.fields(Settings), ids=lambda field: field.name)
def test_a_keyword_has_the_type_and_the_words_of_its_option(field):
    option, members = OPTIONS[field.name], typing.get_args(HINTS[field.name])
    literals = (each for each in members if typing.get_origin(each) is typing.Literal)
    words = {word for each in literals for word in typing.get_args(each)}
    listed = {word for word in option.metavar.split("|") if word.islower()}
    assert words == listed or (field.name in FROM_THE_REGISTRY and str in members)
    assert type(None) in members
    assert (bool in members) == (option.type.accept(True) is True)
    assert (float in members) == (option.type.accept(0.5) == 0.5)
    if option.type is not values.TEXT:  # An id or a column may be a number, but not a metric.
        assert (int in members or float in members) == (option.type.accept(1) == 1)
    assert (os.PathLike[str] in members) == isinstance(option.type.accept(Path("a")), Path)


@pytest.mark.drill
def test_a_type_checker_sees_them(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "program.py"]
    found = run(command, status=1, cwd=ROOT, timeout=300).stdout.splitlines()
    wrong = {at for at, line in enumerate(PROGRAM.split("\n"), 1) if line.endswith("# wrong")}
    assert {int(line.split(":")[1]) for line in found if ": error:" in line} == wrong
