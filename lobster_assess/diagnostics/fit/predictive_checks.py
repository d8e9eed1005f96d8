"""Checks that take each draw's fit to the data: posterior predictive checks, leave-one-out and power-scaling."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from lobster_assess.assessment.status_indicators import QUANTILES
from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import LEVEL, Finding, Part, data_name, listed
from lobster_assess.diagnostics.fit.power_scaling import power_scaling
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.inference.mcmc import draw_statistics
from lobster_assess.models.protocol import Replicate
from lobster_assess.stock.schema import TAGS

_MOST_DRAWS = 2000
_MOST_HELD = 20_000_000  # Draws times observations.
_FEWEST_VALUES = 5
_WIDEST = 1.2  # Residuals this much larger than simulated ones are harmless, however significant.
_HIGHEST_K, _EXTREME_K, _NAMED = 0.7, 1.0, 10


def review_predictions(base: BaseCase, draws: xr.Dataset) -> Part:
    model = base.fit.describer.model
    observations, random = base.family.observations(model), random_numbers(base.seed, Stream.PREDICTIVE)
    rows, pointwise = observations.rows, compiled(observations.pointwise)
    most = max(min(_MOST_DRAWS, _MOST_HELD // len(rows)) // draws.sizes["chain"], 10)
    draws = draws.isel(draw=np.linspace(0, draws.sizes["draw"] - 1, min(most, draws.sizes["draw"])).astype(int))
    shape, places = (draws.sizes["chain"], draws.sizes["draw"]), rows.groupby("data_set", sort=False)["at"]
    free = {p.name: draws[p.name].to_numpy() for p in model.parameters if p.free}
    fixed = {p.name: base.fit.values[p.name] for p in model.parameters if not p.free}
    data, gathers = base.fit.describer.density.inputs.data, [(name, at.index, at.to_numpy()) for name, at in places]
    log_likelihood, replicates = np.empty((*shape, len(rows))), []
    for where in np.ndindex(shape):
        values: dict[str, Any] = fixed | {name: own[where] for name, own in free.items()}
        terms, predictions = pointwise(values, data)
        for name, columns, at in gathers:
            log_likelihood[where][columns] = -terms[name][at]
        drawn = observations.replicate(values, predictions, random)
        replicates.append({key: _statistics(own) for key, own in drawn.items()})
    stacked = jax.tree.map(lambda *each: np.stack(each), *replicates)
    checks, points = _checks({key: stacked[key] for key in drawn}), _leave_one_out(rows, log_likelihood)
    tables = {"predictive_checks": checks, "loo": _loo_by_data_set(points), "influential": points.nlargest(_NAMED, "k")}
    if "fit_indices" in base.fit.tables:
        tables["predictive_indices"] = _index_bands(base.fit.tables["fit_indices"], stacked)
    tables["power_scaling"], priors = power_scaling(
        base, draws, {name: log_likelihood[..., columns].sum(-1) for name, columns, _ in gathers}
    )
    return Part([*_check_findings(base, checks), _influence(base, points), *priors], tables)


def _statistics(replicate: Replicate) -> Replicate:
    """The mean absolute residual, and the correlation of each with the next."""

    def both(z: np.ndarray) -> np.ndarray:
        return np.array([abs(z).mean(), z[1:] @ z[:-1] / (z @ z)] if len(z) >= _FEWEST_VALUES else [np.nan] * 2)

    return Replicate(both(replicate.observed), both(replicate.simulated), replicate.values)


def _checks(stacked: dict[tuple[str, str], Replicate]) -> pd.DataFrame:
    rows = []
    for (data_set, group), (observed, simulated, _) in stacked.items():
        usable = ~np.isnan(observed[:, 0])
        names = ("spread",) if data_set == TAGS else ("spread", "autocorrelation")
        for at, name in enumerate(names if usable.mean() > 0.5 else ()):
            real, new = observed[usable, at], simulated[usable, at]
            rows.append((data_set, group, name, real.mean(), new.mean(), (new >= real).mean()))
    return pd.DataFrame(rows, columns=["data_set", "group", "statistic", "observed", "simulated", "p"])


def _check_findings(base: BaseCase, checks: pd.DataFrame) -> Iterator[Finding]:
    harmless = (checks.statistic == "spread") & (checks.observed < _WIDEST * checks.simulated)
    checks = checks.assign(failed=(checks.p < LEVEL / max(len(checks), 1)) & ~harmless)
    for (data_set, group), rows in checks.groupby(["data_set", "group"], sort=False):
        name, failed = data_name(data_set, group), rows.failed.any()
        pairs = [
            f"{row.statistic} {row.observed:z.2f} against {row.simulated:z.2f}"
            for row in (rows[rows.failed] if failed else rows).itertuples()
        ]
        found = (
            f"The residuals of {name} are {'unlike' if failed else 'near enough to'} those of data simulated from "
            "the posterior"
        )
        yield Finding(
            "Posterior predictive",
            name,
            not failed,
            f"{found}: {listed(pairs)}.",
            base.doubting(data_set) if failed else None,
        )


def _index_bands(fitted: pd.DataFrame, stacked: dict[tuple[str, str], Any]) -> pd.DataFrame:
    values = np.concatenate([stacked[series, ""].values for series in fitted.series.unique()], axis=1)
    bands = {name: np.quantile(values, share, axis=0) for name, share in QUANTILES.items()}
    return fitted[["series", "year", "season", "observed"]].assign(**bands)


def _leave_one_out(rows: pd.DataFrame, log_likelihood: np.ndarray) -> pd.DataFrame:
    counts = np.ptp(log_likelihood, axis=(0, 1)) > 1e-9  # A sample with no weight has no likelihood.
    own = log_likelihood[..., counts]
    elpd, k = draw_statistics.leave_one_out(own)
    within = special.logsumexp(own, axis=(0, 1)) - np.log(own[..., 0].size)
    return rows.loc[counts, ["data_set", "observation"]].assign(elpd=elpd, p_loo=within - elpd, k=k)


def _loo_by_data_set(points: pd.DataFrame) -> pd.DataFrame:
    groups = points.assign(high=points.k > _HIGHEST_K).groupby("data_set", sort=False)
    columns = {"n": groups.size(), "elpd": groups.elpd.sum(), "elpd_se": groups.elpd.std() * np.sqrt(groups.size())}
    columns |= {"p_loo": groups.p_loo.sum(), "max_k": groups.k.max(), "high_k": groups.high.sum()}
    return pd.DataFrame(columns).reset_index()


def _influence(base: BaseCase, points: pd.DataFrame) -> Finding:
    high = points[points.k > _HIGHEST_K].sort_values("k", ascending=False)
    if high.empty:
        found = (
            f"No observation sways the posterior alone: the highest Pareto k is {points.k.max():.2f} (any above "
            f"{_HIGHEST_K} would be named)."
        )
        return Finding("Influential observations", "", True, found)
    names = [f"{data_name(row.data_set)} {row.observation} (k = {row.k:.2f})" for row in high.itertuples()]
    fit = base.refitter.attempt(Variant(base.stock, left_out=tuple(high.index)))
    effect = base.effect("Without that data", fit)
    # Among thousands of sound observations, an estimate of k is often a little above the limit by chance.
    if high.k.max() <= _EXTREME_K and effect.matters == "little":
        found = f"The posterior leans on {listed(names)}, but without that data status moves by only {effect.size:.1%}."
        return Finding("Influential observations", "", True, found)
    found = f"The posterior leans hard on {listed(names)}. Check {'them' if len(high) > 1 else 'it'} for errors."
    return Finding("Influential observations", "", False, found, effect)
