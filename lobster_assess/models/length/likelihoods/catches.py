"""The catches of fleets whose F is estimated: lognormal about Baranov's prediction.

    predicted = F sum over animals of N S phi U (1 - exp(-Z)) / Z
    -ln L = ln sigma + z^2 / 2,      z = ln(observed / predicted) / sigma,      sigma^2 = ln(1 + cv^2)

phi is 1, K or 1 - K for a total, retained or discarded catch. Discards count whether they live or die.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Float, Integer

from lobster_assess.compute.arrays import TINY_64, Array, Scalar
from lobster_assess.models.length.design import DynamicsData, ModelDesign
from lobster_assess.models.length.dynamics.catches import baranov_catch
from lobster_assess.models.length.dynamics.history import History
from lobster_assess.models.protocol import Values
from lobster_assess.stock.structure.fleets import CatchMeasure
from lobster_assess.stock.structure.structure import Structure


class CatchData(NamedTuple):
    """The observations of one measure of one fleet's catch."""

    period: Integer[Array, " observation"]
    log_value: Float[Array, " observation"]
    sigma: Float[Array, " observation"]
    emphasis: Float[Array, " observation"]  # Multiplies its log likelihood.
    used: Float[Array, " observation"]  # So does this, which a review changes.


class CatchLikelihood:
    """One measure of the catch of one fleet. `rows` are those of the structure's catches."""

    def __init__(self, fleet: int, measure: CatchMeasure, rows: pd.DataFrame, design: ModelDesign) -> None:
        self.fleet = fleet
        self.measure = measure
        self.rows = rows
        self._design = design

    def data(self) -> CatchData:
        """Return the observations as arrays."""
        return CatchData(
            period=self._design.structure.period_positions(self.rows),
            log_value=np.log(self.rows.value.to_numpy()),
            sigma=np.sqrt(np.log1p(self.rows.cv.to_numpy() ** 2)),
            emphasis=self.rows.emphasis.to_numpy(),
            used=np.ones(len(self.rows)),
        )

    def predict(self, history: History, observed: CatchData, data: DynamicsData) -> Float[Array, " observation"]:
        """Return the log of each predicted catch."""
        counted = history.curves.counted(self.fleet, self.measure)
        return jnp.log(baranov_catch(history, observed.period, self.fleet, counted, data, self._design) + TINY_64)


def catch_likelihoods(design: ModelDesign) -> dict[str, CatchLikelihood]:
    """Return each measure of an estimated fleet's catch, by a name such as catch_pot or catch_pot_discarded."""
    structure = design.structure
    likelihoods = {}
    for (position, fate), of_fate in structure.catches.groupby(["fleet", "fate"], sort=False):
        fleet = structure.fleets[position]
        if fleet.fishing != "estimated":
            continue
        for unit, rows in of_fate.groupby("unit"):
            name = f"catch_{fleet.name}" if fate == "retained" else f"catch_{fleet.name}_{fate}"
            if unit == "numbers" and of_fate.unit.nunique() > 1:
                name += "_numbers"
            likelihoods[name] = CatchLikelihood(int(position), CatchMeasure(fate, unit), rows, design)
    return dict(sorted(likelihoods.items(), key=lambda item: (item[1].fleet, item[0])))


def residuals(log_value: Array, log_predicted: Array, observed: CatchData) -> Float[Array, " observation"]:
    """Return z = ln(observed / predicted) / sigma."""
    return (log_value - log_predicted) / observed.sigma


def negative_log_likelihoods(observed: CatchData, log_predicted: Array) -> Float[Array, " observation"]:
    """Return ln sigma + z^2 / 2 for each observation, times its emphasis."""
    z = residuals(observed.log_value, log_predicted, observed)
    return observed.emphasis * (jnp.log(observed.sigma) + z**2 / 2)


def f_penalties(values: Values, structure: Structure) -> dict[str, Scalar]:
    """Return weight * sum((ln F - mean ln F)^2), under one name for all fleets, or nothing if none has a weight."""
    penalties = []
    for position, fleet in enumerate(structure.fleets):
        parameters = [f.parameter for f in structure.estimated_f if f.fleet == position]
        if fleet.f_penalty and parameters:
            log_f = jnp.concatenate([values[name] for name in parameters])
            penalties.append(fleet.f_penalty * ((log_f - log_f.mean()) ** 2).sum())
    return {"f_penalty": jnp.stack(penalties).sum()} if penalties else {}


def simulate(
    observed: CatchData, log_predicted: Array, random: np.random.Generator
) -> Float[np.ndarray, " observation"]:
    """Return a new value for each observation."""
    return np.exp(random.normal(log_predicted, observed.sigma))
