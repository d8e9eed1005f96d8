"""What a reader should distrust in a result, and what to try, in plain sentences."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from lobster_assess.assessment.mode_estimate import Estimate
from lobster_assess.assessment.model_families import family_of
from lobster_assess.assessment.posterior_sample import Posterior
from lobster_assess.assessment.status_indicators import unfished_levels
from lobster_assess.inference.mcmc.convergence import MOST_DIVERGENT
from lobster_assess.inference.mcmc.nuts_kernel import MAX_TREE_DEPTH
from lobster_assess.results.layout import Tables
from lobster_assess.results.run_options import Sampling
from lobster_assess.stock.production.stock import ProductionStock
from lobster_assess.stock.stock import BaseStock

_NOTABLE_SHARE = 0.01  # Of draws, for a fault that a few draws in the tails may have without harm.
_VAGUE = 0.5  # A CV of current biomass or of MSY, above which the data say little of it.
_NEARLY_ALL, _UNLIKELY = 0.8, 0.01  # The share of residuals with one sign, and its chance in a sound fit.
_MAIN_INDICATORS = (
    "B_current",
    "B_ref",
    "B_msy",
    "MSY",
    "B_current_over_B_ref",
    "B_current_over_B_msy",
    "B_current_over_B0",
    "SSB_over_SSB0",
)
_OUTLYING, _MANY_OUTLIERS = 3.0, 0.2


def about_mode(estimate: Estimate, stock: BaseStock) -> Iterator[str]:
    if not estimate.mode.converged:
        yield (
            "Not converged: the search stopped short of the mode. Try other initial values, "
            "or fix a parameter that the data cannot tell."
        )
    if estimate.on_bounds:
        yield (
            f"On a bound at the mode, and so without a standard error: {', '.join(estimate.on_bounds)}. "
            "Every other standard error takes that value as known, and so may be far too small. "
            "Check that the bound is meant; if not, widen it, or give a prior."
        )
    if estimate.unidentified:
        yield (
            f"The Hessian is singular: the data and priors do not determine {', '.join(estimate.unidentified)}. "
            "Standard errors are with these held fixed. Fix them, or give them priors."
        )
    if estimate.on_kinks:
        yield (
            f"The mode lies on a kink in {', '.join(estimate.on_kinks)}, as where growth_min_sd starts to act. "
            "Standard errors there may be too small, and other initial values may fit slightly better. Draws are not "
            "affected."
        )
    if "catch_shortfall" not in estimate.values:  # Growth was fitted alone.
        return
    if (binds := estimate.values.catch_shortfall > 0).any():
        most = float(estimate.values.catch_shortfall.max())
        yield (
            f"At the mode, the stock cannot support its catch history: the cap on F binds in {_periods(binds)}, where "
            f"up to {100 * most:.2g}% of a catch is not taken. {_cap_remedy(stock)}"
        )
    if (capped := rests_on_cap(stock, estimate.values.exploitation_rate)).any():
        yield (
            f"At the mode, exploitation is at its cap in {_periods(capped)}. The stock's size and its standard errors "
            "rest on that cap, not on the data. Do not set catches by them."
        )
    if not float(estimate.errors.B_current / estimate.values.B_current) < _VAGUE:
        yield (
            "The data say little of the stock's size: the standard error of B_current is over half of it. Biomass and "
            "yield rest on the bounds and priors."
        )
    if "MSY" in estimate.values and float(estimate.errors.MSY) > _VAGUE * float(estimate.values.MSY):
        yield "The data say little of the stock's productivity: the standard error of MSY is over half of it."
    yield from unfished_levels(estimate.values, stock.open_share)
    if isinstance(stock, ProductionStock):
        yield from _about_outliers(estimate, stock)
    if not estimate.values.get("msy_is_peak", True):
        yield "At the mode, yield has no peak within the fishing mortalities allowed; distrust MSY and B_msy."


def about_residuals(tables: Tables) -> Iterator[str]:
    """Warn of an index that the model misses on the same side in nearly every year of one season."""
    if "fit_indices" not in tables:
        return
    rows = tables["fit_indices"]
    has_seasons = rows.groupby("series").season.nunique() > 1
    for (series, season), residuals in rows.groupby(["series", "season"], sort=False).residual:
        above = int((residuals > 0).sum())
        most, count = max(above, len(residuals) - above), len(residuals)
        if most >= _NEARLY_ALL * count and stats.binomtest(most, count).pvalue < _UNLIKELY:
            when = f" in season {season}" if has_seasons[series] else ""
            suspect = "the seasonal vulnerabilities and size limits" if has_seasons[series] else f"ln_q_{series}"
            yield (
                f"{most} of the {count} values of {series}{when} lie {'above' if most == above else 'below'} the "
                f"model's, so it does not describe them. Check {suspect}, and any bounds."
            )


def modes_outside_intervals(indicators: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a run's main indicators whose mode is outside their posterior's 90% interval."""
    rows = indicators[indicators.name.isin(_MAIN_INDICATORS)]
    margin = 1e-6 * rows["median"].abs()  # For an indicator that is fixed.
    return rows[(rows["mode"] < rows.q05 - margin) | (rows["mode"] > rows.q95 + margin)]


