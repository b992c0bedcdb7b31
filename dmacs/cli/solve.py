"""`dmacs solve`."""

from typing import Any

import click

from dmacs.cli.options import GroupedCommand, json_option, run_options
from dmacs.cli.ranks import hand_over
from dmacs.cli.running import run_and_report
from dmacs.parallel.environment import launch
from dmacs.run.settings import with_config


@click.command(cls=GroupedCommand)
@click.argument("file")
@run_options("Method", "Parameters", "Stop", "Parallel", "Checkpoint", "Output")
@click.option("--config", metavar="FILE.toml", help="Take options from a file. Flags override it.")
@json_option
def solve(file: str, as_json: bool, **options: Any) -> None:
    """Find a short tour for the TSPLIB instance in FILE.

    Run it alone, under mpirun or srun, or with --ranks. The first stop rule that is met ends the
    run. With none, it builds 32768 tours, or fewer once it has stalled.
    """
    if not launch():
        hand_over(with_config(options))
    run_and_report(file, options, as_json, resuming=False)
