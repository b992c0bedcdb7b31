"""One job on a group of ranks, from the problem to the result, through any loss of ranks."""

import contextlib
import copy
import time

from dmacs.checkpoint.lock import write_lock
from dmacs.colony.colony import Colony, RunOptions
from dmacs.colony.parameters import Parameters
from dmacs.colony.state import ColonyState
from dmacs.cooperation.exchange import Exchange
from dmacs.cooperation.groups import Groups, split_ranks
from dmacs.cooperation.policies import POLICIES
from dmacs.cooperation.regroup import align_iteration, change_colony_count, reconcile
from dmacs.errors import DmacsError
from dmacs.messages import counted, print_message, printable
from dmacs.parallel.blocks import owner
from dmacs.parallel.comm import Comm
from dmacs.parallel.signals import StopRequest
from dmacs.parallel.threads import ThreadPool
from dmacs.problem.best_known import best_known
from dmacs.problem.instance import Outline
from dmacs.run.clock import Clock
from dmacs.run.colonies import Land, explore, first_state, found_colony, memory_needed
from dmacs.run.gather import conclude
from dmacs.run.halt import HaltCheck
from dmacs.run.job import Job
from dmacs.run.loop import Loop
from dmacs.run.outputs import write_outputs
from dmacs.run.progress import Progress
from dmacs.run.resources import check_memory, choose_threads
from dmacs.run.result import Result
from dmacs.run.stop import Reason, StopRule
from dmacs.skeleton.prepared import PreparedProblem

_LARGE = 2000


def execute(
    job: Job, world: Comm, clock: Clock, stop_request: StopRequest
) -> tuple[Result, str | None]:
    """Run the search and write its files. Return the result, and what could not be written."""
    pool = ThreadPool(choose_threads(job.settings.threads, world))
    with contextlib.closing(pool), contextlib.ExitStack() as held:
        execution = _Execution(job, world, pool, clock, stop_request, held)
        if job.settings.fault_tolerant:
            return world.retry_after_failure(execution.attempt)
        return execution.attempt(world)


