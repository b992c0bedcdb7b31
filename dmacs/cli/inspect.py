"""`dmacs inspect`."""

import math
from pathlib import Path
from typing import Any

import click

from dmacs.cli.options import json_option, run_options
from dmacs.cli.summary import STOP_REASONS, cost_line, print_json, print_reading
from dmacs.errors import DmacsError
from dmacs.messages import counted, printable
from dmacs.parallel.environment import is_reporting_rank
from dmacs.run.options.config import make_settings
from dmacs.run.options.settings import flag_of


@click.command()
@click.argument("checkpoint", type=Path)
@run_options("output", "plot_pheromone")
@json_option
def inspect(checkpoint: Path, as_json: bool, **options: Any) -> None:
    """Verify a checkpoint and show its run's state.

    This is safe while the run goes on. --output extracts the best solution.
    """
    from dmacs.run.outputs import check_format, check_outputs, write_solution
    from dmacs.run.pheromone import draw_pheromone
    from dmacs.run.resume import describe_checkpoint, open_run, saved_pheromone

    settings = make_settings(options)
    with open_run(checkpoint) as reader:
        report = describe_checkpoint(reader)
        trails = saved_pheromone(reader) if settings.plot_pheromone else None
    kind, problem = reader.saved.snapshot.kind, reader.saved.snapshot.problem
    check_format(settings.output, kind, problem)
    check_outputs(settings, {"the checkpoint": checkpoint})
    if report["cost"] == math.inf:
        report["cost"] = None
        if settings.output:
            raise DmacsError(f"the run has no {kind.solution_noun} {kind.feasibility} yet")
    if settings.output and is_reporting_rank():
        write_solution(settings.output, problem, report)
    if trails and is_reporting_rank():
        draw_pheromone(problem, trails, settings.plot_pheromone)
    if as_json:
        print_json(report)
    else:
        click.echo(_describe(report, problem.noun, kind.solution_noun))
        print_reading(problem)


def _describe(report: dict[str, Any], noun: str, solution_noun: str) -> str:
    ending = STOP_REASONS.get(report["stopped_by"], "").format(solution=solution_noun)
    every = report["options"] | report["parameters"]
    options = {name: value for name, value in every.items() if value is not None}
    lines = [
        f"{report['name']}: {counted(report['size'], noun)}",
        f"cost     {cost_line(report['cost'], report['best_known'], report['gap_percent'])}",
        f"search   {counted(report['tours'], solution_noun)} in "
        f"{counted(report['iterations'], 'iteration')}, "
        f"{report['seconds']:.1f} s, last on {counted(report['ranks'], 'rank')}",
        f"saved    {report['saved_at']}, "
        + (f"when stopped by {ending}" if ending else "in mid-run"),
        f"format   version {report['format_version']}, written by dmacs {report['version']}",
        "options  " + " ".join(f"{flag_of(name)} {value}" for name, value in options.items()),
    ]
    return "\n".join(map(printable, lines))
