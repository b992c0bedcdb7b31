"""The rounds of --preset best: their schedule, their trails, and their checkpoints."""

import io
import zlib
from collections import Counter
from functools import partial

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dmacs as api
from dmacs import InputError, Tsp
from dmacs.colony.colony import RunOptions
from dmacs.colony.state import ColonyState
from dmacs.tsp.focused.best_tour import whole_cycles
from dmacs.tsp.focused.colony import FocusedColony
from dmacs.tsp.focused.crossing import Crossing
from dmacs.tsp.focused.schedule import ALONG_TRAILS, Stage, advance, most_kept, plan_round
from tests.reference import edges
from tests.support import DMACS, course, mpirun, started, wait_until, write_instance


def first_round(size, ants=8):
    return plan_round(size, ants, ants, 0)


def iterations_before(stage, size, ants=8):
    return [step.stage for step in first_round(size, ants).steps].index(stage)


@given(st.integers(3, 10**7), st.integers(1, 5000), st.integers(0, 6), st.sampled_from([1, 3, 99]))
def test_rounds_grow_within_their_memory(size, ants, number, colonies):
    now, later = (plan_round(size, ants, ants * colonies, each) for each in (number, number + 1))
    assert ants * now.kept >= max(2, 16 / colonies) and later.kept <= most_kept(size, ants)
    assert later.kept >= min(2 * now.kept, most_kept(size, ants))
    stages = [step.stage for step in now.steps]
    assert stages[0] == Stage.BUILD and stages[stages.index(Stage.SWEEP) - 1] == Stage.CROSS_BEST
    assert [stages[n - 1] for n, s in enumerate(now.steps) if s.takes_best] == [Stage.CROSS_BEST]
    generations = [sum(s.stage == Stage.GENERATION for s in each.steps) for each in (now, later)]
    assert generations[0] < generations[1]


def test_the_first_round_has_eight_tours_for_each_of_several_cores():
    assert [4 * first_round(10**5, 4 * cores).kept for cores in (2, 3, 16, 1024)] == [8] * 4


@given(st.lists(st.integers(2, 99), min_size=2, max_size=9), st.integers(0, 6))
def test_colonies_of_any_sizes_that_mix_have_the_generations_of_one_colony(ants, number):
    def generations(own):
        return [s for s in plan_round(999, own, sum(ants), number).steps if s.stage < Stage.SWEEP]

    assert all(generations(own) == generations(sum(ants)) for own in ants)


@pytest.mark.parametrize(("gains", "passes"), [([], 1), ([500], 6), ([500] * 99, 10)])
def test_the_search_on_the_best_tour_lasts_while_it_gains(gains, passes):
    plan, state, done = first_round(5000), ColonyState(None, None, 0), 0
    while not state.round_number:
        ends_pass = plan.steps[state.round_step].ends_pass
        advance(state, plan, gains[done] if ends_pass and done < len(gains) else 0)
        done += ends_pass
    assert (done, state.round_step) == (passes, 0)


def test_the_dearer_the_next_round_the_less_a_pass_must_gain():
    small, large = (first_round(size).wanted_gain for size in (5000, 100_000))
    assert small > 2 * large > 0


def test_each_stage_on_the_best_tour_gains(tmp_path):
    points = write_instance(tmp_path / "points.tsp", 8000)
    result = api.solve(points, preset="best", iterations=iterations_before(Stage.TRIALS, 8000) + 2)
    steps = first_round(8000).steps
    assert {steps[entry.iteration - 1].stage for entry in result.history} == set(Stage)


def test_a_gain_from_another_colony_counts_for_the_trials(tmp_path, monkeypatch):
    points, record = write_instance(tmp_path / "points.tsp", 2500), FocusedColony.record
    better, counted = api.solve(points, preset="best", iterations=60), []

    def adopting(self):
        improved, state = record(self), self.state
        if self._step.stage == Stage.TRIALS:
            tour = np.argsort(self.prepared.numbering)[np.array(better.solution) - 1]
            before = state.objective
            self.adopt(tour.astype(np.uint32), self.prepared.cost(tour))
            counted.append((state.recent_gain, before - state.objective))
        return improved

    monkeypatch.setattr(FocusedColony, "record", adopting)
    api.solve(points, preset="best", iterations=iterations_before(Stage.TRIALS, 2500))
    [(recent_gain, gain)] = counted
    assert recent_gain == gain > 0


