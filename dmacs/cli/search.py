"""Running a search from the command line."""

import signal
from functools import partial
from pkgutil import resolve_name
from typing import Any

import click

from dmacs.cli.ranks import seconds_since_start
from dmacs.cli.summary import print_result
from dmacs.parallel.signals import STOP_SIGNALS, StopRequest
from dmacs.parallel.world import load_library, world
from dmacs.run.clock import Clock


def run_and_report(make_job: str, file: str | None, options: dict[str, Any], as_json: bool) -> None:
    """Run a job on this launch's ranks. `make_job` is the module:name of what prepares it."""
    # These handlers stay until the exit, so no signal falls between start, search and report.
    request = StopRequest()
    for number in STOP_SIGNALS:
        signal.signal(number, lambda got, _: request.receive(got))
    clock = Clock(seconds_since_start())
    from dmacs.run.api import run
    from dmacs.run.outputs import UnsavedResultError

    load_library()  # The result names it, and this process is ours.
    make = partial(resolve_name(make_job), file, options, quiet=False)
    try:
        result = run(make, world(), clock, request)
    except UnsavedResultError as error:
        print_result(error.result, as_json)
        if not as_json:
            click.echo("solution " + " ".join(map(str, error.result.solution)))
        raise
    print_result(result, as_json)
