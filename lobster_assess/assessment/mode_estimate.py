"""The stock at the posterior mode, with the standard error of everything that is reported."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from jaxtyping import Bool

from lobster_assess.assessment.derived_quantities import DerivedQuantities, labelled
from lobster_assess.assessment.model_families import AnyPredictions
from lobster_assess.assessment.status_indicators import OpenGround, available_ratios, status_indicators, with_ratios
from lobster_assess.compute.arrays import Array
from lobster_assess.inference.density import Density
from lobster_assess.inference.optimisation.mode import Mode, standard_errors
from lobster_assess.inference.vectors import Vector

_GRADIENT_ON_A_KINK = 0.1  # A search that has converged leaves less than this, unless the objective has a kink there.


@dataclass(frozen=True, kw_only=True)
class ModeEstimate:
    """The estimates at the posterior mode, and what is known of how far to trust them."""

    mode: Mode  # What the search found, in terms of the sampler's vector.
    values: xr.Dataset  # Every parameter, output and ratio.
    errors: xr.Dataset  # Their standard errors. NaN for a parameter that is fixed, on a bound or not identified.
    predictions: AnyPredictions  # Of the data.
    objective: float  # The negative log posterior.
    components: dict[str, float]  # Its terms: each negative log likelihood, the catch penalty and the priors.
    on_bounds: list[str]  # The labels of the free parameters that are on a bound.
    unidentified: list[str]  # The labels of those along which the Hessian is singular.
    on_kinks: list[str]  # The labels of those in which the objective has a kink at the mode.
    ground: OpenGround

    @property
    def indicators(self) -> xr.Dataset:
        """The status indicators and their ratios."""
        return status_indicators(self.values, self.ground)

    @property
    def taken_as_known(self) -> list[str]:
        """The labels of the free parameters that every standard error takes as known."""
        return [*self.on_bounds, *self.unidentified]


def estimate_at_mode(quantities: DerivedQuantities, mode: Mode) -> ModeEstimate:
    """Return the estimates of a stock's parameters and outputs at its posterior mode."""
    density = quantities.density
    stock = quantities.model.stock
    ground = OpenGround(stock.open_share)
    point = quantities.evaluate(mode.x)
    ratios = available_ratios(point.values)
    values = with_ratios(point.values, ratios, ground)
    errors = delta_method_errors(lambda x: with_ratios(quantities.evaluate(x).values, ratios, ground), density, mode)

    # The delta method gives only the variance of a solved parameter's best value. Its conditional variance is added:
    #   Var(ln q) = Var(E[ln q | rest]) + 1 / precision
    on_bounds = labels_where(density, mode.on_bound)
    for parameter, precision in zip(density.solved, point.conditional.precision, strict=True):
        errors[parameter.name] = np.sqrt(errors[parameter.name] ** 2 + 1 / precision)
        if values[parameter.name] in (parameter.lower, parameter.upper):
            errors[parameter.name] = np.array(np.nan)
            on_bounds.append(parameter.name)

    evaluation, _ = density.at(mode.x)
    return ModeEstimate(
        mode=mode,
        values=labelled(values, stock),
        errors=labelled(errors, stock),
        predictions=point.predictions,
        objective=float(evaluation.objective),
        components={name: float(value) for name, value in evaluation.components.items()},
        on_bounds=on_bounds,
        unidentified=labels_where(density, mode.unidentified),
        on_kinks=labels_on_kinks(density, mode),
        ground=ground,
    )


def delta_method_errors(
    values_at: Callable[[Vector], dict[str, Array]], density: Density, mode: Mode
) -> dict[str, Array]:
    """Return the standard error of each of some named values, by the delta method.

    Parameters
    ----------
    values_at
        Returns the values at a point of the sampler's vector. They must include every parameter.
    density, mode
        The posterior density and its mode.

    Returns
    -------
    An array for each name, in the shape of its value. It is NaN for a parameter that is fixed, on a bound or not
    identified.
    """

    def flattened(x: Vector) -> Vector:
        return np.concatenate(list(values_at(x).values()), axis=None)

    flat_errors = standard_errors(flattened, density, mode)
    errors: dict[str, Array] = {}
    start = 0
    for name, value in values_at(mode.x).items():
        end = start + np.size(value)
        errors[name] = flat_errors[start:end].reshape(np.shape(value))
        start = end

    has_no_error = mode.on_bound | mode.unidentified
    errors |= density.named(np.where(has_no_error, np.nan, density.vector(errors)))
    errors |= {name: np.full_like(value, np.nan) for name, value in density.fixed.items()}
    return errors


def labels_where(density: Density, chosen: Bool[np.ndarray, " sampled"]) -> list[str]:
    """Return the labels of the chosen elements of the sampler's vector."""
    return [label for label, is_chosen in zip(density.labels, chosen, strict=True) if is_chosen]


def labels_on_kinks(density: Density, mode: Mode) -> list[str]:
    """Return the growth parameters whose gradient does not vanish, as the mode is on a kink in the SD of growth."""
    is_steep = mode.converged & (np.abs(mode.gradient) > _GRADIENT_ON_A_KINK)
    return [label for label in labels_where(density, is_steep) if label.startswith("growth_")]
