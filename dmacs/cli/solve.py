"""`dmacs solve`."""

from typing import Any

import click

from dmacs.cli.options import GroupedCommand, json_option, run_options
from dmacs.cli.ranks import relaunch_on_ranks
from dmacs.cli.search import run_and_report
from dmacs.parallel.environment import launch
from dmacs.run.options.config import with_config
from dmacs.run.options.settings import SOLVE_OPTIONS


@click.command(cls=GroupedCommand)
@click.argument("file", required=False)
@run_options(*SOLVE_OPTIONS)
@click.option("--config", metavar="FILE.toml", help="Take options from a file. Flags override it.")
@json_option
def solve(file: str | None, as_json: bool, **options: Any) -> None:
    """Solve the instance in FILE: TSPLIB, a table of points, a matrix, or - for standard input.

    Run it alone, under mpirun or srun, or with --ranks. The first stop rule that is met ends the
    run. With none, it goes on until it has both 32768 solutions and 128 iterations, or stalls.
    """
    if file is None and not (options["problem"] or options["config"]):
        raise click.UsageError("Missing argument 'FILE'.")
    if not launch():
        relaunch_on_ranks(with_config(options), reads_input=file == "-")
    run_and_report("dmacs.run.start:new_job", file, options, as_json)
