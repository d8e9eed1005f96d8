"""The review of MCMC chains: mixing, Monte Carlo error, the classic tests, energy and divergences.

Rank-normalised R-hat, bulk and tail effective sample size (ESS), and the Monte Carlo errors of quantiles are those of
Vehtari et al. (2021), Bayesian Analysis 16: 667-718. The Bayesian fraction of missing information (BFMI) is that of
Betancourt (2016), arXiv:1604.00695.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Float

from lobster_assess.assessment.quantiles import QUANTILES
from lobster_assess.diagnostics.findings import Effect, Finding, ReviewPart
from lobster_assess.diagnostics.followed_quantities import status_indicator_names
from lobster_assess.diagnostics.mcmc.chain_tables import energy_histograms, trace_tables
from lobster_assess.diagnostics.mcmc.classic_check import check_classic_tests, classic_test_table
from lobster_assess.diagnostics.mcmc.divergences import review_divergences
from lobster_assess.diagnostics.mcmc.draw_tables import varies
from lobster_assess.diagnostics.wording import join_names
from lobster_assess.inference.mcmc import draw_statistics
from lobster_assess.inference.mcmc.convergence import LEAST_ESS, MOST_RHAT
from lobster_assess.inference.mcmc.draw_statistics import Draws

_FEWEST_DRAWS_FOR_CLASSIC_TESTS = 100  # In each chain.
_LARGEST_QUANTILE_ERROR = 0.1  # As a share of the width of the 90% interval.
_LOWEST_BFMI = 0.3


def review_chains(
    all_draws: Draws, parameters: Sequence[str], sampler: xr.Dataset | None = None, discarded: Sequence[Draws] = ()
) -> ReviewPart:
    """Check whether MCMC chains have converged.

    Parameters
    ----------
    all_draws
        The draws of parameters and indicators, with the axes chain and draw. Any that are constant are ignored.
    parameters
        Which of those are parameters.
    sampler
        NUTS's record of the same draws, with `energy` and `diverging`. None for another program's draws.
    discarded
        The draws from before each restart of the sampler, each with `diverging`.

    Returns
    -------
    ReviewPart
        A finding for each check, and the tables behind the figures of chains.
    """
    draws = {name: chains for name, chains in all_draws.items() if varies(chains)}
    chain_count, draw_count = next(iter(draws.values())).shape
    summary = _summarise_chains(draws)
    effect = _effect_of_furthest_chain(draws, summary)
    part = ReviewPart(
        findings=[_check_mixing(summary, effect), _check_monte_carlo_error(summary)],
        tables={"chain_summary": summary.reset_index(names="name")},
    )

    if draw_count >= _FEWEST_DRAWS_FOR_CLASSIC_TESTS:
        tests = classic_test_table({name: draws[name] for name in summary.index})
        part.tables["classic_tests"] = tests
        part.findings.append(check_classic_tests(tests, draws, parameters, effect))
    else:
        part.notes.append(
            f"The classic tests of convergence need {_FEWEST_DRAWS_FOR_CLASSIC_TESTS} draws a chain, and were left out."
        )

    diverging = np.zeros((chain_count, draw_count), bool) if sampler is None else sampler.diverging.to_numpy()
    worst_first = [name for name in summary.index if name in parameters]
    part.tables |= trace_tables(draws, worst_first, status_indicator_names(draws), diverging)

    if sampler is not None:
        energy = sampler.energy.to_numpy()
        divergences = review_divergences(draws, diverging, discarded)
        part.tables["energy"] = energy_histograms(energy)
        part.tables["divergences"] = divergences.locations
        part.findings += [_check_energy(energy, effect), divergences.finding]
    return part


def _summarise_chains(draws: Draws) -> pd.DataFrame:
    """Return each quantity's R-hat, ESS, quantiles and Monte Carlo errors, with the one that mixed worst first."""
    table = draw_statistics.diagnostics({name: draw_statistics.comparable(chains) for name, chains in draws.items()})
    for column, probability in QUANTILES.items():
        table[column] = [np.quantile(chains, probability) for chains in draws.values()]
        table[f"{column}_mcse"] = draw_statistics.quantile_errors(draws, probability)

    # Each severity is 1 at the statistic's limit. R-hat within its limit is noise, so it does not affect the order.
    ess_severity = LEAST_ESS / table[["ess_bulk", "ess_tail"]].min(axis=1, skipna=False)
    rhat_severity = ((table.rhat - 1) / (MOST_RHAT - 1)).mask(table.rhat <= MOST_RHAT, 0)
    severity = np.maximum(ess_severity, rhat_severity).fillna(np.inf).sort_values(ascending=False, kind="stable")
    return table.assign(mixed=severity <= 1).loc[severity.index]


def _effect_of_furthest_chain(draws: Draws, summary: pd.DataFrame) -> Effect | None:
    """Return how far stock status would move if one chain alone were right, or None if the draws have no status."""
    changes = {}
    for name in status_indicator_names(draws):
        chain_medians = np.median(draw_statistics.comparable(draws[name]), axis=1)
        differences = chain_medians / summary["median"][name] - 1
        changes[name] = float(differences[abs(differences).argmax()])
    if not changes:
        return None
    return Effect("That may understate it, since it is judged by the chain furthest from the rest", changes)


def _check_mixing(summary: pd.DataFrame, effect: Effect | None) -> Finding:
    """Return whether every quantity's R-hat and ESS are within their limits."""
    figures = (
        f"The largest R-hat is {summary.rhat.max():.3f} (limit {MOST_RHAT}), and the smallest ESS is "
        f"{summary.ess_bulk.min():.0f} bulk and {summary.ess_tail.min():.0f} tail (limit {LEAST_ESS})."
    )
    if summary.mixed.all():
        return Finding(check="Mixing", passed=True, text=figures)
    text = f"The draws have not mixed for {join_names(summary.index[~summary.mixed])}. {figures}"
    return Finding(check="Mixing", passed=False, text=text, effect=effect)


def _check_monte_carlo_error(summary: pd.DataFrame) -> Finding:
    """Return whether the Monte Carlo error of every reported quantile is small beside its 90% interval."""
    errors = summary[[f"{column}_mcse" for column in QUANTILES]].max(axis=1)
    relative_errors = (errors / (summary.q95 - summary.q05)).fillna(np.inf).sort_values(ascending=False)
    largest = relative_errors.iloc[0]
    passed = bool(largest <= _LARGEST_QUANTILE_ERROR)
    text = (
        f"The error of a reported quantile is at most {largest:.0%} of the width of its 90% interval "
        f"(limit {_LARGEST_QUANTILE_ERROR:.0%}), for {relative_errors.index[0]}."
    )
    changes = {name: float(errors[name] / summary["median"][name]) for name in status_indicator_names(summary.index)}
    effect = None
    if changes and not passed:
        effect = Effect("With one more Monte Carlo error in its least certain quantile", changes)
    return Finding(check="Monte Carlo error", passed=passed, text=text, effect=effect)


def _check_energy(energy: Float[np.ndarray, "chain draw"], effect: Effect | None) -> Finding:
    """Return whether each chain moves freely enough between levels of energy to reach the tails of the posterior."""
    lowest = draw_statistics.fraction_of_missing_information(energy).min()
    text = f"The lowest BFMI of a chain is {lowest:.2f} (limit {_LOWEST_BFMI})."
    if lowest >= _LOWEST_BFMI:
        return Finding(check="Energy", passed=True, text=text)
    return Finding(check="Energy", passed=False, text=f"{text} The tails may be missed.", effect=effect)
