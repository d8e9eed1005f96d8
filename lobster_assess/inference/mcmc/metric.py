"""The sampler's metric, and its adaptation to the warm-up draws of all the chains.

The metric is a sinh-arcsinh transform of each coordinate, followed by a dense mass matrix. Both are chosen to minimise
the Fisher divergence between the draws and a standard normal. That uses the gradients at the draws as well as their
positions, as nutpie and BlackJAX do for the mass matrix (Seyboldt, Carlson and Carpenter 2026).
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import optimize

from lobster_assess.compute.arrays import Array
from lobster_assess.inference.mcmc.sinh_arcsinh import PointsWithGradients, SinhArcsinh
from lobster_assess.inference.vectors import Matrix, ValueAndGradient, Vector

_PRIOR_DRAWS = 2.0  # The old mass matrix counts as this many draws, and stands in directions that none has explored.
_LEAST_EIGENVALUE = 1e-12

_DRAWS_FOR_TRANSFORM = 1.5  # For each dimension, before a transform is fitted.
_SHRINKAGE = 8.0  # Towards a linear transform, in draws.
_MOST_SKEW = 2.0
_MOST_LOG_TAIL = 0.4
_DIFFERENCE_STEP = 1e-6
_SEARCH_OPTIONS = {"maxiter": 50, "ftol": 1e-4}


class Metric(NamedTuple):
    """The coordinates z in which the sampler moves with a unit mass matrix: transform(position) = R z."""

    transform: SinhArcsinh
    inverse_mass_root: Matrix  # R, where R R' is the inverse mass matrix of the transformed position.

    @classmethod
    def linear(cls, centre: Vector, inverse_mass_root: Matrix) -> "Metric":
        """Return the metric that has this mass matrix, and a transform that only moves the `centre` to 0."""
        sd = np.linalg.norm(inverse_mass_root, axis=1)
        return cls(SinhArcsinh.linear(centre, sd), inverse_mass_root)


def adapt_metric(metric: Metric, positions: Matrix, gradients: Matrix) -> Metric:
    """Return the metric under which the draws are most nearly standard normal, by the Fisher divergence.

    That is the mean of |z - the gradient against z|^2. For any transform, `adapt_mass_matrix` minimises it, so only the
    transform needs a search.

    Parameters
    ----------
    metric
        The metric so far. Its transform is kept until there are enough draws to fit another.
    positions, gradients
        A row for each draw: its position, and the gradient of the potential energy there.
    """
    count, size = positions.shape
    transform = metric.transform
    if count >= _DRAWS_FOR_TRANSFORM * size and positions.std(0).all():
        transform = _TransformFit(metric, positions, gradients).best_transform()
    draws = transform.forward_with_gradients(positions, gradients)
    return Metric(transform, adapt_mass_matrix(metric.inverse_mass_root, draws))


def adapt_mass_matrix(old_root: Matrix, draws: PointsWithGradients) -> Matrix:
    """Return a square root of the inverse mass matrix that suits the draws, given that of the old one.

    The inverse mass matrix is the geometric mean of the draws' covariance and the inverse of the gradients' covariance.
    For a normal posterior this is its exact covariance once there are more draws than dimensions, since the sampling
    errors of the two cancel. For any other it trades the posterior's width against its sharpest curvature.
    """
    position_scatter = _regularised_scatter(np.linalg.solve(old_root, draws.points.T).T)
    gradient_scatter = _regularised_scatter(draws.gradients @ old_root)
    gradient_root = _matrix_power(gradient_scatter, 0.5)
    balanced = gradient_root @ position_scatter @ gradient_root
    return old_root @ np.linalg.solve(gradient_root, _matrix_power(balanced, 0.25))


class _TransformFit:
    """The search for the skew and tail of each coordinate's transform.

    The vector that is searched, `shapes`, has all the skews and then the logs of all the tails.
    """

    def __init__(self, old: Metric, positions: Matrix, gradients: Matrix) -> None:
        self._old = old
        self._positions = positions
        self._gradients = gradients
        self._linear = SinhArcsinh.linear(positions.mean(0), positions.std(0))

    def best_transform(self) -> SinhArcsinh:
        """Return the transform with the least divergence, searching from the shapes of the old one."""
        size = self._positions.shape[1]
        start = np.append(self._old.transform.skew, np.log(self._old.transform.tail))
        most = np.repeat([_MOST_SKEW, _MOST_LOG_TAIL], size)
        bounds = optimize.Bounds(-most, most)
        result = optimize.minimize(
            self._divergence, start, jac=True, method="L-BFGS-B", bounds=bounds, options=_SEARCH_OPTIONS
        )
        return self._transform(result.x)

    def _transform(self, shapes: Vector) -> SinhArcsinh:
        skew, log_tail = shapes.reshape(2, -1)
        return self._linear._replace(skew=skew, tail=np.exp(log_tail))

    def _transformed_draws(self, shapes: Vector) -> PointsWithGradients:
        return self._transform(shapes).forward_with_gradients(self._positions, self._gradients)

    def _divergence(self, shapes: Vector) -> ValueAndGradient:
        """Return the penalised Fisher divergence under the best mass matrix for these shapes, and its gradient."""
        count, size = self._positions.shape
        old_root = self._old.inverse_mass_root
        draws = self._transformed_draws(shapes)
        root = adapt_mass_matrix(old_root, draws)
        inverse_root = np.linalg.inv(root)
        gaps = _centred(draws.points) @ inverse_root.T - _centred(draws.gradients) @ root
        old_gaps = inverse_root @ old_root - np.linalg.solve(old_root, root).T
        divergence = (gaps**2).sum() + _PRIOR_DRAWS * (old_gaps**2).sum() + _SHRINKAGE * shapes @ shapes

        # Each coordinate's transform acts on that coordinate alone. So one difference gives the slopes for all the
        # skews, and one more those for all the tails.
        by_points = gaps @ inverse_root
        by_gradients = gaps @ root.T
        slopes = []
        for direction in np.eye(2).repeat(size, axis=1):
            moved = self._transformed_draws(shapes + _DIFFERENCE_STEP * direction)
            change = (moved.points - draws.points) * by_points - (moved.gradients - draws.gradients) * by_gradients
            slopes.append(change.sum(0) / _DIFFERENCE_STEP)
        return divergence / count, 2 * (np.concatenate(slopes) + _SHRINKAGE * shapes) / count


def _centred(rows: Float[Array, "draw sampled"]) -> Matrix:
    return np.asarray(rows - rows.mean(0))


def _regularised_scatter(rows: Float[Array, "draw sampled"]) -> Matrix:
    """Return the sums of squares and products about the mean, with a few standard normal draws' worth added."""
    centred = _centred(rows)
    return centred.T @ centred + _PRIOR_DRAWS * np.eye(rows.shape[1])


def _matrix_power(matrix: Matrix, exponent: float) -> Matrix:
    """Return a power of a symmetric, positive definite matrix."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    return (eigenvectors * np.maximum(eigenvalues, _LEAST_EIGENVALUE) ** exponent) @ eigenvectors.T
