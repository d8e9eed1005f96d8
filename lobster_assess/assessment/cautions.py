"""What a reader should distrust in a result, and what to try, in plain sentences."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from lobster_assess.assessment.estimate import Estimate
from lobster_assess.assessment.families import family_of
from lobster_assess.assessment.sampling import Posterior
from lobster_assess.inference.convergence import MOST_DIVERGENT
from lobster_assess.inference.kernel import MAX_TREE_DEPTH
from lobster_assess.runs.options import Sampling
from lobster_assess.stock.production.stock import ProductionStock
from lobster_assess.stock.stock import BaseStock

_NOTABLE_SHARE = 0.01  # Of draws, for a fault that a few draws in the tails may have without harm.
_VAGUE = 0.5  # A CV of current biomass, above which the data say little of the stock's size.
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
    if isinstance(stock, ProductionStock):
        yield from _about_outliers(estimate, stock)
    if not estimate.values.get("msy_is_peak", True):
        yield "At the mode, yield has no peak within the fishing mortalities allowed; distrust MSY and B_msy."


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
