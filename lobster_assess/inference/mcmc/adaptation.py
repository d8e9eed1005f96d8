"""Learns the sampler's metric and step size from warm-up draws, pooled over chains."""

from typing import NamedTuple

import numpy as np
from numpyro.infer.hmc_util import dual_averaging
from scipy import optimize

from lobster_assess.compute.compilation import compiled, in_double_precision
from lobster_assess.inference.mcmc.sinh_arcsinh import Warp
from lobster_assess.inference.optimisation.minimisers import Matrix

_PRIOR_DRAWS = 2.0  # The old metric counts as this many draws, and stands in directions that no draw has explored.
_DRAWS_TO_WARP = 1.5  # For each dimension, before a warp is learnt.
_PULL = 8.0  # Toward no warp, in draws.
_MOST_SKEW, _MOST_LOG_TAIL, _WARP_STEPS = 2.0, 0.4, 50


class Metric(NamedTuple):
    """The sampler moves in z, where warp(position) = root z."""

    warp: Warp
    root: Matrix

    @classmethod
    def plain(cls, centre: np.ndarray, root: Matrix) -> "Metric":
        return cls(Warp.straight(centre, np.linalg.norm(root, axis=1)), root)


def improved(metric: Metric, positions: Matrix, gradients: Matrix) -> Metric:
    """The warp and root under which the draws are most nearly standard normal, by Fisher's divergence.

    That is the mean of |z - gradient in z|^2. For any warp `improved_root` minimises it, so only the warp is searched.
    """
    (count, size), (warp, root) = positions.shape, metric
    if count < _DRAWS_TO_WARP * size or not positions.std(0).all():
        return Metric(warp, improved_root(root, *warp.carried(positions, gradients)))
    straight = Warp.straight(positions.mean(0), positions.std(0))

    def warped(shape: np.ndarray) -> Warp:
        return straight._replace(skew=shape[0], tail=np.exp(shape[1]))

    def divergence(flat: np.ndarray) -> tuple[float, np.ndarray]:
        shape = flat.reshape(2, size)
        u, slopes = warped(shape).carried(positions, gradients)
        inverse = np.linalg.inv(best := improved_root(root, u, slopes))
        gaps = (u - u.mean(0)) @ inverse.T - (slopes - slopes.mean(0)) @ best
        old = _PRIOR_DRAWS * ((inverse @ root - np.linalg.solve(root, best).T) ** 2).sum()
        # Each coordinate's warp acts on that coordinate alone, so one difference gives the slopes of them all.
        moved = [warped(shape + 1e-6 * own[:, None]).carried(positions, gradients) for own in np.eye(2)]
        by_u, by_slopes = gaps @ inverse, gaps @ best.T
        pulls = [((new[0] - u) * by_u - (new[1] - slopes) * by_slopes).sum(0) / 1e-6 for new in moved]
        return ((gaps**2).sum() + old + _PULL * flat @ flat) / count, 2 * (np.ravel(pulls) + _PULL * flat) / count

    bounds = [(-_MOST_SKEW, _MOST_SKEW)] * size + [(-_MOST_LOG_TAIL, _MOST_LOG_TAIL)] * size
    start, options = np.append(warp.skew, np.log(warp.tail)), {"maxiter": _WARP_STEPS, "ftol": 1e-4}
    found = optimize.minimize(divergence, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    warp = warped(found.x.reshape(2, size))
    return Metric(warp, improved_root(root, *warp.carried(positions, gradients)))


def improved_root(root: Matrix, positions: Matrix, gradients: Matrix) -> Matrix:
    """A square root of the geometric mean of the draws' covariance and the inverse of the gradients' covariance.

    For a normal posterior this is its exact covariance once there are more draws than dimensions, since the sampling
    errors of the two cancel. For any other it trades the posterior's width against its sharpest curvature.
    """

    def scatter(rows: np.ndarray) -> Matrix:
        centred = rows - rows.mean(0)
        return centred.T @ centred + _PRIOR_DRAWS * np.eye(len(root))

    spread, steepness = scatter(np.linalg.solve(root, positions.T).T), scatter(gradients @ root)
    half = _power(steepness, 0.5)
    return root @ np.linalg.solve(half, _power(half @ spread @ half, 0.25))


def _power(matrix: Matrix, exponent: float) -> Matrix:
    sizes, directions = np.linalg.eigh(matrix)
    return directions * np.maximum(sizes, 1e-12) ** exponent @ directions.T


class StepSizeTuner:
    """NumPyro's dual averaging of the log step size, for any number of chains that each hold their own state."""

    def __init__(self) -> None:
        start, update = dual_averaging(gamma=0.2)
        self._start, self._update = in_double_precision(start), compiled(update)

    def start(self, step_size: float) -> tuple:
        return self._start(np.log(step_size))

    def update(self, state: tuple, shortfall: float) -> tuple[tuple, float]:
        """`shortfall` is the target acceptance less the last draw's. Gives the next state and step size."""
        state = self._update(shortfall, state)
        return state, float(np.exp(state[0]))
