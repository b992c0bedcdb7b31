"""`dmacs resume`."""

from typing import Any

import click

from dmacs.cli.options import GroupedCommand, json_option, run_options
from dmacs.cli.ranks import relaunch_on_ranks
from dmacs.cli.search import run_and_report
from dmacs.run.options.config import checked
from dmacs.run.options.settings import RESUME_OPTIONS, SOLVE_OPTIONS


@click.command(cls=GroupedCommand)
@click.argument("file", metavar="CHECKPOINT")
@run_options(*RESUME_OPTIONS)
@json_option
@run_options(
    *set(SOLVE_OPTIONS) - {*RESUME_OPTIONS, "resume"}, hidden=True
)  # to be refused by name
def resume(file: str, as_json: bool, **options: Any) -> None:
    """Continue a run, on any number of ranks.

    It goes on saving to CHECKPOINT, and keeps its stop rules unless others are given. Iterations
    and tours count from the start of the run; the time limit counts from now.
    """
    relaunch_on_ranks(checked(options))
    run_and_report("dmacs.run.resume:resumed_job", file, options, as_json)