@given(st.lists(st.integers(2, 3000), max_size=20))
def test_slices_of_a_change_hold_whole_cycles(lengths):
    ends, change = np.cumsum(lengths, dtype=int), np.zeros((sum(lengths), 3), np.int32)
    change[ends - 1, 2] = True
    slices = list(whole_cycles(change))
    assert [row for first, stop in slices for row in range(first, stop)] == list(range(len(change)))
    assert all(stop in ends and stop - first < 4096 + 3000 for first, stop in slices)


def test_the_best_tour_joins_the_population(tmp_path):
    points, path = write_instance(tmp_path / "points.tsp", 1000), tmp_path / "a.h5"
    good = api.solve(points, preset="best", iterations=iterations_before(Stage.TRIALS, 1000) + 2)
    joins, shared = [step.takes_best for step in first_round(1000).steps].index(True), []
    for iterations in (joins, joins + 1):
        options = {"iterations": iterations, "checkpoint": path, "overwrite": True}
        api.solve(points, preset="best", initial=good.solution, **options)
        with h5py.File(path) as file:
            ids = 1 + file["instance/numbering"][:]
            tours = ids[file["colonies/0/population/solutions"][:]]
        shared.append(max(len(edges(tour) & edges(good.solution)) for tour in tours))
    assert shared[0] < 950 and shared[1] > 990


@pytest.fixture
def saved(cities, tmp_path):
    api.solve(cities, preset="best", rho=1, iterations=3, checkpoint=tmp_path / "a.h5")
    return tmp_path / "a.h5"


def stored_colony(path):
    """Return its population, its best tour, and its trails by their two cities."""
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 3
        colony, city = file["colonies/0"], np.argsort(file["instance/numbering"][:])
        tau, trails = colony["trails/tau"][:], Counter()
        for (row, slot), to in np.ndenumerate(colony["trails/city"][:]):
            trails[row, to] += float(tau[row, slot])
        return colony["population/solutions"][:], city[colony["best_tour"][:] - 1], trails


def holders(tours, trails):
    counts = Counter(edge for tour in tours for edge in edges(tour))
    return np.array([counts[frozenset(pair)] for pair in trails])


def test_a_trail_is_the_share_of_the_tours_that_hold_its_edge(saved):
    tours, best, trails = stored_colony(saved)
    assert len(tours) == 16
    assert np.allclose(list(trails.values()), holders([*tours, best], trails) / 16)
    assert trails.total() == pytest.approx(2 * len(best) * 17 / 16)


@pytest.mark.parametrize(
    ("size", "ants", "number", "count"),
    [
        (999, 8, 0, 0),
        (999, 9, 0, 0),
        (999, 16, 0, 5),
        (999, 4096, 0, 13),
        (999, 3, 1, 6),
        (200_000, 8, 9, 7),  # Memory allows 160 tours,
        (2_000_000, 8, 9, 0),  # and here 16.
    ],
)
def test_a_population_of_32_tours_or_more_ends_with_thorough_generations(size, ants, number, count):
    steps = plan_round(size, ants, ants, number).steps
    thorough = [step.is_thorough for step in steps if step.stage == Stage.GENERATION]
    assert sum(thorough) == count and thorough == sorted(thorough)


def test_thorough_generations_make_the_tours_alike_and_leave_the_trails(tmp_path):
    points, path = write_instance(tmp_path / "points.tsp", 2500), tmp_path / "a.h5"
    first = [step.is_thorough for step in first_round(2500, 16).steps].index(True)
    api.solve(points, preset="best", ants=16, iterations=first, checkpoint=path)
    before, _, trails = stored_colony(path)
    api.resume(path, iterations=iterations_before(Stage.SWEEP, 2500, 16))
    after, _, later_trails = stored_colony(path)
    in_use = [len(set().union(*map(edges, tours))) - 2500 for tours in (before, after)]
    assert later_trails == trails and in_use[1] < in_use[0] / 10


def test_a_small_part_of_a_mixed_population_has_slower_trails_and_twice_the_temperature(
    cities, tmp_path, monkeypatch
):
    path, crossings = tmp_path / "a.h5", []

    def noted(*fields):
        crossing = Crossing(*fields)
        crossings.append((crossing.temperature, crossing.tours))
        return crossing

    monkeypatch.setattr("dmacs.tsp.focused.population.Crossing", noted)
    api.solve(cities, preset="best", xi=0.1, iterations=2)
    assert crossings == [(0.1, 16)] * 16
    monkeypatch.setattr("dmacs.run.colonies.RunOptions", partial(RunOptions, mixed_ants=32))
    api.solve(cities, preset="best", xi=0.1, ants=1, iterations=5, checkpoint=path)
    assert crossings[16] == (0.2, 64)
    before = stored_colony(path)[2]
    assert api.resume(path, iterations=6).iterations == 6
    tours, best, trails = stored_colony(path)
    shares = holders(tours, trails) / 2 + holders([best], trails) / 64
    expected = 0.75 * np.array([before[pair] for pair in trails]) + 0.25 * shares
    assert len(tours) == 2 and np.allclose(list(trails.values()), expected)


