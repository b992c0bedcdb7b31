"""A colony on a problem that follows the protocol. Every rank has all the trails.

With `replicated` a rank builds its share of the solutions. With `split`, Randall's parallel
evaluation of elements, all ranks build each solution together and each weighs its own block.
Either way, the solutions depend on neither ranks nor threads.
"""

from collections.abc import Iterator

import numpy as np

from dmacs.colony.colony import Brief, Colony
from dmacs.colony.pheromone import Edges
from dmacs.colony.solutions import every_ranks_tours
from dmacs.colony.state import ColonyState
from dmacs.compiled.streams import stream_key
from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm, MpiHandles
from dmacs.parallel.threads import Halted, ThreadPool
from dmacs.skeleton.kernels import TransitionRule
from dmacs.skeleton.pheromone import DensePheromone
from dmacs.skeleton.prepared import NO_ROW, PreparedProblem
from dmacs.skeleton.worker import Worker


class SkeletonColony(Colony):
    """See the module's description."""

    prepared: PreparedProblem
    pheromone: DensePheromone

    def __init__(
        self,
        comm: Comm,
        prepared: PreparedProblem,
        state: ColonyState,
        brief: Brief,
        pool: ThreadPool,
        pheromone: DensePheromone | None = None,
    ) -> None:
        super().__init__(comm, prepared, state, brief, pool)
        self.pheromone = pheromone or DensePheromone(
            prepared.size, prepared.choices, self.rule.initial
        )
        self.tours = np.zeros((len(self._kept), prepared.skeleton.length), np.int32)
        others = (Worker(prepared.skeleton, prepared.checked) for _ in range(pool.threads - 1))
        self._workers = [prepared.worker, *others]

    def is_optimal(self) -> bool:
        bound, sense = self.prepared.skeleton.bound, self.prepared.skeleton.sense
        return bound is not None and sense * self.state.cost <= sense * bound

    def lower_bound(self) -> int | float | None:
        return self.prepared.skeleton.bound

    def edges(self, tours: np.ndarray) -> Edges:
        return Edges(*self.prepared.pairs(tours).T)

    def edges_not_in(self, tour: np.ndarray, other: np.ndarray) -> Edges:
        own, theirs = (self.prepared.pairs(each) for each in (tour, other))
        lacking = ~np.isin(own.view(np.uint64), theirs.view(np.uint64)).ravel()
        return Edges(*own[lacking & (own[:, 0] != NO_ROW)].T)

    def construct(self, halted: Halted) -> int:
        self.lengths[:] = -1
        given, tau, key = self.state.parameters, self.pheromone.trails.tau, self.key()
        transition = TransitionRule(
            given.alpha, given.beta, given.q0, 0, self.prepared.choices, False
        )
        if given.construction == "split":
            return self._build_together(transition, halted)

        def build(thread: int, row: int) -> Iterator[None]:
            seed = stream_key(key, self._kept[row])
            self._workers[thread].build(self.tours[row], seed, tau, transition, MpiHandles())
            yield

        self._pool.run(build, range(len(self._kept)), halted)
        return halted()  # `compare` follows, where the ranks agree.

    def _build_together(self, transition: TransitionRule, halted: Halted) -> int:
        comm, worker, key = self.comm, self.prepared.worker, self.key()
        mine, spare = block(self.prepared.choices, comm.size, comm.rank), self.state.tour.copy()
        transition = transition._replace(first=mine.start, stop=mine.stop, split=True)
        tau = self.pheromone.trails.tau
        for ant in range(len(self.lengths)):
            solution = self.tours[ant - self._kept.start] if ant in self._kept else spare
            worker.reduction[1] = 0
            comm.check(worker.build(solution, stream_key(key, ant), tau, transition, comm.handles))
            comm.collectives += int(worker.reduction[1])
            if reason := comm.max_of(halted())[0]:
                return reason
        return 0

    def improve(self, halted: Halted) -> None:
        key, improves = self.key(2), self.state.parameters.local_search == "own"

        def local_search(thread: int, row: int) -> Iterator[None]:
            worker, ant = self._workers[thread], self._kept[row]
            if improves:
                worker.improve(self.tours[row], stream_key(key, ant))
            self.lengths[ant] = self.prepared.length(self.tours[row], worker)
            yield

        self._pool.run(local_search, range(len(self._kept)), halted)

    def record(self) -> bool:
        xi = self.state.parameters.xi
        for _, tours in every_ranks_tours(self.comm, self.tours, len(self.lengths)) if xi else ():
            self.pheromone.change(self.edges(tours), 1 - xi, xi * self.rule.initial, None)
        return super().record()
