"""Making a rank's colony: new, from a checkpoint, or again after a lost rank. All collective."""

import dataclasses
import time
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from dmacs.checkpoint.snapshot import SavedRun
from dmacs.colony.colony import Colony, RunOptions
from dmacs.colony.parameters import Parameters
from dmacs.colony.pheromone import Pheromone
from dmacs.colony.prepared import PreparedInstance
from dmacs.colony.stages import SetUp
from dmacs.colony.state import ColonyState
from dmacs.cooperation.groups import Groups
from dmacs.cooperation.policy import Policy
from dmacs.cooperation.regroup import align_iteration, are_in_step, reconcile
from dmacs.cooperation.synchronous import DEFAULT_PERIOD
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
        self._check_memory(parameters)
        prepared = self._prepare(parameters, None)
        solution, seeded = prepared.first_solution(self.job.initial)
        cost = prepared.cost(solution, prepared.objective(solution))
        state = ColonyState(parameters, solution, cost, number=self.number)
        state.sense, state.seeded = self.job.problem.sense, int(seeded)
        return self._colony(prepared, state)

    def resumed(self, saved: SavedRun) -> Colony:
        from dmacs.checkpoint.restore import Restorer

        origin, number = saved.continued(self.job.settings.colonies or 1)[self.number]
        parameters = saved.colonies[origin].parameters
        cores = self.groups.colony.size * self.pool.threads
        ants = max(parameters.ants, self.job.construction(parameters).fewest_ants(cores))
        self._check_memory(grown := dataclasses.replace(parameters, ants=ants))
        restorer = Restorer(self.groups, saved, self.job.reader, origin)
        state = restorer.state()
        if number != state.number:
            state.number, state.solutions_built, state.history = number, 0, []
            del state.trace[:]
        if grown != parameters:
            state.parameters, state.round_step = grown, 0
        if self.policy.synchronous:
            self._put_in_step(state, saved.snapshot.options)
        colony = self._colony(self._prepare(grown, state), state)
        restorer.tables(colony)
        return colony

    def _put_in_step(self, state: ColonyState, saved_options: dict[str, Any]) -> None:
        settings, states = self.job.settings, self.groups.gather(state.summary)
        then = saved_options["exchange"], saved_options.get("exchange_every")
        is_same = then == (settings.exchange, settings.exchange_every)
        if not (is_same and are_in_step(states, settings.exchange_every or DEFAULT_PERIOD)):
            align_iteration(state, max(each.iteration for each in states))

    def regrouped(self, last: Colony) -> Colony:
        """A colony that has lost a rank gets new trails from its best solution, and a new round."""
        state = reconcile(self.groups, last.state, self.policy.synchronous)
        is_whole = all(self.groups.colony.allgather(last.comm.size == self.groups.colony.size))
        calls = set(self.groups.colony.allgather(last.updates.calls))
        if not is_whole or len(calls) > 1 or min(calls) % 2:  # A user's rule then starts anew.
            state.rule_state = {}
        colony = self._colony(last.prepared, state, last.pheromone if is_whole else None)
        colony.pheromone.reweigh(state.parameters)
        in_step = last.population.shape == colony.population.shape
        if is_whole and all(self.groups.colony.allgather(in_step)):
            colony.population = last.population
        else:
            colony.restart_round()
        if state.iteration and not is_whole:
            colony.updates.reinforce_best()
        return colony

    def _options(self, parameters: Parameters) -> RunOptions:
        settings, rule = self.job.settings, self.job.rules.get(parameters.algorithm)
        options = RunOptions(
            seed=settings.seed,
            undoable=bool(settings.checkpoint or settings.wants_pheromone),
            time_limit=settings.time_limit,
            wants_bound=settings.lower_bound,
            user_rule=rule.rule if rule else None,
            is_saved=bool(settings.checkpoint),
            device=self.job.device,
        )
        has_rounds = self.job.construction(parameters).has_rounds
        if not (self.policy.mixes_populations and all(self.groups.gather(has_rounds))):
            return options
        ants = sum(self.groups.gather(parameters.ants))
        return options._replace(mixed_ants=ants, is_first_colony=not self.groups.index)

    def _check_memory(self, parameters: Parameters) -> None:
        shape = RunShape(parameters, self.groups.colony.size, self.pool.threads, 1)
        construction, options = self.job.construction(parameters), self._options(parameters)
        if self.job.device:
            with self.groups.world.sharing_errors():
                construction.check_room(shape)
        check_memory(construction.memory(self.job.problem, shape, options), self.groups)

    def _prepare(self, parameters: Parameters, saved: ColonyState | None) -> PreparedInstance:
        job, groups, world = self.job, self.groups, self.groups.world
        construction = job.construction(parameters)
        ants = sum(groups.gather(parameters.ants))
        if self.announces:
            introduce(job, parameters, ants, groups, self.pool.threads)
        start, numbering = time.monotonic(), job.saved.snapshot.numbering if job.saved else None
        is_whole = job.settings.lower_bound or any(groups.gather(construction.searches_whole))
        set_up = SetUp(world, searches_whole=is_whole)
        prepared = job.kind.prepare(job.problem, set_up, numbering, job.settings.checked)
        with world.sharing_errors():
            if saved:
                job.kind.verify(job.problem, saved)
            elif job.initial is not None and world.rank == 0:
                job.kind.verify_initial(job.problem, job.initial)
        if job.kind.compiles_in_set_up or job.settings.checked:  # That was nearly all compilation.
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
