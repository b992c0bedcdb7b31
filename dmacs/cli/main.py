"""The `dmacs` command: its subcommands, and the one place where errors become messages.

Commands import the engine only when they run, which keeps `--help` quick.
"""

import contextlib
import gc
import os
import sys
import traceback
import warnings

import click

from dmacs.cli.check import check
from dmacs.cli.doctor import doctor
from dmacs.cli.generate import generate
from dmacs.cli.inspect import inspect
from dmacs.cli.resume import resume
from dmacs.cli.solve import solve
from dmacs.cli.study import study
from dmacs.errors import DmacsError, InputError, InputWarning, describe
from dmacs.messages import print_message
from dmacs.parallel.environment import is_reporting_rank
from dmacs.parallel.launcher import exit_status
from dmacs.parallel.world import wait_for_reporting_rank
from dmacs.version import VERSION


@click.group(
    commands=[solve, resume, check, inspect, study, generate, doctor],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, message="dmacs %(version)s")
def cli() -> None:
    """Distributed ant colony optimisation on MPI ranks."""


def main() -> None:
    # No linear algebra is done, so idle BLAS threads would only take cores from the ranks.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # Collecting during numba's import and at exit wastes 0.2 s.
    if not is_reporting_rank():
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = lambda message, *_, **__: print_message(f"warning: {message}")
    status = _run()
    gc.freeze()
    sys.exit(exit_status(status))


def _run() -> int:
    try:
        status = cli.main(prog_name="dmacs", standalone_mode=False)
        sys.stdout.flush()
        return status or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=is_reporting_rank())
        return 2
    except click.ClickException as error:
        return _fail(InputError(error.format_message()))
    except click.Abort:
        return _fail(DmacsError("interrupted"))
    except Exception as error:
        return _fail(error)


def _fail(error: Exception) -> int:
    if is_reporting_rank():
        if os.environ.get("DMACS_DEBUG"):
            traceback.print_exception(error)
        print_message(f"error: {describe(error)}")
    with contextlib.suppress(Exception):
        wait_for_reporting_rank()
    return 2 if isinstance(error, InputError) else 1
