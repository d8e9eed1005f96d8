"""The warnings of a fit or a run: what a reader should distrust, and what to try, in plain sentences."""

from collections.abc import Iterator
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from lobster_assess.assessment.decision_table import TAKEN_IN_FULL
from lobster_assess.assessment.mode_estimate import ModeEstimate
from lobster_assess.assessment.model_families import family_of
from lobster_assess.assessment.posterior_sample import PosteriorSample
from lobster_assess.assessment.status_indicators import unfished_level_warnings
from lobster_assess.assessment.tables import years_and_seasons
from lobster_assess.compute.arrays import Array
from lobster_assess.inference.mcmc.convergence import MOST_DIVERGENT
from lobster_assess.inference.mcmc.nuts_kernel import MAX_TREE_DEPTH
from lobster_assess.results.layout import Tables
from lobster_assess.results.run_options import Sampling
from lobster_assess.stock.base_stock import BaseStock

Rates = TypeVar("Rates", Array, xr.DataArray)

_NOTABLE_SHARE = 0.01  # Of draws, for a fault that a few draws in the tails may have without harm.
_HIGH_CV = 0.5  # Of current biomass or of MSY. Above it, the data say little of the quantity.
_NEAR_CAP = 0.99  # An exploitation rate of this share of the cap counts as on it.
_NEARLY_ALL = 0.8  # The share of a season's residuals that must have one sign, for a warning.
_SIGN_TEST_LEVEL = 0.01  # That share must also be this unlikely in a sound fit.
_INTERVAL_TOLERANCE = 1e-6  # As a share of the median. An indicator that is fixed has an interval of no width.
_MAIN_INDICATORS = (
    "B_current",
    "B_ref",
    "B_msy",
    "MSY",
    "B_current_over_B_ref",
    "B_current_over_B_msy",
    "B_current_over_B0",
    "SSB_over_SSB0",
    "OFL",
)


def mode_warnings(estimate: ModeEstimate, stock: BaseStock) -> Iterator[str]:
    """Yield the warnings about the search for the mode, and about the stock there."""
    yield from _search_warnings(estimate)
    if "catch_shortfall" not in estimate.values:  # Growth was fitted alone.
        return
    yield from _cap_warnings(estimate, stock)
    yield from _precision_warnings(estimate)
    if "OFL" not in estimate.values:  # With a control rule, status is judged against neither unfished level.
        yield from unfished_level_warnings(estimate.values, stock.open_share)
    yield from family_of(stock).fit_warnings(stock, estimate.predictions)
    if not estimate.values.get("msy_is_peak", True):
        yield f"At the mode, {_unreached_target(estimate.values, 'fishing mortalities')}"


def _unreached_target(outputs: xr.Dataset, rates: str) -> str:
    """Return the end of a sentence which says that no F gives the stock's target, and what to distrust."""
    if "MSY" in outputs:
        return f"yield has no peak within the {rates} allowed; distrust MSY and B_msy."
    return f"the target for spawning biomass is not reached within the {rates} allowed; distrust F_msy and the OFL."


def _search_warnings(estimate: ModeEstimate) -> Iterator[str]:
    """Yield a warning if the search stopped short, or ended on a bound, a level ridge or a kink."""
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


def _cap_warnings(estimate: ModeEstimate, stock: BaseStock) -> Iterator[str]:
    """Yield a warning if fishing reaches its cap at the mode, whether or not some catch then goes untaken."""
    shortfall = estimate.values.catch_shortfall
    falls_short = shortfall > 0
    if falls_short.any():
        yield (
            "At the mode, the stock cannot support its catch history: the cap on F binds in "
            f"{_list_periods(falls_short)}, where up to {100 * float(shortfall.max()):.2g}% of a catch is not taken. "
            f"{_cap_remedy(stock)}"
        )
    is_on_cap = rests_on_cap(stock, estimate.values.exploitation_rate)
    if is_on_cap.any():
        yield (
            f"At the mode, exploitation is at its cap in {_list_periods(is_on_cap)}. The stock's size and its standard "
            "errors rest on that cap, not on the data. Do not set catches by them."
        )


def rests_on_cap(stock: BaseStock, rates: Rates) -> Rates:
    """Return whether each exploitation rate is at the model's cap, where its catch penalty starts with a kink."""
    return rates >= _NEAR_CAP * family_of(stock).exploitation_cap(stock)


def _cap_remedy(stock: BaseStock) -> str:
    return f"Check the catches and their units, and the upper bound of {family_of(stock).size_parameter}."


def _precision_warnings(estimate: ModeEstimate) -> Iterator[str]:
    """Yield a warning if current biomass or MSY has a large standard error."""
    biomass_cv = float(estimate.errors.B_current / estimate.values.B_current)
    if np.isnan(biomass_cv) or biomass_cv >= _HIGH_CV:
        yield (
            "The data say little of the stock's size: the standard error of B_current is over half of it. Biomass and "
            "yield rest on the bounds and priors."
        )
    if "MSY" in estimate.values and float(estimate.errors.MSY) > _HIGH_CV * float(estimate.values.MSY):
        yield "The data say little of the stock's productivity: the standard error of MSY is over half of it."


