"""Fits with the last years' data peeled off: Mohn's rho, and skill in predicting the next year's CPUE."""

import copy
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.assessment.derived_quantities import Describer
from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import Effect, Finding, Part
from lobster_assess.diagnostics.refits.refitter import Fit, FitError
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.diagnostics.sensitivity.peels import FEWEST_YEARS, peels, years_with_data
from lobster_assess.diagnostics.sensitivity.trials import trajectory
from lobster_assess.stock.stock import cpue_series

_LOWEST_RHO, _HIGHEST_RHO = -0.15, 0.2  # The usual rule of thumb for long-lived species.


def review_retrospectives(base: BaseCase, count: int) -> Part:
    stock, part, last = base.stock, Part(), base.stock.settings.years.last
    rows = base.family.observations(base.fit.describer.model).rows
    wanted = list(peels(stock, rows, count))
    years = [peel.variant.last_year or last for peel in wanted]
    if len(wanted) < count:
        part.notes.append(
            f"Only {len(wanted)} of {count} retrospectives were made, as each keeps {FEWEST_YEARS} years of data."
        )
    if wanted and (last_data_year := years_with_data(stock, rows)[-1]) < last:
        part.notes.append(
            f"Nothing measures the stock after {last_data_year}, so the retrospectives start from there. They do not "
            "test the years since."
        )
    part.notes += [note for peel in wanted for note in peel.notes]
    if undated := rows.year.isna().sum():
        part.notes.append(f"{undated:,} tag records have no date, so they stay in every retrospective.")
    found = in_threads(lambda peel: base.refitter.attempt(peel.variant), wanted)
    part.failures = [
        f"The retrospective to {y}: {fit}." for y, fit in zip(years, found, strict=True) if isinstance(fit, FitError)
    ]
    fits = {year: fit for year, fit in zip(years, found, strict=True) if isinstance(fit, Fit)}
    part.notes += [note for year, fit in fits.items() for note in base.doubts(f"The retrospective to {year}", fit)]
    if not fits:
        return part
    paths = [
        trajectory(base, fit).query("year <= @end + 1").assign(last_year=end)
        for end, fit in ({last: base.fit} | fits).items()
    ]
    ends, hindcasts = _ends(base, fits), _hindcasts(base, fits)
    part.tables = {
        "retrospectives": pd.concat(paths).drop(columns="relative"),
        "mohns_rho": ends,
        "hindcasts": hindcasts,
    }
    part.findings = [_rho(ends[ends.name == "vulnerable_biomass"]), *_skill(base, hindcasts)]
    return part


def _base_as_measured_in(base: BaseCase, peel: Variant) -> Mapping[str, np.ndarray]:
    """Return the base case's outputs, with vulnerable biomass under the last selectivity that the peel has."""
    if peel.last_epoch is None:
        return base.fit.values
    model = copy.copy(base.fit.describer.model)
    model.data = model.data.measured_in_epoch(peel.last_epoch)
    return Describer(model, like=base.fit.describer, whole=True).at(base.fit.free.whole(base.fit.mode.x))[0]


def _ends(base: BaseCase, fits: Mapping[int, Fit]) -> pd.DataFrame:
    """Each peel's estimate for the start of the year after its last, beside the base case's for that year."""
    rows = []
    base_values = {year: _base_as_measured_in(base, fit.variant) for year, fit in fits.items()}
    for name in (name for name in ("vulnerable_biomass", "spawning_biomass") if name in base.fit.values):
        for year, fit in fits.items():
            peeled, full = (
                values[name][year + 1 - base.stock.settings.years.first] for values in (fit.values, base_values[year])
            )
            rows.append((name, year, peeled, full, peeled / full - 1))
    table = pd.DataFrame(rows, columns=["name", "last_year", "peeled", "base", "difference"])
    return table.assign(rho=table.groupby("name").difference.transform("mean"))


def _rho(rows: pd.DataFrame) -> Finding:
    rho = rows.rho.iloc[0]
    found = (
        f"Over {len(rows)} peels, the latest vulnerable biomass was on average {abs(rho):.1%} "
        f"{'above' if rho > 0 else 'below'} what later data showed. Mohn's rho is {rho:z.2f} (limits {_LOWEST_RHO} and "
        f"{_HIGHEST_RHO})."
    )
    if _LOWEST_RHO <= rho <= _HIGHEST_RHO:
        return Finding("Retrospective pattern", "", True, found)
    effect = Effect("If today's estimate is revised in the same way", {"B_current": 1 / (1 + rho) - 1})
    return Finding("Retrospective pattern", "", False, found, effect)


def _hindcasts(base: BaseCase, fits: Mapping[int, Fit]) -> pd.DataFrame:
    """Each peel's prediction for the next year, given its catch. The naive one is that season's last value."""
    parts = []
    for year, fit in fits.items() if cpue_series(base.stock) else ():
        rows = fit.tables["fit_indices"]
        rows = rows[rows.series.isin(cpue_series(base.stock))]
        rows = rows.assign(naive=rows.groupby(["series", "season"])["observed"].shift())
        parts.append(rows[rows.year == year + 1].dropna())
    columns = ["series", "year", "season", "observed", "predicted", "naive"]
    return pd.concat(parts)[columns].sort_values(columns[:3]) if parts else pd.DataFrame(columns=columns)


def _skill(base: BaseCase, hindcasts: pd.DataFrame) -> Iterator[Finding]:
    """So few predictions often give a MASE above 1 by chance, so it must also pass a paired test at 5%."""
    for series, rows in hindcasts.groupby("series"):
        model, naive = (np.abs(np.log(rows.observed / rows[name])) for name in ("predicted", "naive"))
        if len(rows) < FEWEST_YEARS or not naive.any():
            continue
        mase, failed = model.mean() / naive.mean(), stats.ttest_rel(model, naive, alternative="greater").pvalue < 0.05
        verdict = "clearly worse than" if failed else "better than" if mase < 1 else "no better than"
        found = (
            f"A year ahead, the model predicts {series} {verdict} last year's value does: its MASE is {mase:.2f}, "
            f"from {len(rows)} values."
        )
        bias = np.exp(np.log(rows.observed / rows.predicted).mean()) - 1
        effect = Effect("If biomass is out by as much as those predictions were", {"B_current": bias})
        yield Finding("Hindcast skill", series, not failed, found, effect if failed else None)
