"""`dmacs check`."""

import json
from pathlib import Path
from typing import Any

import click

from dmacs.cli.options import GroupedCommand, json_option, run_options
from dmacs.cli.summary import cost_line
from dmacs.errors import CodeError, InputError
from dmacs.messages import counted, printable
from dmacs.problem.options import ReadOptions
from dmacs.run.options.config import checked
from dmacs.run.options.settings import INPUT_OPTIONS, Settings
from dmacs.run.registry import kind_named


@click.command(cls=GroupedCommand)
@click.argument("file", type=Path)
@click.argument("solution", type=Path, required=False)
@run_options(*INPUT_OPTIONS)
@json_option
def check(file: Path, solution: Path | None, as_json: bool, **options: Any) -> int:
    """Validate a solution and print its cost.

    SOLUTION is a file that `solve` wrote for the instance in FILE; give the same input options.
    Leave out FILE if --problem needs none. Exits with 1 if the solution is invalid.
    """
    from dmacs.problem.best_known import gap_percent
    from dmacs.run.inputs import kind_of_source, load_problem

    settings = Settings(**checked(options))
    kind = kind_named(kind_of_source(file, settings))
    if not solution and not kind.is_complete(ReadOptions(**settings.given(INPUT_OPTIONS))):
        raise click.UsageError("Missing argument 'SOLUTION'.")
    problem: Any = load_problem(file if solution else None, settings)
    listed = kind.read_solution(solution or file, problem)
    known, cost, gap, fault = kind.best_known(problem), None, None, None
    try:
        cost = problem.cost(listed)
        gap = gap_percent(cost, known, problem.sense)
    except CodeError:
        raise
    except InputError as error:
        fault = str(error)
    if as_json:
        report = {"name": problem.name, "size": problem.size, "valid": not fault, "error": fault}
        click.echo(json.dumps(report | {"cost": cost, "best_known": known, "gap_percent": gap}))
    elif cost is None:
        click.echo(f"invalid: {printable(str(fault))}")
    else:
        size = counted(problem.size, problem.noun)
        click.echo(f"valid {kind.solution_noun} of {printable(problem.name)}, {size}")
        click.echo(f"cost {cost_line(cost, known, gap)}")
    return 1 if fault else 0
