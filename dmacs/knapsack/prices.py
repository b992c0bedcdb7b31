"""The dual of the linear relaxation: what a unit of each capacity is worth."""

import numpy as np

_STEPS = 600


def dual_prices(profits: np.ndarray, weights: np.ndarray, capacities: np.ndarray) -> np.ndarray:
    """Minimise u·b + Σ max(0, p − u·w) over u ≥ 0, by subgradient steps of shrinking size.

    The prices only guide the search, so near enough will do. None is 0.
    """
    shares = weights / np.maximum(capacities, 1)[:, None]
    usual = (profits.sum() or 1.0) / (shares.sum() or 1.0)
    prices, trend = np.full(len(capacities), usual), np.zeros(len(capacities))
    for step in range(_STEPS):
        # No BLAS: its sums may depend on threads, and all ranks must get the same bits.
        taken = profits > np.einsum("i,ij->j", prices, shares)
        trend = 0.7 * trend + 0.3 * (shares[:, taken].sum(axis=1) - 1)
        length = 0.3 * 1e-3 ** (step / _STEPS) * max(prices.max(), 1e-3 * usual)
        prices = np.maximum(prices + length * trend / (np.abs(trend).max() or 1.0), 0)
    return (prices + 1e-3 * (prices.mean() or usual)) / np.maximum(capacities, 1)