def residual_warnings(tables: Tables) -> Iterator[str]:
    """Yield a warning for each index that the model misses on the same side in nearly every year of one season."""
    if "fit_indices" not in tables:
        return
    rows = tables["fit_indices"]
    has_seasons = rows.groupby("series").season.nunique() > 1
    for (series, season), residuals in rows.groupby(["series", "season"], sort=False).residual:
        count = len(residuals)
        above = int((residuals > 0).sum())
        majority = max(above, count - above)
        if majority < _NEARLY_ALL * count or stats.binomtest(majority, count).pvalue >= _SIGN_TEST_LEVEL:
            continue
        side = "above" if majority == above else "below"
        when = f" in season {season}" if has_seasons[series] else ""
        suspect = "the seasonal vulnerabilities and size limits" if has_seasons[series] else f"ln_q_{series}"
        yield (
            f"{majority} of the {count} values of {series}{when} lie {side} the model's, so it does not describe them. "
            f"Check {suspect}, and any bounds."
        )


def atypical_mode_warnings(indicators: pd.DataFrame) -> Iterator[str]:
    """Yield a warning if the mode of a main indicator is outside its 90% interval, given a run's indicator table."""
    rows = indicators[indicators.name.isin(_MAIN_INDICATORS)]
    tolerance = _INTERVAL_TOLERANCE * rows["median"].abs()
    outside = rows[(rows["mode"] < rows.q05 - tolerance) | (rows["mode"] > rows.q95 + tolerance)]
    if outside.empty:
        return
    shown = [f"{row.name} ({row.mode:.4g}, against {row.q05:.4g} to {row.q95:.4g})" for row in outside.itertuples()]
    yield (
        f"The mode is outside the posterior's 90% interval for {', '.join(shown)}. Rely on the posterior. Figures "
        "of fit and a review's trials are at the mode, and may not be typical of it."
    )


def convergence_warnings(posterior: PosteriorSample, options: Sampling) -> Iterator[str]:
    """Yield a warning if too many draws diverged, and another if the chains have not mixed, each with a remedy."""
    convergence = posterior.convergence
    if convergence.too_divergent:
        higher_target = 1 - (1 - options.target_accept) / 3
        yield (
            f"Not converged: {convergence.divergences} of {convergence.draws} draws diverged, more than "
            f"{MOST_DIVERGENT:.1%}. Try --target-accept {higher_target:.4g} for shorter steps, "
            "or a prior on a parameter that the data say little about."
        )
    if faults := convergence.mixing_faults:
        length = convergence.draws // options.chains
        if options.chains == 1:
            remedy = "Try --chains 4."
        elif options.draws is not None:
            remedy = "Try more --draws, or leave that out to sample until convergence."
        else:
            remedy = f"Try --max-draws {2 * length}, which carries this run on, or a prior on the parameter named."
        yield f"Not converged after {length} draws a chain: {'; '.join(faults)}. {remedy}"


def posterior_warnings(posterior: PosteriorSample, stock: BaseStock) -> Iterator[str]:
    """Yield the warnings about the stock in the posterior draws, about its projection, and about slow sampling."""
    draws = posterior.draws
    falls_short = draws.catch_shortfall > 0
    share_capped = float(falls_short.any("period").mean())
    if share_capped > 0:
        periods = _list_periods(falls_short.any(("chain", "draw")))
        yield f"The cap on F binds in {100 * share_capped:.2g}% of draws, in {periods}. {_cap_remedy(stock)}"

    if float(draws.B_current.std() / draws.B_current.mean()) > _HIGH_CV:
        yield "The posterior of B_current has a CV above a half, so its median rests on the bounds and priors."
    if "MSY" in draws and float(draws.MSY.std()) > _HIGH_CV * float(draws.MSY.mean()):
        yield "The posterior of MSY has a CV above a half, so its median rests on the bounds and priors."

    share_without_peak = 1 - float(draws.msy_is_peak.mean()) if "msy_is_peak" in draws else 0.0
    if share_without_peak > _NOTABLE_SHARE:
        yield f"In {share_without_peak:.0%} of draws, {_unreached_target(draws, 'F')}"

    catch = stock.projected_catches.limited
    taken = posterior.projection.catch_taken.sel(size_limited=catch)
    share_not_taken = float((taken < TAKEN_IN_FULL * catch).any("year").mean())
    if share_not_taken > _NOTABLE_SHARE:
        yield (
            f"In {share_not_taken:.0%} of draws, the projected catch cannot be taken in full; the projection takes "
            "what it can."
        )

    share_at_max_depth = float((posterior.transitions.steps >= 2**MAX_TREE_DEPTH - 1).mean())
    if share_at_max_depth > _NOTABLE_SHARE:
        yield (
            f"{share_at_max_depth:.0%} of draws took the longest trajectory allowed. That slows sampling but does not "
            "bias it."
        )


def _list_periods(is_chosen: xr.DataArray) -> str:
    """Return the chosen periods in words, such as "2003 season 2, 2004 season 1"."""
    periods = years_and_seasons(is_chosen.period.to_numpy())
    has_seasons = periods.season.max() > 1
    chosen = periods[is_chosen.to_numpy()].itertuples()
    return ", ".join(f"{period.year} season {period.season}" if has_seasons else str(period.year) for period in chosen)
