"""One job on a group of ranks, from the problem to the result, through any loss of ranks."""

import contextlib
import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from dmacs.checkpoint.lock import write_lock
from dmacs.checkpoint.snapshot import Snapshot
from dmacs.colony.colony import Colony
from dmacs.cooperation.groups import Groups, split_ranks
from dmacs.cooperation.policy import Policy
from dmacs.errors import DmacsError
from dmacs.messages import print_message
from dmacs.parallel.blocks import owner
from dmacs.parallel.comm import Comm
from dmacs.parallel.reporting import HaltedError
from dmacs.parallel.signals import StopRequest
from dmacs.parallel.threads import ThreadPool
from dmacs.problem.construction import RunShape
from dmacs.problem.pheromone_matrix import PheromoneMatrix
from dmacs.run.callback import Callback
from dmacs.run.clock import Clock
from dmacs.run.colonies import ColonyMaker
from dmacs.run.gather import Outcome, gather_result
from dmacs.run.halt import HaltCheck, share_late_signal
from dmacs.run.halted import result_without_search, warn_of_short_run
from dmacs.run.job import Job
from dmacs.run.loop import Loop
from dmacs.run.observer import Observer
from dmacs.run.options.settings import SAVED_OPTIONS
from dmacs.run.outputs import write_outputs
from dmacs.run.pheromone import gather_pheromone
from dmacs.run.progress import Progress, warn_of_idle_resume
from dmacs.run.resources import choose_threads
from dmacs.run.result import Result
from dmacs.run.stages import following_stages, grace_for
from dmacs.run.stop import Reason, StopRule

if TYPE_CHECKING:
    from dmacs.checkpoint.checkpointer import Checkpointer


def execute(
    job: Job, world: Comm, clock: Clock, request: StopRequest, callback: Callback | None = None
) -> tuple[Result, str | None]:
    """Run the search and write its files. Return the result, and what could not be written."""
    clock.earlier_seconds = job.saved.snapshot.seconds if job.saved else 0.0
    pool = ThreadPool(choose_threads(job.settings.threads, world))
    with contextlib.closing(pool), contextlib.ExitStack() as held:
        own = Callback() if callback is None else callback
        execution = _Execution(job, world, pool, clock, request, own, held, world.rank == 0)
        if job.settings.fault_tolerant:
            return world.retry_after_failure(execution.attempt)
        return execution.attempt(world)


def _work_done(colony: Colony) -> tuple[int, int]:
    """Return a value that every iteration changes, and the end of an ascent."""
    return colony.state.iteration, len(colony.state.arrays)


def _raise_any_failure(loop: Loop) -> None:
    """A rule that has failed leaves no trails to save, so the last periodic save stays."""
    world, failure = loop.policy.groups.world, loop.colony.updates.failure
    if world.max_of(bool(failure))[0]:
        if loop.checkpointer:
            loop.checkpointer.close()
        with world.sharing_errors():
            if failure:
                raise failure


