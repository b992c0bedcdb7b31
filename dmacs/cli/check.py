"""`dmacs check`."""

import json
from pathlib import Path
from typing import Any

import click

from dmacs.cli.options import GroupedCommand, json_option, run_options
from dmacs.cli.summary import cost_line
from dmacs.errors import InputError
from dmacs.messages import counted, printable


@click.command(cls=GroupedCommand)
@click.argument("file", type=Path)
@click.argument("solution", type=Path)
@run_options("Input")
@json_option
def check(file: Path, solution: Path, as_json: bool, **options: Any) -> int:
    """Validate a solution and print its cost.

    SOLUTION is a file that `solve` wrote for the instance in FILE; give the same input options.
    Exits with 1 if it is invalid.
    """
    from dmacs.problem.best_known import best_known, gap_percent
    from dmacs.run.api import read
    from dmacs.skeleton.files import read_selection
    from dmacs.tsp.files.solutions import read_solution

    if ":" in (options["problem"] or ""):
        raise InputError("check is for the built-in problems; for your own, use solve --checked")
    problem = read(file, **options)
    listed = (read_solution if problem.kind == "tsp" else read_selection)(solution, problem)
    known, cost, gap, fault = best_known(problem), None, None, None
    try:
        cost = problem.cost(listed)
        gap = gap_percent(cost, known, problem.sense)
    except InputError as error:
        fault = str(error)
    if as_json:
        report = {"name": problem.name, "size": problem.size, "valid": not fault, "error": fault}
        click.echo(json.dumps(report | {"cost": cost, "best_known": known, "gap_percent": gap}))
    elif cost is None:
        click.echo(f"invalid: {printable(str(fault))}")
    else:
        what = "tour" if problem.kind == "tsp" else "solution"
        click.echo(
            f"valid {what} of {printable(problem.name)}, {counted(problem.size, problem.noun)}"
        )
        click.echo(f"cost {cost_line(cost, known, gap)}")
    return 1 if fault else 0
