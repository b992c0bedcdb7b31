"""A user's program, written against every public name of this release. Never edit it."""

import dataclasses
import json
import tempfile
import warnings
from pathlib import Path

import numpy as np

import dmacs

INPUTS = Path(__file__).with_name("inputs")


def start(data, ant):
    ant.scratch[:] = ant.seed < 0
    return 0


def attraction(data, ant, worker, task):
    return 0.0 if ant.scratch[task] else 1.0


def trail(data, ant, tau, worker, task):
    return tau[worker, task]


def take(data, ant, worker, task):
    ant.solution[worker], ant.scratch[task] = task, True
    return worker + 1 if worker + 1 < len(data) else -1


def score(data, ant):
    total = 0.0
    for worker in range(len(data)):
        total += data[worker, ant.solution[worker]]
    return total


def trails(data, ant, out):
    for worker in range(len(data)):
        out[worker, 0], out[worker, 1] = worker, ant.solution[worker]
    return len(data)


def improve(data, ant):
    one, two = ant.solution[0], ant.solution[1]
    if data[0, two] + data[1, one] > data[0, one] + data[1, two]:
        ant.solution[0], ant.solution[1] = two, one


def valid(data, ant):
    return ant.solution.sum() == len(data) * (len(data) - 1) // 2


def assignment(path):
    """Give each worker a task, for the most profit."""
    profits = np.loadtxt(path)
    size = len(profits)
    return dmacs.Problem(
        data=profits,
        elements=size,
        length=size,
        rows=size,
        most_trails=size,
        scratch=np.zeros(size, bool),
        start=start,
        attraction=attraction,
        trail=trail,
        take=take,
        score=score,
        trails=trails,
        improve=improve,
        valid=valid,
        maximise=True,
        bound=float(profits.max(axis=1).sum()),
        name="assignment",
        options={"beta": 1},
    )


def tours(work):
    corners = [[0, 0], [3, 4], [3, 0], [0, 4]]
    square = dmacs.Tsp.from_coordinates(corners, metric="EUC_2D", name="square", ids=list("abcd"))
    assert (square.kind, square.noun, square.sense) == ("tsp", "city", 1)
    assert (square.name, square.size, square.metric.name) == ("square", 4, "EUC_2D")
    assert square.ids.tolist() == list("abcd") and square.coordinates.tolist() == corners
    assert square.is_whole and not square.directed and square.matrix is square.source is None
    assert square.map_points().shape == (4, 2) and square.operands.shape == (4, 3)
    visits = square.positions("dbca")
    assert square.legs(visits).tolist() == [3, 4, 3, 4] and square.row_of("c", "a city") == 2
    assert square.length(visits) == square.cost("acbd") == 14
    assert square.canonical(visits).tolist() == [0, 2, 1, 3]
    assert square.solution(visits) == dmacs.solve(square, iterations=3).solution == list("acbd")

    crossed = square.with_fixed_edges([("a", "b")])
    assert crossed.fixed == ((0, 1),) and dmacs.solve(crossed, iterations=3).cost == 16
    path = square.with_ends(open=True, start="a", end="b")
    assert (path.open, path.start, path.end, len(path.forced_legs)) == (True, 0, 1, 2)
    assert dmacs.solve(problem=path, iterations=3, initial=list("adcb")).cost == 11
    one_way = dmacs.Tsp.from_matrix([[0, 1, 9], [9, 0, 1], [1, 9, 0]], name="ring", ids=[7, 8, 9])
    assert one_way.directed and dmacs.solve(source=one_way, iterations=3).solution == [7, 8, 9]

    places = dmacs.read(
        path=INPUTS / "places.csv",
        problem="tsp",
        index=0,
        metric="great-circle",
        layout="points",
        columns=["lat", "lon"],
        id_column="name",
        decimal="point",
        encoding="utf-8",
        open=True,
        start="Oslo",
        end="Roma",
    )
    assert places.read_from(places.source).source.header == ["name", "lat", "lon", "note"]
    solution = dmacs.solve(places, preset="best", iterations=4, output=work / "a.geojson").solution
    assert (solution[0], solution[-1]) == ("Oslo", "Roma")


