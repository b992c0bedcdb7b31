"""Making a rank's colony: new, from a checkpoint, or again after a lost rank. All collective."""

import dataclasses
import time
from dataclasses import dataclass
from pkgutil import resolve_name

from dmacs.checkpoint.snapshot import Snapshot
from dmacs.colony.colony import Colony, RunOptions
from dmacs.colony.parameters import Parameters
from dmacs.colony.pheromone import Pheromone
from dmacs.colony.prepared import PreparedInstance
from dmacs.colony.stages import SetUp
from dmacs.colony.state import ColonyState
from dmacs.cooperation.groups import Groups
from dmacs.cooperation.policy import Policy
from dmacs.cooperation.regroup import align_iteration, change_colony_count, reconcile
from dmacs.parallel.threads import ThreadPool
from dmacs.problem.construction import RunShape
from dmacs.run.clock import Clock
from dmacs.run.job import Job
from dmacs.run.progress import introduce
from dmacs.run.registry import policy_named
from dmacs.run.resources import check_memory


@dataclass(frozen=True)
class ColonyMaker:
    """`number` is that of this rank's colony when the run was launched."""

    job: Job
    groups: Groups
    number: int
    pool: ThreadPool
    clock: Clock
    announces: bool  # whether this rank says what is being solved

    @property
    def policy(self) -> type[Policy]:
        return policy_named(self.job.settings.exchange if len(self.groups.members) > 1 else "none")

    def new(self) -> Colony:
        parameters = self.job.parameters(self.groups.colony.size, self.number, self.pool.threads)
        prepared = self._prepare(parameters, None)
        solution, seeded = prepared.first_solution(self.job.initial)
        cost = prepared.cost(solution, prepared.objective(solution))
        state = ColonyState(parameters, solution, cost, number=self.number)
        state.sense, state.seeded = self.job.problem.sense, int(seeded)
        return self._colony(prepared, state)

    def resumed(self, saved: Snapshot) -> Colony:
        from dmacs.checkpoint.checkpointer import restore_tables

        settings, groups = self.job.settings, self.groups
        origin, state = change_colony_count(saved.colonies, settings.colonies or 1)[self.number]
        state = dataclasses.replace(state, history=list(state.history))
        cores = groups.colony.size * self.pool.threads
        ants = self.job.construction(state.parameters).fewest_ants(cores)
        if ants > state.parameters.ants:
            state.parameters, state.round_step = dataclasses.replace(state.parameters, ants=ants), 0
        then = len(saved.colonies), saved.options["exchange"], saved.options.get("exchange_every")
        now = len(groups.members), settings.exchange, settings.exchange_every
        if self.policy.synchronous and then != now:
            align_iteration(state, max(each.iteration for each in saved.colonies))
        colony = self._colony(self._prepare(state.parameters, state), state)
        if groups.world.bcast(self.job.reader is not None):  # It is lost with the first rank 0.
            restore_tables(groups, colony, origin, saved, self.job.reader)
        else:
            colony.restart_round()
        return colony

    def regrouped(self, last: Colony) -> Colony:
        """A colony that has lost a rank gets new trails from its best solution, and a new round."""
        state = reconcile(self.groups, last.state, self.policy.synchronous)
        is_whole = all(self.groups.colony.allgather(last.comm.size == self.groups.colony.size))
        colony = self._colony(last.prepared, state, last.pheromone if is_whole else None)
        colony.pheromone.reweigh(state.parameters)
        in_step = last.population.shape == colony.population.shape
        if is_whole and all(self.groups.colony.allgather(in_step)):
            colony.population = last.population
        else:
            colony.restart_round()
        if state.iteration and not is_whole:
            colony.rule.reinforce_best()
        return colony

    def _options(self, parameters: Parameters) -> RunOptions:
        settings, undoable = self.job.settings, bool(self.job.settings.checkpoint)
        options = RunOptions(settings.seed, undoable, settings.time_limit, settings.lower_bound)
        has_rounds = self.job.construction(parameters).has_rounds
        if not (self.policy.mixes_populations and all(self.groups.gather(has_rounds))):
            return options
        ants = sum(self.groups.gather(parameters.ants))
        return options._replace(mixed_ants=ants, is_first_colony=not self.groups.index)

    def _prepare(self, parameters: Parameters, saved: ColonyState | None) -> PreparedInstance:
        job, groups, world = self.job, self.groups, self.groups.world
        construction = job.construction(parameters)
        shape = RunShape(parameters, groups.colony.size, self.pool.threads, 1)
        check_memory(construction.memory(job.problem, shape, self._options(parameters)), groups)
        ants = sum(groups.gather(parameters.ants))
        if self.announces:
            introduce(job, parameters, ants, groups, self.pool.threads)
        start, numbering = time.monotonic(), job.saved.numbering if job.saved else None
        is_whole = job.settings.lower_bound or any(groups.gather(construction.searches_whole))
        set_up = SetUp(world, searches_whole=is_whole)
        prepared = job.kind.prepare(job.problem, set_up, numbering, job.settings.checked)
        if saved:
            with world.sharing_errors():
                job.kind.verify(prepared, saved)
        if job.kind.compiles_each_run or job.settings.checked:  # That was nearly all compilation.
            self.clock.exclude(time.monotonic() - start)
        return prepared

    def _colony(
        self, prepared: PreparedInstance, state: ColonyState, pheromone: Pheromone | None = None
    ) -> Colony:
        colony_class = resolve_name(self.job.construction(state.parameters).colony)
        comm, options = self.groups.colony, self._options(state.parameters)
        with self.groups.world.sharing_errors():  # The ranks of a colony are halted together.
            colony = colony_class(comm, self.pool, prepared, state, options, pheromone)
        colony.set_up_with_others(self.groups.world)
        return colony
