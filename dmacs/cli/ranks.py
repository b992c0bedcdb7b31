"""`--ranks`: running the same command line again on new ranks."""

import contextlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Mapping
from typing import Any

import click

from dmacs.files.reading import SPOOLED_INPUT, STANDARD_INPUT, read_bytes
from dmacs.messages import TERMINAL
from dmacs.parallel.comm import Comm
from dmacs.parallel.environment import launch
from dmacs.parallel.launcher import run_ranks
from dmacs.parallel.reporting import HaltedError
from dmacs.parallel.signals import StopRequest
from dmacs.run.clock import Clock

_STARTED = "DMACS_STARTED"
_LOADED = time.time()


def relaunch_on_ranks(given: Mapping[str, Any], reads_input: bool = False) -> None:
    """Start the ranks asked for and exit with their status, unless this is a rank already."""
    if given.get("ranks", 1) == 1 or launch():
        return
    variables = {_STARTED: str(_LOADED)}
    if sys.stderr.isatty():
        variables[TERMINAL] = str(shutil.get_terminal_size().columns)
    tolerant = given.get("fault_tolerant", False)
    with contextlib.ExitStack() as held:
        if reads_input:
            copy = held.enter_context(tempfile.NamedTemporaryFile(prefix="dmacs-input-"))
            copy.write(_standard_input(given.get("time_limit")))
            copy.flush()
            variables[SPOOLED_INPUT] = copy.name
        status = run_ranks(given["ranks"], "dmacs", sys.argv[1:], variables, tolerant)
    raise click.exceptions.Exit(status)


def _standard_input(time_limit: float | None) -> bytearray:
    from dmacs.run.halted import no_solution
    from dmacs.run.stages import GRACE_SECONDS, following_stages

    clock = Clock(seconds_since_start())
    try:
        with following_stages(Comm(), clock, StopRequest(), GRACE_SECONDS) as listener:
            listener.follow(time_limit, shown=False)
            return read_bytes(STANDARD_INPUT)
    except HaltedError as halted:
        raise no_solution(halted) from None


def seconds_since_start() -> float:
    """Return the time since the user's command began, which may have been in the parent."""
    return max(0.0, time.time() - float(os.environ.get(_STARTED, _LOADED)))
