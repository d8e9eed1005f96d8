"""The closed loop for rules that fit a stock assessment.

A fit cannot run inside compiled code, so its results go in as arrays by year. The loop is run with the estimates
known so far, which is right up to the year of the next fit. That fit is given the data up to its year, and the loop
is run again. A run costs under a hundredth of a fit.
"""

from collections.abc import Callable, Sequence

import jax
import numpy as np

from lobster_assess.mse.operating_models.protocol import Assessor, FutureData, Samples
from lobster_assess.mse.rules.situation import AssessedStock
from lobster_assess.mse.simulation.experiment import RuleGroup
from lobster_assess.mse.simulation.program import Simulated


def simulate_with_refits(
    simulate: Callable[[AssessedStock], Simulated],
    group: RuleGroup,
    assessors: Sequence[Assessor[Samples]],
    years: int,
    plan_lag: int,
) -> Simulated:
    """Return the result of one future for a group of rules that fit a model.

    Parameters
    ----------
    simulate
        Runs the compiled loop on that future, from estimates whose arrays are by rule and year.
    group
        The rules.
    assessors
        The function that makes each rule's fits.
    years
        The number of years that are simulated.
    plan_lag
        The plan's years from an observation to the limit that it sets. No fit is made too late to set a limit.
    """
    estimates = {field: np.zeros((group.block.size, years)) for field in AssessedStock._fields}
    fit_years = [range(0, years - rule.lag_within(plan_lag), rule.refit_interval) for rule in group.rules]

    for year in sorted(set().union(*fit_years)):
        # The arrays are copied, as JAX may still be reading them when they are next changed.
        made_already = AssessedStock(**{field: by_year.copy() for field, by_year in estimates.items()})
        data = jax.device_get(simulate(made_already).trajectories.assessment_data)
        for position, assess in enumerate(assessors):
            if year in fit_years[position]:
                estimate = assess(_data_of_one_rule(data, position, year))
                for field, value in estimate._asdict().items():
                    estimates[field][position, year] = value
    return simulate(AssessedStock(**estimates))


def _data_of_one_rule(data: FutureData[Samples], position: int, last_year: int) -> FutureData[Samples]:
    """Return one rule's data up to a year, from arrays whose axes are year, any others, rule and one future."""
    return jax.tree.map(lambda array: array[: last_year + 1, ..., position, 0], data)