class _Execution:
    """What a rank keeps from one attempt to the next. A lost rank ends an attempt."""

    def __init__(
        self,
        job: Job,
        world: Comm,
        pool: ThreadPool,
        clock: Clock,
        request: StopRequest,
        held: contextlib.ExitStack,
    ) -> None:
        self._job = job
        self._pool = pool
        self._clock = clock
        self._request = request
        self._held = held
        self._settings, self._launched, self._name = job.settings, world.size, world.rank
        self._label = owner(world.size, job.settings.colonies or 1, world.rank)
        self._holds_lock = world.rank == 0
        self._lost: list[int] = []
        self._earlier_collectives = 0
        self._loop: Loop | None = None
        clock.earlier_seconds = job.saved.seconds if job.saved else 0.0

    def attempt(self, world: Comm) -> tuple[Result, str | None]:
        self._take_roll(world)
        groups = split_ranks(world, self._label)
        colony = self._colony(groups)
        progress = Progress(
            world.rank == 0 and not self._settings.quiet, best_known(self._job.problem)
        )
        self._loop = loop = self._prepare(groups, colony, progress)
        try:
            reason = loop.run()
        finally:
            progress.clear()
        loop.halt_check.close()
        loop.exchange.close()
        unsaved = loop.checkpointer.save_final(reason) if loop.checkpointer else None
        self._clock.end_phase("checkpoint")
        result = self._result(groups, colony, reason)
        return result, world.on_root(lambda: write_outputs(self._settings, result, unsaved))

    def _take_roll(self, world: Comm) -> None:
        alive = world.allgather(self._name)
        self._lost = sorted(set(range(self._launched)) - set(alive))
        if self._lost and world.rank == 0:
            names = ", ".join(map(str, self._lost))
            print_message(
                f"warning: lost rank{'s' * (len(self._lost) > 1)} {names}; the others go on"
            )
            if self._settings.checkpoint and not self._holds_lock:
                with contextlib.suppress(DmacsError):  # If it cannot be written, each save says so.
                    self._held.enter_context(write_lock(self._settings.checkpoint, may_exist=True))
            self._holds_lock = True

    def _colony(self, groups: Groups) -> Colony:
        """Make this rank's colony: new, resumed, or regrouped from the last attempt's."""
        last = self._loop.colony if self._loop else None
        if not all(groups.world.allgather(last is not None)):
            return self._first_colony(groups)
        assert last is not None
        self._earlier_collectives += last.comm.collectives
        state = reconcile(groups, last.state, self._policy(groups).synchronous)
        whole = all(groups.colony.allgather(last.comm.size == groups.colony.size))
        colony = self._new_colony(groups, last.prepared, state, last if whole else None)
        colony.pheromone.reweigh(state.parameters)
        if state.iteration and not whole:
            colony.rule.reinforce_best()
        return colony

    def _first_colony(self, groups: Groups) -> Colony:
        job, settings, saved = self._job, self._settings, self._job.saved
        if saved:
            origin, state = change_colony_count(saved.colonies, settings.colonies or 1)[self._label]
            state, given = copy.deepcopy(state), state.parameters
            before = (
                len(saved.colonies),
                saved.options["exchange"],
                saved.options.get("exchange_every"),
            )
            same = before == (len(groups.members), settings.exchange, settings.exchange_every)
            if self._policy(groups).synchronous and not same:
                align_iteration(state, max(each.iteration for each in saved.colonies))
        else:
            given = job.parameters(groups.colony.size, self._label, self._pool.threads)
        check_memory(memory_needed(job.problem, given, groups.colony.size), groups.world)
        ants = sum(groups.gather(given.ants))
        if groups.world.rank == 0 and not settings.quiet and not self._lost:
            self._introduce(groups, ants, given)
        start = time.monotonic()
        prepared = explore(
            job.problem, groups.world, saved.rows if saved else None, settings.checked
        )
        if saved and isinstance(saved.problem, Outline) and isinstance(prepared, PreparedProblem):
            with groups.world.sharing_errors():
                prepared.verify(state.solution, state.cost)
        if job.problem.kind == "custom" or settings.checked:  # That was nearly all compilation.
            self._clock.exclude(time.monotonic() - start)
        if not saved:
            state = first_state(prepared, given, self._label, job.initial)
        colony = self._new_colony(groups, prepared, state, None)
        if saved and groups.world.bcast(job.reader is not None):
            from dmacs.checkpoint.checkpointer import restore_trails

            restore_trails(groups, colony, origin, saved, job.reader)
        return colony

    def _introduce(self, groups: Groups, ants: int, given: Parameters) -> None:
        problem, colonies = self._job.problem, len(groups.members)
        say = Progress(True, None).say
        say(
            f"{'Resuming' if self._job.saved else 'Solving'} {printable(problem.name)}: "
            f"{counted(problem.size, problem.noun)}, {counted(ants, 'ant')} "
            + f"in {colonies} colonies " * (colonies > 1)
            + f"on {counted(groups.world.size, 'rank')}"
            + f" of {self._pool.threads} threads" * (self._pool.threads > 1)
        )
        is_large = problem.kind == "tsp" and problem.size >= _LARGE and not self._job.saved
        if is_large and given.construction != "focused":
            say("On an instance this large, --preset best finds much shorter tours.")

    def _new_colony(
        self, groups: Groups, prepared: Land, state: ColonyState, last: Colony | None
    ) -> Colony:
        settings, pheromone = self._settings, last.pheromone if last else None
        options = RunOptions(
            settings.seed, bool(settings.checkpoint), settings.time_limit, settings.lower_bound
        )
        return found_colony(groups.colony, prepared, state, options, self._pool, pheromone)

    def _policy(self, groups: Groups) -> type[Exchange]:
        return POLICIES[self._settings.exchange if len(groups.members) > 1 else "none"]

    def _prepare(self, groups: Groups, colony: Colony, progress: Progress) -> Loop:
        settings, clock, state = self._settings, self._clock, colony.state
        exchange = self._policy(groups)(groups, colony, settings.exchange_every, settings.adapt)
        halt_check = HaltCheck(groups.world, clock, settings.time_limit, self._request)
        halt_check.pollers += [exchange.poll, lambda: progress.update(state, clock.seconds)]
        if self._loop and self._loop.halt_check.reason:
            halt_check.halt(self._loop.halt_check.reason)
        checkpointer = None
        if settings.checkpoint:
            from dmacs.checkpoint.checkpointer import Checkpointer

            checkpointer = Checkpointer(
                settings.checkpoint, settings, groups, colony, clock, exchange.synchronous
            )
            halt_check.pollers.append(checkpointer.poll)
        efforts = groups.gather(
            (state.parameters.ants, state.solutions_built - state.iteration * state.parameters.ants)
        )
        stop = StopRule(settings, colony, *map(sum, zip(*efforts, strict=True)))
        clock.end_phase("setup")
        return Loop(groups.world, colony, exchange, stop, halt_check, checkpointer, clock)

    def _result(self, groups: Groups, colony: Colony, reason: Reason) -> Result:
        return conclude(
            groups,
            colony,
            self._clock,
            by_time=self._policy(groups) is POLICIES["async"],
            collectives=self._earlier_collectives + colony.comm.collectives,
            stopped_by=reason.name.lower(),
            seed=self._settings.seed,
            ranks=self._launched,
            threads=self._pool.threads,
            lost_ranks=self._lost,
        )
