"""The review of MCMC draws: mixing, Monte Carlo error, energy, divergences and the classic tests."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from lobster_assess.assessment.status_indicators import QUANTILES
from lobster_assess.diagnostics.findings import LEVEL, Effect, Finding, Part, listed, status_indicators
from lobster_assess.diagnostics.mcmc import chain_tables, classic_tests
from lobster_assess.diagnostics.mcmc.divergences import review_divergences
from lobster_assess.inference.mcmc import draw_statistics
from lobster_assess.inference.mcmc.convergence import LEAST_ESS, MOST_RHAT
from lobster_assess.inference.mcmc.draw_statistics import Draws

FEWEST_DRAWS = 100  # In a chain, for the classic tests.
_LARGEST_ERROR = 0.1  # Of a quantile, as a share of the width of the 90% interval.
_LEAST_BFMI = 0.3
_MOST_SCALE_REDUCTION = 1.1


def review_chains(
    every: Draws, parameters: Sequence[str], sampler: xr.Dataset | None = None, discarded: Sequence[Draws] = ()
) -> Part:
    """Check the chains. `every` has parameters and indicators, by chain and draw.

    `sampler` is NUTS's record of the same draws, and `discarded` has the draws before each of its restarts.
    """
    draws = {name: own for name, own in every.items() if np.ptp(own) > 1e-10 * np.abs(own).max()}
    table, part = _summary(draws), Part()
    part.tables = {"chain_summary": table.reset_index(names="name")}
    medians = {
        name: np.median(draw_statistics.comparable(draws[name]), axis=1) / table["median"][name] - 1
        for name in status_indicators(draws)
    }
    furthest = {name: float(own[abs(own).argmax()]) for name, own in medians.items()}
    effect = (
        Effect("That may understate it, since it is judged by the chain furthest from the rest", furthest)
        if furthest
        else None
    )
    part.findings += [_mixing(table, effect), _monte_carlo_error(table)]
    if next(iter(draws.values())).shape[1] >= FEWEST_DRAWS:
        part.tables["classic_tests"] = tests = _classic_tests({name: draws[name] for name in table.index})
        together = np.stack([draw_statistics.comparable(draws[name]) for name in parameters if name in draws], axis=-1)
        part.findings.append(_classic_finding(tests, draws, classic_tests.brooks_gelman_together(together), effect))
    else:
        part.notes.append(f"The classic tests of convergence need {FEWEST_DRAWS} draws a chain, and were left out.")
    worst = [name for name in table.index if name in parameters]
    diverging = np.zeros_like(draws[worst[0]], bool) if sampler is None else sampler.diverging.to_numpy()
    part.tables |= chain_tables.of_worst(draws, worst, status_indicators(draws), diverging)
    if sampler is not None:
        part.tables["energy"] = chain_tables.energy(sampler.energy.to_numpy())
        places, divergences = review_divergences(draws, diverging, discarded)
        part.tables["divergences"] = places
        part.findings += [_energy(sampler.energy.to_numpy(), effect), divergences]
    return part


def _summary(draws: Draws) -> pd.DataFrame:
    """Worst first."""
    table = draw_statistics.diagnostics({name: draw_statistics.comparable(own) for name, own in draws.items()})
    for name, share in QUANTILES.items():
        table[name] = [np.quantile(own, share) for own in draws.values()]
        table[f"{name}_mcse"] = draw_statistics.quantile_errors(draws, share)
    by_ess = LEAST_ESS / table[["ess_bulk", "ess_tail"]].min(axis=1, skipna=False)
    by_rhat = ((table.rhat - 1) / (MOST_RHAT - 1)).mask(table.rhat <= MOST_RHAT, 0)  # Within its limit, it is noise.
    strain = np.maximum(by_ess, by_rhat).fillna(np.inf).sort_values(ascending=False, kind="stable")
    return table.assign(mixed=strain <= 1).loc[strain.index]


def _mixing(table: pd.DataFrame, effect: Effect | None) -> Finding:
    figures = (
        f"The largest R-hat is {table.rhat.max():.3f} (limit {MOST_RHAT}), and the smallest ESS is "
        f"{table.ess_bulk.min():.0f} bulk and {table.ess_tail.min():.0f} tail (limit {LEAST_ESS})."
    )
    if table.mixed.all():
        return Finding("Mixing", "", True, figures)
    return Finding(
        "Mixing", "", False, f"The draws have not mixed for {listed(table.index[~table.mixed])}. {figures}", effect
    )


def _monte_carlo_error(table: pd.DataFrame) -> Finding:
    errors = table[[f"{name}_mcse" for name in QUANTILES]].max(axis=1)
    shares = (errors / (table.q95 - table.q05)).fillna(np.inf).sort_values(ascending=False)
    found = (
        f"The error of a reported quantile is at most {shares.iloc[0]:.0%} of the width of its 90% interval "
        f"(limit {_LARGEST_ERROR:.0%}), for {shares.index[0]}."
    )
    changes = {name: float(errors[name] / table["median"][name]) for name in status_indicators(table.index)}
    effect = Effect("With one more Monte Carlo error in its least certain quantile", changes) if changes else None
    passed = shares.iloc[0] <= _LARGEST_ERROR
    return Finding("Monte Carlo error", "", passed, found, None if passed else effect)


def _classic_tests(draws: Draws) -> pd.DataFrame:
    rows = []
    for name, chains in draws.items():
        factor, limit = classic_tests.brooks_gelman(draw_statistics.comparable(chains))
        for number, chain in enumerate(chains, 1):
            row = {"name": name, "chain": number, "geweke_z": classic_tests.geweke(chain)}
            row |= {f"heidelberger_{key}": v for key, v in classic_tests.heidelberger_welch(chain)._asdict().items()}
            row |= {f"raftery_{key}": v for key, v in classic_tests.raftery_lewis(chain)._asdict().items()}
            rows.append(row | {"brooks_gelman": factor, "brooks_gelman_limit": limit})
    tests = pd.DataFrame(rows)
    # Of so many tests, one in twenty fails at 5% by chance. So a chain must fail both, and Geweke's by far.
    drifts = ~(tests.geweke_z.abs() < stats.norm.isf(LEVEL / 2 / len(tests))) & tests.heidelberger_discarded.isna()
    too_short = tests.groupby("name").raftery_needed.transform("median") > next(iter(draws.values())).size
    return tests.assign(drifts=drifts, too_short=too_short, disagrees=tests.brooks_gelman > _MOST_SCALE_REDUCTION)


def _classic_finding(tests: pd.DataFrame, draws: Draws, together: float, effect: Effect | None) -> Finding:
    faults = {
        "disagrees": f"Brooks and Gelman's factor is above {_MOST_SCALE_REDUCTION} for",
        "drifts": "By the tests of Geweke and of Heidelberger and Welch, a chain drifts for",
        "too_short": "By Raftery and Lewis's test, the run is too short for",
    }
    found = [
        f"{text} {listed(tests.name[tests[key]].unique().tolist())}."
        for key, text in faults.items()
        if tests[key].any()
    ]
    figures = (
        f"At 5%, Geweke's test rejects {(tests.geweke_z.abs() > stats.norm.isf(0.025)).mean():.0%} of {len(tests)} "
        f"chains of {len(draws)} quantities. The largest factor of Brooks and Gelman is "
        f"{tests.brooks_gelman.max():.3f}"
        + (f", and that of all parameters together is {together:.2f}." if np.isfinite(together) else ".")
    )
    return Finding("Classic tests of convergence", "", not found, " ".join(found) or figures, effect if found else None)


def _energy(energy: np.ndarray, effect: Effect | None) -> Finding:
    least = draw_statistics.fraction_of_missing_information(energy).min()
    found, passed = f"The lowest BFMI of a chain is {least:.2f} (limit {_LEAST_BFMI}).", least >= _LEAST_BFMI
    return Finding("Energy", "", passed, found + " The tails may be missed." * (not passed), None if passed else effect)
