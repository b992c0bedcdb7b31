"""One job on a group of ranks, from the problem to the result, through any loss of ranks."""

import contextlib
import copy
import time

from dmacs.checkpoint.lock import claim
from dmacs.colony.colony import Brief, Colony
from dmacs.colony.parameters import Parameters
from dmacs.colony.state import ColonyState
from dmacs.cooperation.exchange import Exchange
from dmacs.cooperation.groups import Team, form_team
from dmacs.cooperation.policies import POLICIES
from dmacs.cooperation.regroup import fall_in, reconcile, recount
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
from dmacs.run.halt import Watch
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
        self._job, self._pool, self._clock, self._request, self._held = (
            job,
            pool,
            clock,
            request,
            held,
        )
        self._settings, self._launched, self._name = job.settings, world.size, world.rank
        self._label = owner(world.size, job.settings.colonies or 1, world.rank)
        self._holds_claim = world.rank == 0
        self._lost: list[int] = []
        self._earlier_collectives = 0
        self._loop: Loop | None = None
        clock.earlier_seconds = job.saved.seconds if job.saved else 0.0

    def attempt(self, world: Comm) -> tuple[Result, str | None]:
        self._take_roll(world)
        team = form_team(world, self._label)
        colony = self._colony(team)
        progress = Progress(
            world.rank == 0 and not self._settings.quiet, best_known(self._job.problem)
        )
        self._loop = loop = self._prepare(team, colony, progress)
        try:
            reason = loop.run()
        finally:
            progress.clear()
        loop.watch.close()
        loop.exchange.close()
        unsaved = loop.keeper.save_final(reason) if loop.keeper else None
        self._clock.book("checkpoint")
        result = self._result(team, colony, reason)
        return result, world.on_root(lambda: write_outputs(self._settings, result, unsaved))

    def _take_roll(self, world: Comm) -> None:
        alive = world.allgather(self._name)
        self._lost = sorted(set(range(self._launched)) - set(alive))
        if self._lost and world.rank == 0:
            names = ", ".join(map(str, self._lost))
            print_message(
                f"warning: lost rank{'s' * (len(self._lost) > 1)} {names}; the others go on"
            )
            if self._settings.checkpoint and not self._holds_claim:
                with contextlib.suppress(DmacsError):  # If it cannot be written, each save says so.
                    self._held.enter_context(claim(self._settings.checkpoint, may_exist=True))
            self._holds_claim = True

    def _colony(self, team: Team) -> Colony:
        """Make this rank's colony: new, resumed, or regrouped from the last attempt's."""
        last = self._loop.colony if self._loop else None
        if not all(team.world.allgather(last is not None)):
            return self._first_colony(team)
        assert last is not None
        self._earlier_collectives += last.comm.collectives
        state = reconcile(team, last.state, self._policy(team).synchronous)
        whole = all(team.colony.allgather(last.comm.size == team.colony.size))
        colony = self._new_colony(team, last.prepared, state, last if whole else None)
        colony.pheromone.reweigh(state.parameters)
        if state.iteration and not whole:
            colony.rule.reward_best()
        return colony

    def _first_colony(self, team: Team) -> Colony:
        job, settings, saved = self._job, self._settings, self._job.saved
        if saved:
            origin, state = recount(saved.colonies, settings.colonies or 1)[self._label]
            state, given = copy.deepcopy(state), state.parameters
            before = (
                len(saved.colonies),
                saved.options["exchange"],
                saved.options.get("exchange_every"),
            )
            same = before == (len(team.members), settings.exchange, settings.exchange_every)
            if self._policy(team).synchronous and not same:
                fall_in(state, max(each.iteration for each in saved.colonies))
        else:
            given = job.parameters(team.colony.size, self._label, self._pool.threads)
        check_memory(memory_needed(job.problem, given, team.colony.size), team.world)
        ants = sum(team.gather(given.ants))
        if team.world.rank == 0 and not settings.quiet and not self._lost:
            self._introduce(team, ants, given)
        start = time.monotonic()
        prepared = explore(job.problem, team.world, saved.rows if saved else None, settings.checked)
        if saved and isinstance(saved.problem, Outline) and isinstance(prepared, PreparedProblem):
            with team.world.sharing_errors():
                prepared.verify(state.tour, state.cost)
        if job.problem.kind == "custom" or settings.checked:  # That was nearly all compilation.
            self._clock.forget(time.monotonic() - start)
        if not saved:
            state = first_state(prepared, given, self._label, job.initial)
        colony = self._new_colony(team, prepared, state, None)
        if saved and team.world.bcast(job.reader is not None):
            from dmacs.checkpoint.checkpointer import restore_trails

            restore_trails(team, colony, origin, saved, job.reader)
        return colony

    def _introduce(self, team: Team, ants: int, given: Parameters) -> None:
        problem, colonies = self._job.problem, len(team.members)
        say = Progress(True, None).say
        say(
            f"{'Resuming' if self._job.saved else 'Solving'} {printable(problem.name)}: "
            f"{counted(problem.size, problem.noun)}, {counted(ants, 'ant')} "
            + f"in {colonies} colonies " * (colonies > 1)
            + f"on {counted(team.world.size, 'rank')}"
            + f" of {self._pool.threads} threads" * (self._pool.threads > 1)
        )
        is_large = problem.kind == "tsp" and problem.size >= _LARGE and not self._job.saved
        if is_large and given.construction != "focused":
            say("On an instance this large, --preset best finds much shorter tours.")

    def _new_colony(
        self, team: Team, prepared: Land, state: ColonyState, last: Colony | None
    ) -> Colony:
        settings, pheromone = self._settings, last.pheromone if last else None
        brief = Brief(
            settings.seed, bool(settings.checkpoint), settings.time_limit, settings.lower_bound
        )
        return found_colony(team.colony, prepared, state, brief, self._pool, pheromone)

    def _policy(self, team: Team) -> type[Exchange]:
        return POLICIES[self._settings.exchange if len(team.members) > 1 else "none"]

    def _prepare(self, team: Team, colony: Colony, progress: Progress) -> Loop:
        settings, clock, state = self._settings, self._clock, colony.state
        exchange = self._policy(team)(team, colony, settings.exchange_every, settings.adapt)
        watch = Watch(team.world, clock, settings.time_limit, self._request)
        watch.chores += [exchange.pump, lambda: progress.update(state, clock.seconds)]
        if self._loop and self._loop.watch.reason:
            watch.halt(self._loop.watch.reason)
        keeper = None
        if settings.checkpoint:
            from dmacs.checkpoint.checkpointer import Keeper

            keeper = Keeper(
                settings.checkpoint, settings, team, colony, clock, exchange.synchronous
            )
            watch.chores.append(keeper.pump)
        efforts = team.gather(
            (state.parameters.ants, state.tours - state.iteration * state.parameters.ants)
        )
        stop = StopRule(settings, colony, *map(sum, zip(*efforts, strict=True)))
        clock.book("setup")
        return Loop(team.world, colony, exchange, stop, watch, keeper, clock)

    def _result(self, team: Team, colony: Colony, reason: Reason) -> Result:
        return conclude(
            team,
            colony,
            self._clock,
            by_time=self._policy(team) is POLICIES["async"],
            collectives=self._earlier_collectives + colony.comm.collectives,
            stopped_by=reason.name.lower(),
            seed=self._settings.seed,
            ranks=self._launched,
            threads=self._pool.threads,
            lost_ranks=self._lost,
        )