@pytest.mark.parametrize(("before", "after"), [(64, 0), (0, 64)])
def test_a_round_keeps_its_plan_when_colonies_come_or_go(
    cities, tmp_path, monkeypatch, before, after
):
    path, steps, improve = tmp_path / "a.h5", [], FocusedColony.improve
    monkeypatch.setattr(
        FocusedColony,
        "improve",
        lambda self, halted: [steps.append(self._step), improve(self, halted)],
    )
    monkeypatch.setattr("dmacs.run.colonies.RunOptions", partial(RunOptions, mixed_ants=before))
    api.solve(cities, preset="best", iterations=9, checkpoint=path)
    monkeypatch.setattr("dmacs.run.colonies.RunOptions", partial(RunOptions, mixed_ants=after))
    api.resume(path, iterations=21)
    assert tuple(steps) == plan_round(300, 8, before or 8, 0).steps[:21]


def rewrite_population(path, change):
    with h5py.File(path, "r+") as file:
        stored = file["colonies/0/population/solutions"]
        change(tours := stored[:])
        stored[:], stored.attrs["crc32"] = tours, zlib.crc32(tours)


def test_a_population_of_other_things_than_tours_is_refused(saved, tmp_path):
    rewrite_population(saved, lambda tours: tours[5].fill(1))
    with pytest.raises(InputError, match=r"damaged.*no permutation"):
        api.resume(saved, iterations=5)
    directed = Tsp.from_matrix(np.random.default_rng(1).integers(99, size=(30, 30)))
    api.solve(directed, preset="best", iterations=1, checkpoint=saved, overwrite=True)
    rewrite_population(saved, lambda tours: np.random.default_rng(1).shuffle(tours[2]))
    with pytest.raises(InputError, match=r"damaged.*lacks a fixed edge"):
        api.resume(saved, iterations=5)


def test_a_step_that_does_not_fit_the_saved_population_starts_the_round_again(saved):
    with h5py.File(saved, "r+") as file:
        file["colonies/0"].attrs["round"] = 2**40
    assert api.resume(saved, iterations=5).iterations == 5


def test_the_population_of_an_asynchronous_colony_reaches_the_checkpoint(tmp_path):
    points, path = write_instance(tmp_path / "points.tsp", 2500), tmp_path / "a.h5"
    options = "--preset=best --colonies=2 --exchange=async --checkpoint-every=0.05 --time-limit=60"

    def relayed():
        if path.exists():
            with h5py.File(io.BytesIO(path.read_bytes())) as file:
                stored = file.get("colonies/1/population/solutions")
                if stored and len(stored) and file.attrs["stopped_by"] == b"running":
                    return stored[:], stored.attrs["crc32"]

    with started([*mpirun(2), *DMACS, "solve", points, *options.split(), "--checkpoint", path]):
        tours, checksum = wait_until(relayed)
    assert zlib.crc32(tours) == checksum and (np.sort(tours) == np.arange(2500)).all()


def test_ranks_threads_and_resumes_change_nothing(launch, tmp_path):
    """The directed run goes on through its second round's thorough generations."""
    points = write_instance(tmp_path / "points.tsp", 4500, "clustered")  # in two regions
    np.save(tmp_path / "legs.npy", np.random.default_rng(1).integers(1, 999, (150, 150)))
    runs = [
        (points, iterations_before(Stage.TRIALS, 4500, 17) + 2, {"ants": 17}),
        (tmp_path / "legs.npy", 100, {"ants": 2, "open": True}),
    ]
    for instance, end, options in runs:
        options, path = options | {"preset": "best"}, instance.with_suffix(".h5")
        alone = api.solve(instance, iterations=end, **options)
        api.solve(instance, iterations=4, checkpoint=path, **options)
        starts = [iterations_before(stage, 4500, options["ants"]) for stage in ALONG_TRAILS]
        stops = [{"iterations": 9, "threads": 2}]
        # With 17 ants, the first of these is between two thorough generations.
        stops += [{"iterations": each} for each in (starts[0] - 4, *starts, end)]
        *_, resumed = (launch.resume(path, ranks=3, **stop) for stop in stops)
        assert course(resumed)[1] == course(alone)[1] and alone.history[-1].iteration > 14
        assert edges(resumed.solution) == edges(alone.solution)
