"""`--ranks`: running the same command line again on new ranks."""

import os
import shutil
import sys
import time

import click

from dmacs.parallel.environment import launch
from dmacs.parallel.launcher import run_ranks
from dmacs.run.wording import TERMINAL

_STARTED = "DMACS_STARTED"
_LOADED = time.time()


def hand_over(ranks: int | None) -> None:
    """Start `ranks` ranks and exit with their status, unless this process is a rank already."""
    if ranks is None or ranks == 1 or launch():
        return
    variables = {_STARTED: str(_LOADED)}
    if sys.stderr.isatty():
        variables[TERMINAL] = str(shutil.get_terminal_size().columns)
    raise click.exceptions.Exit(run_ranks(ranks, "dmacs", sys.argv[1:], variables))


def seconds_since_start() -> float:
    """Return the time since the user's command began, which may have been in the parent."""
    return max(0.0, time.time() - float(os.environ.get(_STARTED, _LOADED)))
