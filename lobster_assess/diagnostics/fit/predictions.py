"""The review of each posterior draw's fit to the data.

One pass over the draws gives what three checks need: posterior predictive checks, leave-one-out cross-validation, and
power-scaling.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from jaxtyping import Float

from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import ReviewPart
from lobster_assess.diagnostics.fit.leave_one_out import review_influence
from lobster_assess.diagnostics.fit.power_scaling import review_priors
from lobster_assess.diagnostics.fit.predictive_checks import ReplicateRecord, review_replicates

_FEWEST_DRAWS = 100  # Of all chains together, for importance sampling.

# The draws are thinned to keep within the first two limits, but not below the third.
_MOST_DRAWS = 2000
_MOST_LOG_LIKELIHOODS = 20_000_000  # Draws times observations.
_FEWEST_IN_THINNED_CHAIN = 10


class _DrawPredictions(NamedTuple):
    """How each draw fits the data."""

    log_likelihood: Float[np.ndarray, "chain draw observation"]
    replicates: ReplicateRecord


def review_predictions(base: BaseCase, draws: xr.Dataset) -> ReviewPart:
    """Return the posterior predictive checks, and the checks of influential observations and of the priors."""
    if draws.sizes["chain"] * draws.sizes["draw"] < _FEWEST_DRAWS:
        return ReviewPart(notes=[f"The checks of predictions need {_FEWEST_DRAWS} draws, and were left out."])

    observations = base.observations.rows
    draws = _thin(draws, len(observations))
    predictions = _predict_from_each_draw(base, draws)
    log_likelihood_by_data_set = {
        name: predictions.log_likelihood[..., rows.index].sum(axis=-1)
        for name, rows in observations.groupby("data_set", sort=False)
    }

    part = review_replicates(base, predictions.replicates)
    part.extend(review_influence(base, predictions.log_likelihood))
    part.extend(review_priors(base, draws, log_likelihood_by_data_set))
    return part


def _thin(draws: xr.Dataset, observation_count: int) -> xr.Dataset:
    """Return evenly spaced draws of each chain, few enough that the time and memory of the checks are bounded."""
    most_in_all = min(_MOST_DRAWS, _MOST_LOG_LIKELIHOODS // observation_count)
    most_in_chain = max(most_in_all // draws.sizes["chain"], _FEWEST_IN_THINNED_CHAIN)
    length = draws.sizes["draw"]
    return draws.isel(draw=np.linspace(0, length - 1, min(most_in_chain, length)).astype(int))


def _predict_from_each_draw(base: BaseCase, draws: xr.Dataset) -> _DrawPredictions:
    """Return the log likelihood of each observation under each draw, and the record of data simulated from each."""
    observations = base.observations
    pointwise = compiled(observations.pointwise)
    data = base.fit.quantities.density.inputs.data
    random = random_numbers(base.seed, Stream.PREDICTIVE)

    parameters = base.fit.model.parameters
    fixed_values = {parameter.name: base.fit.values[parameter.name] for parameter in parameters if not parameter.free}
    free_draws = {parameter.name: draws[parameter.name].to_numpy() for parameter in parameters if parameter.free}

    # For each data set: its rows among all the observations, and the place of each in the model's terms for it.
    data_sets = observations.rows.groupby("data_set", sort=False)
    row_numbers = {name: rows.index.to_numpy() for name, rows in data_sets}
    term_indices = {name: rows["at"].to_numpy() for name, rows in data_sets}

    log_likelihood = np.empty((draws.sizes["chain"], draws.sizes["draw"], len(observations.rows)))
    replicates = ReplicateRecord()
    for chain, draw in np.ndindex(draws.sizes["chain"], draws.sizes["draw"]):
        values = fixed_values | {name: array[chain, draw] for name, array in free_draws.items()}
        likelihood = pointwise(values, data)
        for name, rows in row_numbers.items():
            log_likelihood[chain, draw, rows] = -likelihood.negative_logs[name][term_indices[name]]
        replicates.add_draw(observations.replicate(values, likelihood.predictions, random))
    return _DrawPredictions(log_likelihood, replicates)
