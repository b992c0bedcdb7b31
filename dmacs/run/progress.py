"""What a run shows on standard error as it goes."""

import contextlib
import itertools
import os
import shutil
import sys
import time

from dmacs.colony.parameters import Parameters
from dmacs.colony.state import ColonyState
from dmacs.cooperation.groups import Groups
from dmacs.messages import TERMINAL, counted, format_cost, print_message, printable
from dmacs.problem.best_known import gap_percent
from dmacs.run.job import Job
from dmacs.run.stop import Reason

_LIVE_PERIOD = 0.1
_LOG_PERIODS = (2.0, 30.0)  # The first and the longest. It doubles in between.
# Erase the rest, go up, and down again: mpirun passes on only lines that end in a newline.
_END_OF_LIVE_LINE = "\x1b[K\x1b[A\r\n"


class Progress:
    """One live line on a terminal, plain lines in a log, or nothing."""

    def __init__(self, shown: bool) -> None:
        self._shown, self._is_drawn = shown, False
        self._width = int(os.environ.get(TERMINAL, 0))
        if not self._width and sys.stderr.isatty():
            self._width = shutil.get_terminal_size().columns
        self._period = _LIVE_PERIOD if self._width else _LOG_PERIODS[0]
        self._next = time.monotonic() + self._period

    @property
    def _is_due(self) -> bool:
        return self._shown and time.monotonic() >= self._next

    def show_stage(self, stage: str, done: float, seconds: float) -> None:
        """Show how far set-up is, if it is time to."""
        if self._is_due:
            self._show(f"{seconds:7.1f} s  {stage}" + f"  {done:.0%}" * bool(done))

    def show_state(self, job: Job, state: ColonyState, seconds: float) -> None:
        """Show the search, if it is time to. A start solution is not worth looking up a gap."""
        if not self._is_due:
            return
        line = f"{seconds:7.1f} s  iteration {state.iteration}  best {format_cost(state.cost)}"
        known = job.best_known if state.iteration else None
        if (gap := gap_percent(state.cost, known, state.sense)) is not None:
            line += f"  gap {gap:.3f}%"
        self._show(line)

    def _show(self, line: str) -> None:
        if self._width:
            self._is_drawn = True
            self._write(line[: self._width - 1] + _END_OF_LIVE_LINE)
        else:
            self._write(line + "\n")
            self._period = min(2 * self._period, _LOG_PERIODS[1])
        self._next = time.monotonic() + self._period

    def clear(self) -> None:
        """Remove the live line."""
        if self._shown and self._is_drawn:
            self._write(_END_OF_LIVE_LINE)

    def _write(self, text: str) -> None:
        try:
            print(text, end="", file=sys.stderr, flush=True)
        except OSError:  # A closed terminal or a full log must not end the search.
            self._shown = False


def introduce(job: Job, parameters: Parameters, ants: int, groups: Groups, threads: int) -> None:
    """Say what is being solved, and on what."""
    problem, colonies = job.problem, len(groups.members)
    line = (
        f"{'Resuming' if job.saved else 'Solving'} {printable(problem.name)}: "
        f"{counted(problem.size, problem.noun)}, {counted(ants, 'ant')} "
        + f"in {colonies} colonies " * (colonies > 1)
        + f"on {counted(groups.world.size, 'rank')}"
        + f" of {threads} threads" * (threads > 1)
        + (f", with {printable(job.device.name)}" if job.device else "")
    )
    advice = None if job.saved else job.construction(parameters).advice(problem)
    with contextlib.suppress(OSError):
        print(*filter(None, (line, advice)), sep="\n", file=sys.stderr, flush=True)


def cause_of_halt(is_time: bool) -> str:
    return "time ran out" if is_time else "the run was stopped"


def warn_of_idle_resume(job: Job, reason: Reason, option: str | None) -> None:
    """Say why a resumed run has ended no iteration. `option` is the stop rule, if it was one."""
    if option:
        line = f"{option} is already met, so there is nothing to do without a new stop option"
    elif reason == Reason.OPTIMAL:
        line = f"the saved {job.kind.solution_noun} is optimal, so there is nothing to do"
    else:
        line = f"{cause_of_halt(reason == Reason.TIME)} before another iteration ended"
    print_message(f"warning: {line}" + "; the checkpoint is left as it is" * job.saves_in_place)


def warn_of_no_iteration(job: Job, seconds: float | None, stage: str | None = None) -> None:
    """Say that the search has hardly begun. If time ran out, name a limit well above `seconds`.

    A run that was halted in a `stage` of set-up has saved nothing.
    """
    cause, noun = cause_of_halt(bool(seconds)), job.kind.solution_noun
    line = f"warning: {cause} before the first iteration ended, so this is only a start {noun}"
    if stage and job.saved:
        line = f"warning: {cause} while {stage}, so this is the saved {noun}"
    elif stage:
        line += f" (it was still {stage})"
    line += ", and no checkpoint is written" * bool(stage and job.settings.checkpoint)
    if seconds:
        limits = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
        limit = next(each for each in limits if each >= 2 * seconds)
        line += f"; --time-limit {limit} should do for one" + " iteration" * bool(stage)
    print_message(line)