def runs(work):
    (work / "a.toml").write_text("beta = 3\nalpha = 2")
    result = dmacs.solve(
        INPUTS / "cities.tsp",
        comm=None,
        config=work / "a.toml",
        preset="dmacs",
        algorithm="acs",
        construction="runahead",
        local_search="2opt",
        lower_bound=True,
        ants=3,
        alpha=1,
        q0=0.8,
        xi=0.05,
        rho=0.2,
        candidates=6,
        scaling="none",
        seed=3,
        iterations=4,
        tours=10**6,
        time_limit=600,
        target=1,
        stall=99,
        ranks=2,
        threads=1,
        colonies=2,
        colony=[{}, {"beta": 4}],
        exchange="sync",
        exchange_every=2,
        adapt=True,
        fault_tolerant=False,
        checkpoint=work / "a.h5",
        checkpoint_every=30,
        overwrite=True,
        output=work / "a.json",
        history=work / "a.csv",
        plot=work / "a.png",
        plot_ranks=True,
        quiet=True,
    )
    assert isinstance(result, dmacs.Result)
    assert (result.problem, result.name, result.size) == ("tsp", "random40", 40)
    assert (result.iterations, result.tours, result.stopped_by) == (4, 24, "iterations")
    assert (result.seed, result.ranks, result.threads, result.lost_ranks) == (3, 2, 1, [])
    assert result.best_known is result.gap_percent is None
    assert result.lower_bound <= result.cost == result.scene.instance.cost(result.solution)
    assert [colony["parameters"]["beta"] for colony in result.colonies] == [3, 4]
    assert result.parameters["alpha"] == 1 and result.version == dmacs.__version__
    assert min(result.seconds, result.collectives, result.peak_memory_mb) > 0
    assert result.phases["construction"] > 0 and result.oversubscribed in (False, True)
    assert len(result.hosts) == 1 and "MPI" in result.mpi_library
    assert (len(result.scene.rows), result.scene.ranks) == (40, 1)
    last = result.history[-1]
    assert tuple(last) == (last.iteration, last.tours, last.seconds, result.cost)
    assert result.to_dict() == json.loads((work / "a.json").read_text())
    assert dataclasses.replace(result, name="other").name == "other"
    assert len(result.plot(path=work / "a.svg", by_rank=True).axes) == 2
    onward = dmacs.resume(checkpoint=work / "a.h5", comm=None, iterations=6)
    assert onward.iterations == 6 and onward.cost <= result.cost


def other_problems(work):
    bins = dmacs.BinPacking(sizes=[0.1, 0.2, 0.3], capacity=0.3, name="boxes")
    assert (bins.kind, bins.noun, bins.sense, bins.name) == ("binpacking", "item", 1, "boxes")
    assert (bins.size, bins.capacity, bins.sizes.tolist()) == (3, 0.3, [0.1, 0.2, 0.3])
    assert list(bins.arrays) == ["sizes", "capacity"] and bins.skeleton.bound == 2
    assert bins.cost(bins.solution(np.array([0, 1, 1]))) == bins.cost_of(None, 2.1) == 2
    assert dmacs.solve(bins, local_search="own").solution == [[0, 1], [2]]
    (work / "sizes.csv").write_text("4\n5\n6\n")
    assert isinstance(dmacs.read(work / "sizes.csv", capacity=10), dmacs.BinPacking)

    sack = dmacs.Knapsack(
        profits=[6, 5, 4], weights=[[1, 2, 3], [3, 2, 1]], capacities=[4, 5], name="sack"
    )
    assert (sack.kind, sack.noun, sack.sense, sack.name) == ("knapsack", "item", -1, "sack")
    assert (sack.size, sack.profits.sum(), sack.weights.sum(), sack.capacities[1]) == (3, 15, 12, 5)
    assert len(sack.arrays) == 3 and sack.skeleton.maximise
    assert sack.cost_of(np.ones(3), 0.0) == 15 and sack.solution(np.ones(3)) == [0, 1, 2]
    assert sack.cost(dmacs.solve(sack, iterations=3, construction="split").solution) == 11

    own = assignment(INPUTS / "profits.txt")
    assert (own.kind, own.noun, own.sense, own.size, own.file) == ("custom", "element", -1, 6, "")
    assert own.skeleton is own and own.solution(np.arange(2)) == [0, own.cost_of(None, 1.0)]
    result = dmacs.solve(own, iterations=3, checked=True, checkpoint=work / "own.h5")
    assert result.cost == own.data[range(6), result.solution].sum()
    assert dmacs.resume(work / "own.h5", problem=own, instance=None, stall=3).cost >= result.cost


def errors(work):
    try:
        dmacs.solve(work / "missing.tsp")
    except dmacs.InputError as error:
        assert isinstance(error, dmacs.DmacsError) and isinstance(error, ValueError)
    else:
        raise AssertionError("a missing file was solved")
    try:
        dmacs.solve(INPUTS / "cities.tsp", iterations=1, history="/dev/full")
    except dmacs.DmacsError as error:
        assert len(error.result.solution) == 40
    else:
        raise AssertionError("a full disk went unnoticed")
    (work / "titled.csv").write_text("Depots\nx,y\n0,0\n1,2\n5,1\n3,3\n")
    with warnings.catch_warnings(record=True, action="always") as caught:
        dmacs.read(work / "titled.csv")
    assert caught and all(issubclass(each.category, dmacs.InputWarning) for each in caught)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        for part in (tours, runs, other_problems, errors):
            part(Path(directory))
    print("all names work")
