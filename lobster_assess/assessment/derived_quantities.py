"""Turns points of the sampler's vector into named parameters, indicators, trajectories and curves."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from lobster_assess.assessment.model_families import family_of
from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.compute.threads import in_threads
from lobster_assess.inference.density import Density, Inputs, Vector
from lobster_assess.models.protocol import Quadratic, StockModel
from lobster_assess.stock.stock import BaseStock


def labelled(arrays: Mapping[str, Any], stock: BaseStock, **leading: Any) -> xr.Dataset:
    """Arrays with their axes named. `leading` labels any axes that come before an output's own."""
    axes, coordinates = family_of(stock).labels(stock)
    variables = {name: ((*leading, *axes.get(name, ())), array) for name, array in arrays.items()}
    return xr.Dataset(variables, coords=coordinates | leading)


class Describer:
    def __init__(self, model: StockModel, like: "Describer | None" = None, whole: bool = False) -> None:
        """`like` and `whole` are as for a `Density`."""
        self.model = model
        self.density: Density = Density(model, None if like is None else like.density, whole)
        self._outputs: Callable[..., Any] = compiled(self._trace) if like is None else like._outputs

    def _trace(self, x: Any, inputs: Inputs) -> tuple[dict[str, Any], Any, Quadratic]:
        described, predictions, quadratics = self.model.outputs(self.density.named(x) | inputs.fixed, inputs.data)
        return described, predictions, self.density.conditional(quadratics, inputs.solved)

    def at(self, x: Vector) -> tuple[dict[str, Any], Any, Quadratic]:
        """Every parameter and output by name, with each solved parameter at its best value."""
        described, predictions, conditional = self._outputs(x, self.density.inputs)
        best = {p.name: np.clip(conditional.centre[at], p.lower, p.upper) for at, p in enumerate(self.density.solved)}
        return self.density.named(x) | self.density.fixed | best | described, predictions, conditional

    def draws(self, x: np.ndarray, first_draw: int, seed: int) -> xr.Dataset:
        """Describe a block with the axes chain and draw. Solved parameters are drawn, given the others."""
        chains, length = x.shape[:2]

        def describe(chain: int) -> dict[str, np.ndarray]:
            rows, _, conditionals = zip(*map(self.at, x[chain]), strict=True)
            arrays = {name: np.stack([row[name] for row in rows]) for name in rows[0]}
            centres, precisions = np.array(conditionals).transpose(1, 2, 0)
            random = random_numbers(seed, Stream.SOLVED_PARAMETERS, chain, first_draw)
            for parameter, centre, sd in zip(self.density.solved, centres, precisions**-0.5, strict=True):
                low, high = (parameter.lower - centre) / sd, (parameter.upper - centre) / sd
                arrays[parameter.name] = stats.truncnorm.ppf(random.random(length), low, high, centre, sd)
            return arrays

        by_chain = in_threads(describe, range(chains))
        arrays = {name: np.stack([part[name] for part in by_chain]) for name in by_chain[0]}
        return labelled(arrays, self.model.stock, chain=np.arange(chains), draw=first_draw + np.arange(length))
