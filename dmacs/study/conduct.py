"""Working through a study's runs."""

import time
from collections.abc import Sequence

from dmacs.messages import amount, tell
from dmacs.study.plan import Run
from dmacs.study.runner import Interrupted, Runner


def outstanding(runs: Sequence[Run], runner: Runner, retry: bool) -> list[Run]:
    """Return the runs that have no record or, with `retry`, no good one."""
    statuses = ((run, runner.record_of(run)["status"]) for run in runs)
    return [run for run, status in statuses if status == "pending" or (retry and status != "ok")]


def conduct(todo: Sequence[Run], total: int, runner: Runner) -> bool:
    """Carry out some of a study's runs, with a line for each. Return False if interrupted."""
    try:
        if todo:
            runner.measure_machine(min(2, max(run.setting.ranks for run in todo)))
        start = time.monotonic()
        for done, run in enumerate(todo, 1):
            record = runner.carry_out(run)
            if record["status"] == "ok":
                outcome = f"cost {amount(record['cost'])} in {record['seconds']:.1f} s"
            else:
                outcome = f"{record['status']}: {record['error']}"
            left = (time.monotonic() - start) / done * (len(todo) - done)
            ahead = f"; about {left / 60:.0f} min to go" if left > 60 else ""
            tell(f"[{total - len(todo) + done}/{total}] {run}: {outcome}{ahead}")
    except Interrupted:
        return False
    return True
