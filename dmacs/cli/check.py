"""`dmacs check`."""

import json
from pathlib import Path
from typing import Any

import click

from dmacs.cli.options import GroupedCommand, json_option, run_options
from dmacs.cli.summary import cost_line, print_reading
from dmacs.errors import CodeError, InputError
from dmacs.messages import counted, printable
from dmacs.run.options.config import checked
from dmacs.run.options.settings import INPUT_OPTIONS, Settings
from dmacs.run.registry import kind_named


@click.command(cls=GroupedCommand)
@click.argument("file", type=Path)
@click.argument("solution", type=Path, required=False)
@run_options(*INPUT_OPTIONS)
@json_option
def check(file: Path, solution: Path | None, as_json: bool, **options: Any) -> int:
    """Say how a file is read, or validate a solution and print its cost.

    SOLUTION is one for the instance in FILE; give the same input options as to `solve`.
    Leave out FILE if --problem needs none. Exits with 1 if the solution is invalid.
    """
    from dmacs.problem.options import ReadOptions
    from dmacs.run.inputs import kind_of_source, load_problem

    settings = Settings(**checked(options))
    kind = kind_named(kind_of_source(file, settings))
    if not solution and kind.is_complete(ReadOptions(**settings.given(INPUT_OPTIONS))):
        return _check_solution(kind, load_problem(None, settings), file, as_json)
    problem = load_problem(file, settings)
    if solution:
        return _check_solution(kind, problem, solution, as_json)
    if as_json:
        click.echo(json.dumps({"problem": problem.kind, **_outline(problem)}))
    else:
        click.echo(f"{printable(problem.name)}: {kind.describe(problem)}")
        print_reading(problem)
    return 0


def _outline(problem: Any) -> dict[str, Any]:
    reading = problem.reading and problem.reading.to_dict()
    return {"name": problem.name, "size": problem.size, "reading": reading}


def _check_solution(kind: Any, problem: Any, path: Path, as_json: bool) -> int:
    from dmacs.problem.best_known import gap_percent

    listed = kind.read_solution(path, problem)
    known, cost, gap, fault = kind.best_known(problem), None, None, None
    try:
        cost = problem.cost(listed)
        gap = gap_percent(cost, known, problem.sense)
    except CodeError:
        raise
    except InputError as error:
        fault = str(error)
    if as_json:
        report = _outline(problem) | {"valid": not fault, "error": fault}
        click.echo(json.dumps(report | {"cost": cost, "best_known": known, "gap_percent": gap}))
    elif cost is None:
        click.echo(f"invalid: {printable(str(fault))}")
    else:
        size = counted(problem.size, problem.noun)
        click.echo(f"valid {kind.solution_noun} of {printable(problem.name)}, {size}")
        click.echo(f"cost {cost_line(cost, known, gap)}")
    if not as_json:
        print_reading(problem)
    return 1 if fault else 0
