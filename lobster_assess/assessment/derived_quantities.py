"""Named parameters, indicators, trajectories and curves, derived from points of the sampler's vector.

This is the counterpart of Stan's `generated quantities` block, or of TMB's `REPORT`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from jaxtyping import Float
from scipy import stats

from lobster_assess.assessment.model_families import AnyPredictions, family_of
from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.compute.threads import in_threads
from lobster_assess.inference.density import Density, DensityInputs
from lobster_assess.inference.vectors import Vector
from lobster_assess.models.protocol import Quadratic, StockModel
from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.parameter_table import Parameter


class PointQuantities(NamedTuple):
    """What a model gives at one point of the sampler's vector."""

    values: dict[str, Array]  # Parameters and outputs, by name.
    predictions: AnyPredictions  # Of the data.
    conditional: Quadratic  # The normal distribution of each solved parameter (a log catchability), given the rest.


class DerivedQuantities:
    """Computes the outputs of a model, at one point or for a block of posterior draws.

    Parameters
    ----------
    model
        The model of a stock.
    like
        Another instance whose model has the same structure, and whose compiled functions are reused.
    whole
        Whether the vector holds the fixed parameters too, as for a `Density`.
    """

    def __init__(self, model: StockModel, like: "DerivedQuantities | None" = None, whole: bool = False) -> None:
        self.model = model
        self.density: Density = Density(model, None if like is None else like.density, whole)
        self._compiled_outputs: Callable[[Vector, DensityInputs], PointQuantities] = (
            compiled(self._trace) if like is None else like._compiled_outputs
        )

    def _trace(self, x: Float[Array, " sampled"], inputs: DensityInputs) -> PointQuantities:
        """Return the outputs at the point `x`, without the parameters. This is what JAX traces and compiles."""
        outputs = self.model.outputs({**self.density.named(x), **inputs.fixed}, inputs.data)
        conditional = self.density.conditional(outputs.quadratics, inputs.solved)
        return PointQuantities(outputs.quantities, outputs.predictions, conditional)

    def evaluate(self, x: Vector) -> PointQuantities:
        """Return every parameter and output at the point `x`, with each solved parameter at its best value."""
        point = self._compiled_outputs(x, self.density.inputs)
        solved = {
            parameter.name: np.clip(centre, parameter.lower, parameter.upper)
            for parameter, centre in zip(self.density.solved, point.conditional.centre, strict=True)
        }
        return point._replace(values=self.density.named(x) | self.density.fixed | solved | point.values)

    def evaluate_draws(self, x: Float[np.ndarray, "chain draw sampled"], first_draw: int, seed: int) -> xr.Dataset:
        """Return every parameter and output for a block of draws, with the leading axes chain and draw.

        Parameters
        ----------
        x
            The sampled parameters, on their natural scale.
        first_draw
            The number of the block's first draw within its chain.
        seed
            The run's seed. The solved parameters are drawn at random, given the others.
        """
        chains, length = x.shape[:2]

        def evaluate_chain(chain: int) -> dict[str, np.ndarray]:
            points = [self.evaluate(draw) for draw in x[chain]]
            random = random_numbers(seed, Stream.SOLVED_PARAMETERS, chain, first_draw)
            return _stacked([point.values for point in points]) | self._draw_solved_parameters(points, random)

        arrays = _stacked(in_threads(evaluate_chain, range(chains)))
        return labelled(arrays, self.model.stock, chain=np.arange(chains), draw=first_draw + np.arange(length))

    def _draw_solved_parameters(
        self, points: Sequence[PointQuantities], random: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """Draw each solved parameter at each point, from its conditional normal distribution within its bounds."""
        centres = np.array([point.conditional.centre for point in points]).T
        sds = np.array([point.conditional.precision for point in points]).T ** -0.5
        drawn = {}
        for parameter, centre, sd in zip(self.density.solved, centres, sds, strict=True):
            lower = (parameter.lower - centre) / sd
            upper = (parameter.upper - centre) / sd
            drawn[parameter.name] = stats.truncnorm.ppf(random.random(len(points)), lower, upper, centre, sd)
        return drawn


def _stacked(parts: Sequence[Mapping[str, Array]]) -> dict[str, np.ndarray]:
    """Return the arrays of each name, stacked along a new first axis."""
    return {name: np.stack([part[name] for part in parts]) for name in parts[0]}


def labelled(arrays: Mapping[str, Array | float], stock: BaseStock, **leading: np.ndarray) -> xr.Dataset:
    """Return a model's parameters and outputs as a dataset, with their axes named and labelled.

    Parameters
    ----------
    arrays
        The values, by name.
    stock
        The stock, which gives the years, size bins and other labels.
    **leading
        The labels of any axes that come before an output's own, such as chain and draw.
    """
    axes, coordinates = family_of(stock).labels(stock)
    variables = {name: ((*leading, *axes.get(name, ())), array) for name, array in arrays.items()}
    return xr.Dataset(variables, coords=coordinates | leading)


def values_by_label(parameters: Sequence[Parameter], values: xr.Dataset) -> dict[str, np.ndarray]:
    """Return the values of each element of some parameters, under labels such as `recruitment_deviation[2003]`."""
    by_label = {}
    for parameter in parameters:
        array = values[parameter.name].to_numpy()
        for index, label in enumerate(parameter.labels):
            by_label[label] = array[..., index] if parameter.years else array
    return by_label
