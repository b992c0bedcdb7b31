"""`dmacs check`."""

import json
from pathlib import Path

import click

from dmacs.cli.options import json_option
from dmacs.cli.running import cost_line
from dmacs.errors import InputError
from dmacs.run.wording import counted, printable


@click.command()
@click.argument("file", type=Path)
@click.argument("solution", type=Path)
@json_option
def check(file: Path, solution: Path, as_json: bool) -> int:
    """Validate a solution and print its cost.

    SOLUTION is a .tour or .json file for the instance in FILE. Exits with 1 if it is not a tour.
    """
    from dmacs.formats.solutions import read_solution
    from dmacs.problems.tsp.benchmarks import best_known, gap_percent
    from dmacs.run.api import read

    problem, cities = read(file), read_solution(solution)
    known, cost, gap, fault = best_known(problem), None, None, None
    try:
        cost = problem.cost(cities)
        gap = gap_percent(cost, known)
    except InputError as error:
        fault = str(error)
    if as_json:
        report = {"name": problem.name, "size": problem.size, "valid": not fault, "error": fault}
        click.echo(json.dumps(report | {"cost": cost, "best_known": known, "gap_percent": gap}))
    elif cost is None:
        click.echo(f"invalid: {fault}")
    else:
        click.echo(f"valid tour of {printable(problem.name)}, {counted(problem.size, 'city')}")
        click.echo(f"cost {cost_line(cost, known, gap)}")
    return 1 if fault else 0