def about_mode_and_draws(indicators: pd.DataFrame) -> Iterator[str]:
    if len(rows := modes_outside_intervals(indicators)):
        shown = [f"{row.name} ({row.mode:.4g}, against {row.q05:.4g} to {row.q95:.4g})" for row in rows.itertuples()]
        yield (
            f"The mode is outside the posterior's 90% interval for {', '.join(shown)}. Rely on the posterior. Figures "
            "of fit and a review's trials are at the mode, and may not be typical of it."
        )


def rests_on_cap(stock: BaseStock, rates: Any) -> Any:
    """Whether each exploitation rate is at a production model's cap, where its penalty starts with a kink."""
    return rates >= (
        0.99 * stock.settings.production.max_exploitation if isinstance(stock, ProductionStock) else np.inf
    )


def _cap_remedy(stock: BaseStock) -> str:
    return f"Check the catches and their units, and the upper bound of {family_of(stock).size_parameter}."


def _about_outliers(estimate: Estimate, stock: ProductionStock) -> Iterator[str]:
    for name, rows in stock.tables["indices"].groupby("series"):
        fit = estimate.predictions[name]
        outlying = np.abs(np.log(rows.value) - fit.log_median) > _OUTLYING * fit.sigma
        if outlying.mean() > _MANY_OUTLIERS:
            yield (
                f"The model misses {outlying.sum()} of the {len(rows)} values of {name} by over {_OUTLYING:g} SDs, "
                "so it does not describe that series. Check its units, and the bounds of its parameters."
            )


def about_convergence(posterior: Posterior, options: Sampling) -> Iterator[str]:
    convergence = posterior.convergence
    if convergence.too_divergent:
        yield (
            f"Not converged: {convergence.divergences} of {convergence.draws} draws diverged, more than "
            f"{MOST_DIVERGENT:.1%}. Try --target-accept {1 - (1 - options.target_accept) / 3:.4g} for shorter steps, "
            "or a prior on a parameter that the data say little about."
        )
    if faults := convergence.mixing_faults:
        drawn = convergence.draws // options.chains
        if options.chains == 1:
            remedy = "Try --chains 4."
        elif options.draws is not None:
            remedy = "Try more --draws, or leave that out to sample until convergence."
        else:
            remedy = f"Try --max-draws {2 * drawn}, which carries this run on, or a prior on the parameter named."
        yield f"Not converged after {drawn} draws a chain: {'; '.join(faults)}. {remedy}"


def about_draws(posterior: Posterior, stock: BaseStock) -> Iterator[str]:
    draws, catch = posterior.draws, stock.settings.projection.size_limited
    binds = draws.catch_shortfall > 0
    if (share := float(binds.any("period").mean())) > 0:
        yield (
            f"The cap on F binds in {100 * share:.2g}% of draws, in {_periods(binds.any(('chain', 'draw')))}. "
            + _cap_remedy(stock)
        )
    if float(draws.B_current.std() / draws.B_current.mean()) > _VAGUE:
        yield "The posterior of B_current has a CV above a half, so its median rests on the bounds and priors."
    if "MSY" in draws and float(draws.MSY.std()) > _VAGUE * float(draws.MSY.mean()):
        yield "The posterior of MSY has a CV above a half, so its median rests on the bounds and priors."
    if "msy_is_peak" in draws and (share := 1 - float(draws.msy_is_peak.mean())) > _NOTABLE_SHARE:
        yield f"In {share:.0%} of draws, yield has no peak within the F allowed; distrust MSY and B_msy."
    taken = posterior.projection.catch_taken.sel(size_limited=catch)
    if (share := float((taken < 0.99 * catch).any("year").mean())) > _NOTABLE_SHARE:
        yield f"In {share:.0%} of draws, the projected catch cannot be taken in full; the projection takes what it can."
    if (share := float((posterior.transitions.steps >= 2**MAX_TREE_DEPTH - 1).mean())) > _NOTABLE_SHARE:
        yield f"{share:.0%} of draws took the longest trajectory allowed. That slows sampling but does not bias it."


def _periods(chosen: xr.DataArray) -> str:
    has_seasons = bool((chosen.period % 1 > 0).any())
    periods = chosen.period[chosen].to_numpy()
    return ", ".join(str(int(period)) + f" season {1 + (period % 1 > 0)}" * has_seasons for period in periods)
