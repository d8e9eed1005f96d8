"""The stock at the posterior mode, with the standard error of everything that is reported."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from lobster_assess.assessment.derived_quantities import Describer, labelled
from lobster_assess.assessment.status_indicators import Ground, indicators, ratios_of, with_ratios
from lobster_assess.inference.density import Density, Vector
from lobster_assess.inference.optimisation.mode import Mode, standard_errors

_STEEP = 0.1


@dataclass(frozen=True)
class Estimate:
    mode: Mode
    values: xr.Dataset
    errors: xr.Dataset  # NaN for a parameter that is fixed, on a bound or not identified.
    predictions: Any
    objective: float
    components: dict[str, float]
    on_bounds: list[str]
    unidentified: list[str]
    on_kinks: list[str]
    ground: Ground

    @property
    def indicators(self) -> xr.Dataset:
        return indicators(self.values, self.ground)

    @property
    def held(self) -> list[str]:
        """The free parameters that every standard error takes as known."""
        return [*self.on_bounds, *self.unidentified]


def labels_where(density: Density, chosen: np.ndarray) -> list[str]:
    return [label for label, own in zip(density.labels, chosen, strict=True) if own]


def on_kinks(density: Density, mode: Mode) -> list[str]:
    """Growth's parameters, if the search ended on a kink in the SD of growth, where the gradient does not vanish."""
    steep = labels_where(density, mode.converged & (np.abs(mode.gradient) > _STEEP))
    return [label for label in steep if label.startswith("growth_")]


def errors_at(
    described: Callable[[Vector], dict[str, np.ndarray]], density: Density, mode: Mode
) -> dict[str, np.ndarray]:
    """The standard error of each thing described, which includes every parameter."""
    values = described(mode.x)
    flat = standard_errors(lambda x: np.concatenate(list(described(x).values()), axis=None), density, mode)
    parts = np.split(flat, np.cumsum([np.size(value) for value in values.values()]))
    errors = {name: part.reshape(np.shape(values[name])) for name, part in zip(values, parts, strict=False)}
    errors |= density.named(np.where(mode.on_bound | mode.unidentified, np.nan, density.vector(errors)))
    return errors | {name: np.full_like(value, np.nan) for name, value in density.fixed.items()}


def estimate_at(describer: Describer, mode: Mode) -> Estimate:
    density = describer.density
    values, predictions, conditional = describer.at(mode.x)
    ratios, ground = ratios_of(values), Ground(describer.model.stock.open_share)
    errors = errors_at(lambda x: with_ratios(describer.at(x)[0], ratios, ground), density, mode)
    values = with_ratios(values, ratios, ground)
    on_bounds = labels_where(density, mode.on_bound)
    for parameter, precision in zip(density.solved, conditional.precision, strict=True):
        errors[parameter.name] = np.sqrt(errors[parameter.name] ** 2 + 1 / precision)
        if values[parameter.name] in (parameter.lower, parameter.upper):
            errors[parameter.name] = np.array(np.nan)
            on_bounds.append(parameter.name)
    evaluation, _ = density.at(mode.x)
    return Estimate(
        mode=mode,
        values=labelled(values, describer.model.stock),
        errors=labelled(errors, describer.model.stock),
        predictions=predictions,
        objective=float(evaluation.objective),
        components={name: float(value) for name, value in evaluation.components.items()},
        on_bounds=on_bounds,
        unidentified=labels_where(density, mode.unidentified),
        on_kinks=on_kinks(density, mode),
        ground=ground,
    )
