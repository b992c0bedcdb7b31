"""The exchange policies by name."""

from dmacs.cooperation.apaca import Dissimilarity, Fitness, Hypercube
from dmacs.cooperation.asynchronous import Asynchronous
from dmacs.cooperation.exchange import Exchange
from dmacs.cooperation.synchronous import BestSolution, BestTrails

POLICIES: dict[str, type[Exchange]] = {
    "async": Asynchronous,
    "sync": BestSolution,
    "none": Exchange,
    "pheromone": BestTrails,
    "hypercube": Hypercube,
    "fitness": Fitness,
    "dissimilarity": Dissimilarity,
}