@dataclass
class _Execution:
    """What a rank keeps from one attempt to the next. A lost rank ends an attempt."""

    job: Job
    launched: Comm  # only its rank and size stay valid
    pool: ThreadPool
    clock: Clock
    request: StopRequest
    callback: Callback
    held: contextlib.ExitStack
    holds_lock: bool
    loop: Loop | None = None
    progress: Progress = field(init=False)
    work_at_start: tuple[int, int] = (0, 0)
    earlier_collectives: int = 0

    def attempt(self, world: Comm) -> tuple[Result, str | None]:
        job, settings, lost = self.job, self.job.settings, self._lost_ranks(world)
        number = owner(self.launched.size, settings.colonies or 1, self.launched.rank)
        groups, threads = split_ranks(world, number), self.pool.threads
        try:
            self._set_up(groups, number, lost)
        except HaltedError as halted:
            ending = result_without_search(job, world, self.clock, halted, lost, threads)
            share_late_signal(world, self.request)
            return ending
        result, failure = self._result(groups, lost)
        if not settings.fault_tolerant:  # Freeing is slow, so it waits until outputs need the room.
            self.loop = None
        unsaved = world.on_root(lambda: write_outputs(settings, result, failure))
        share_late_signal(world, self.request)
        return result, unsaved

    def _result(self, groups: Groups, lost: list[int]) -> tuple[Result, str | None]:
        """Search and save. Return the result, and why the save has failed, if it has."""
        job, world = self.job, groups.world
        stopped_by, outcome, checkpointer = self._search()
        if stopped_by == "callback":
            self.callback.share_error(world)
        known = {"stopped_by": stopped_by, "ranks": self.launched.size, "lost_ranks": lost}
        known["pheromone"] = self._pheromone()
        save = functools.partial(checkpointer.save_last, stopped_by) if checkpointer else None
        result = gather_result(job, groups, self.clock, outcome, known, save)
        world.on_root(lambda: job.kind.verify_result(job.problem, vars(result)["solution"]))
        if not (result.iterations or job.saved) and stopped_by in ("time", "signal"):
            shape = RunShape(outcome.state.parameters, groups.colony.size, outcome.threads, 1)
            warn_of_short_run(job, world, shape, result)
        return result, checkpointer.failure if checkpointer else None

    def _set_up(self, groups: Groups, number: int, lost: list[int]) -> None:
        job, settings, world = self.job, self.job.settings, groups.world
        shown = world.rank == 0 and not settings.quiet
        maker = ColonyMaker(job, groups, number, self.pool, self.clock, shown and not lost)
        if all(world.allgather(self.loop is not None)) and self.loop:
            self.earlier_collectives += self.loop.colony.comm.collectives
            colony = maker.regrouped(self.loop.colony)
        else:
            grace = grace_for(job.problem.size)
            with following_stages(world, self.clock, self.request, grace) as listener:
                listener.follow(settings.time_limit, shown)
                colony = maker.resumed(job.saved) if job.saved else maker.new()
            self.work_at_start = _work_done(colony)
        self.progress = Progress(shown)
        policy = maker.policy(groups, colony, settings.exchange_every, settings.adapt)
        self.loop = self._new_loop(colony, policy)

    def _search(self) -> tuple[str, Outcome, "Checkpointer | None"]:
        """Return why the search has ended, with what, and what saves it."""
        loop = self.loop
        assert loop
        try:
            reason = loop.run()
        finally:
            self.progress.clear()
        loop.halt_check.close()
        loop.policy.close()
        _raise_any_failure(loop)
        has_to_save = self._has_searched(loop, reason) or not self.job.saves_in_place
        if loop.checkpointer and not has_to_save:
            loop.checkpointer.close()
        checkpointer = loop.checkpointer if has_to_save else None
        return reason.name.lower(), self._outcome(loop.policy), checkpointer

    def _has_searched(self, loop: Loop, reason: Reason) -> bool:
        """Tell whether any colony has ended an iteration or ascent. If not, a resume says why."""
        world = loop.policy.groups.world
        (has_searched,) = world.max_of(_work_done(loop.colony) != self.work_at_start)
        if self.job.saved and not has_searched and world.rank == 0:
            warn_of_idle_resume(self.job, reason, loop.stop.option_behind(reason))
        return bool(has_searched)

    def _pheromone(self) -> PheromoneMatrix | None:
        if not (self.loop and self.job.settings.wants_pheromone):
            return None
        return gather_pheromone(self.job.problem, self.loop.policy.groups, self.loop.colony)

    def _outcome(self, policy: Policy) -> Outcome:
        colony, threads = policy.colony, self.pool.threads
        collectives = self.earlier_collectives + colony.comm.collectives
        bound = colony.lower_bound if self.job.settings.lower_bound else None
        state, numbering = colony.state, colony.prepared.numbering
        return Outcome(state, numbering, threads, bound, collectives, policy.is_repeatable)

    def _lost_ranks(self, world: Comm) -> list[int]:
        """Return the ranks that have died. The first of the others takes over the checkpoint."""
        lost = sorted(set(range(self.launched.size)) - set(world.allgather(self.launched.rank)))
        if lost and world.rank == 0:
            names, path = ", ".join(map(str, lost)), self.job.settings.checkpoint
            print_message(f"warning: lost rank{'s' * (len(lost) > 1)} {names}; the others go on")
            if path and not self.holds_lock:
                with contextlib.suppress(DmacsError):  # If it cannot be written, each save says so.
                    self.held.enter_context(write_lock(path, may_exist=True))
            self.holds_lock = True
        return lost

    def _new_loop(self, colony: Colony, policy: Policy) -> Loop:
        settings, clock, groups, state = self.job.settings, self.clock, policy.groups, colony.state
        halt_check = HaltCheck(groups.world, clock, settings.time_limit, self.request)
        halt_check.pollers += [
            policy.poll,
            lambda: self.progress.show_state(self.job, state, clock.seconds),
        ]
        if self.loop and self.loop.halt_check.reason:
            halt_check.halt(self.loop.halt_check.reason)
        if checkpointer := self._new_checkpointer(policy):
            halt_check.pollers.append(
                lambda: clock.count("checkpoint", checkpointer.poll(halt_check))
            )
        efforts = groups.gather((state.iteration, state.solutions_built, colony.ants.count))
        waiting = self.job.waiting
        stop = StopRule(settings, colony, efforts, waiting.solutions, waiting.ants)
        has_callback = colony.comm.bcast(bool(self.callback) and self.launched.rank == 0)
        observer = None
        if has_callback or self.job.keeps_trace:
            callback = self.callback if has_callback else None
            observer = Observer(self.job, colony, stop, clock, callback)
        clock.end_phase("setup")
        return Loop(colony, policy, stop, halt_check, checkpointer, clock, observer)

    def _new_checkpointer(self, policy: Policy) -> "Checkpointer | None":
        job, settings = self.job, self.job.settings
        if not settings.checkpoint:
            return None
        from dmacs.checkpoint.checkpointer import Checkpointer
        from dmacs.checkpoint.destination import Destination

        def snapshot(stopped_by: str | None) -> Snapshot:
            numbering, options = policy.colony.prepared.numbering, settings.given(SAVED_OPTIONS)
            seconds, ranks = self.clock.total_seconds, policy.groups.world.size
            return Snapshot(job.kind, job.problem, numbering, options, seconds, ranks, stopped_by)

        numbers, groups, every = job.colony_numbers(), policy.groups, settings.checkpoint_every
        destination = Destination(settings.checkpoint, job.identity, numbers, job.saved, job.reader)
        return Checkpointer(destination, every, groups, policy.colony, policy.synchronous, snapshot)
