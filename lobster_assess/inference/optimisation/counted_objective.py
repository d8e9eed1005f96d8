"""A density as the minimisers take it, with a count of the gradients that they use."""

from lobster_assess.inference.coordinates import unbounded_objective
from lobster_assess.inference.density import Density, DensitySlice
from lobster_assess.inference.optimisation.bounded_minimiser import BoundedProblem
from lobster_assess.inference.vectors import ValueAndGradient, Vector


class CountedObjective:
    """The objective of a density on its two scales. `evaluations` counts the gradients computed on either."""

    def __init__(self, density: Density | DensitySlice) -> None:
        self.density = density
        self.evaluations = 0
        self._last_x: bytes | None = None
        self._last_result: ValueAndGradient | None = None

    def bounded(self, x: Vector) -> ValueAndGradient:
        """Return the objective and its gradient at the parameters `x`.

        The last result is kept, since the searches often ask again for the point that they have just accepted.
        """
        if self._last_result is None or self._last_x != x.tobytes():
            self.evaluations += 1
            evaluation, gradient = self.density.at(x)
            self._last_x = x.tobytes()
            self._last_result = (float(evaluation.objective), gradient)
        return self._last_result

    def unbounded(self, position: Vector) -> ValueAndGradient:
        """Return the objective with the transform's Jacobian, and its gradient, at the sampler's `position`."""
        self.evaluations += 1
        return unbounded_objective(self.density, position)

    def bounded_problem(self, scale: Vector) -> BoundedProblem:
        """Return the problem of finding the mode, where the standard errors are roughly `scale`."""
        return BoundedProblem(objective=self.bounded, lower=self.density.lower, upper=self.density.upper, scale=scale)
