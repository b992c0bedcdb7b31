"""Running a search from the command line."""

import signal
from typing import Any

import click

from dmacs.cli.ranks import seconds_since_start
from dmacs.cli.summary import print_result
from dmacs.parallel.signals import STOP_SIGNALS, StopRequest
from dmacs.parallel.world import world
from dmacs.run.clock import Clock


def run_and_report(
    file: str | None, options: dict[str, Any], as_json: bool, resuming: bool
) -> None:
    """Carry out `solve` or `resume` on this launch's ranks."""
    # These handlers stay until the exit, so no signal falls between start, search and report.
    request = StopRequest()
    for number in STOP_SIGNALS:
        signal.signal(number, lambda got, _: request.receive(got))
    clock = Clock(seconds_since_start())
    from dmacs.run.api import run
    from dmacs.run.job import new_job, resumed_job
    from dmacs.run.outputs import UnsavedResultError

    try:
        prepare = resumed_job if resuming else new_job
        result = run(prepare, file, options, world(), clock, request, quiet=False)
    except UnsavedResultError as error:
        print_result(error.result, as_json)
        if not as_json:
            click.echo("solution " + " ".join(map(str, error.result.solution)))
        raise
    print_result(result, as_json)
