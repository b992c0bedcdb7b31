"""A result as the commands print it."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import click

from dmacs.messages import counted, format_cost, printable
from dmacs.parallel.environment import is_reporting_rank
from dmacs.run.registry import kind_named

if TYPE_CHECKING:
    from dmacs.problem.instance import Instance
    from dmacs.run.result import Result

STOP_REASONS = {
    "iterations": "the iteration limit",
    "tours": "the {solution} limit",
    "time": "the time limit",
    "target": "reaching the target",
    "stall": "a stall",
    "optimal": "optimality",
    "signal": "a signal",
    "callback": "the callback",
}


def cost_line(cost: float, best_known: float | None, gap: float | None) -> str:
    """Write a cost, with its gap if the instance is a known benchmark."""
    if gap is None or best_known is None:
        return format_cost(cost)
    side = "above" if cost > best_known else "below"
    relation = f"{abs(gap):.3f}% {side}" if gap else "equal to"
    return f"{format_cost(cost)} ({relation} the best known, {best_known})"


def print_json(fields: dict[str, Any]) -> None:
    """Break a long solution into lines: mpirun takes quadratic time to pass on a single one."""
    from dmacs.files.json_files import format_json

    sys.stdout.writelines(format_json(fields, between="\n"))
    sys.stdout.flush()


def print_result(result: Result, as_json: bool) -> None:
    """Print the summary of a run, or its JSON."""
    from dmacs.run.result import reported_fields

    if not is_reporting_rank(result.lost_ranks):
        return
    if result.lost_ranks:
        sys.stdout = sys.__stdout__
    if as_json:
        print_json(reported_fields(result))
        return
    kind, bound = kind_named(result.problem), result.lower_bound
    click.echo(f"{printable(result.name)}: {kind.describe(result.scene.instance)}")
    click.echo(f"cost     {cost_line(result.cost, result.best_known, result.gap_percent)}")
    if bound is not None and bound > 0:
        within = f"so this is within {100 * (result.cost / bound - 1):.3f}% of optimal"
        click.echo(f"bound    {format_cost(bound)}, {within}")
    elif bound is not None:
        click.echo(f"bound    {format_cost(bound)}")
    built = counted(result.tours, kind.solution_noun)
    iterations = counted(result.iterations, "iteration")
    reason = STOP_REASONS[result.stopped_by].format(solution=kind.solution_noun)
    click.echo(f"search   {built} in {iterations}, seed {result.seed}, stopped by {reason}")
    click.echo(f"time     {result.seconds:.1f} s on {counted(result.ranks, 'rank')}")
    if result.device:
        click.echo(f"device   {printable(result.device)}")
    if len(result.colonies) > 1:
        click.echo("colonies " + ", ".join(format_cost(each["cost"]) for each in result.colonies))
    if result.lost_ranks:
        click.echo("lost     rank " + ", ".join(map(str, result.lost_ranks)))
    print_reading(result.scene.instance)


def print_reading(problem: Instance) -> None:
    """Say how an instance was read, if it came from a file."""
    if problem.reading:
        click.echo(f"read     {printable(str(problem.reading))}")
