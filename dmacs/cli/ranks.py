"""`--ranks`: running the same command line again on new ranks."""

import os
import shutil
import sys
import time
from collections.abc import Mapping
from typing import Any

import click

from dmacs.parallel.environment import launch
from dmacs.parallel.launcher import run_ranks
from dmacs.run.wording import TERMINAL

_STARTED = "DMACS_STARTED"
_LOADED = time.time()


def hand_over(given: Mapping[str, Any]) -> None:
    """Start the ranks asked for and exit with their status, unless this is a rank already."""
    if given.get("ranks", 1) == 1 or launch():
        return
    variables = {_STARTED: str(_LOADED)}
    if sys.stderr.isatty():
        variables[TERMINAL] = str(shutil.get_terminal_size().columns)
    tolerant = given.get("fault_tolerant", False)
    raise click.exceptions.Exit(
        run_ranks(given["ranks"], "dmacs", sys.argv[1:], variables, tolerant)
    )


def seconds_since_start() -> float:
    """Return the time since the user's command began, which may have been in the parent."""
    return max(0.0, time.time() - float(os.environ.get(_STARTED, _LOADED)))
