"""Simulates data from the base mode and refits them, to find the bias of estimates and the coverage of intervals."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.cluster_dispatch import spread
from lobster_assess.diagnostics.findings import LEVEL, Effect, Finding, Part
from lobster_assess.diagnostics.refits.refitter import FitError
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.stock.stock import in_order

_COVERAGE = 0.9
_LARGEST_BIAS = 0.1
_MOST_FAILED = 0.1


def _indicators(base: BaseCase) -> list[str]:
    return [*base.status, *(name for name in ("B_ref", "MSY", "U_current") if base.fit.values.get(name, 0) > 0)]


def _refit(base: BaseCase, number: int) -> dict[str, Any] | str:
    """The columns of its estimates, or why there are none."""
    truth = base.fit.values
    names = [*_indicators(base), *(label for label in base.fit.free.labels if label in truth)]
    parameters = {p.name: truth[p.name] for p in base.stock.parameters}
    tables = base.simulator(parameters, random_numbers(base.seed, Stream.CALIBRATION, number))
    stock = replace(base.stock, tables={name: in_order(name, rows) for name, rows in tables.items()})
    if isinstance(fit := base.refitter.attempt(Variant(stock, is_simulation=True)), FitError):
        return str(fit)
    true, found = ([float(own[name]) for name in names] for own in (truth, fit.values))
    return {"replicate": number + 1, "name": names, "truth": true, "estimate": found, "se": fit.errors(names).tolist()}


def review_calibration(base: BaseCase, count: int) -> Part:
    """Intervals are those of `fit`: from the standard errors, and lognormal for an indicator."""
    indicators = _indicators(base)
    if base.client is None:
        found = [
            _refit(base, 0),
            *in_threads(partial(_refit, base), range(1, count)),
        ]  # The first compiles for the rest.
    else:
        found = spread(base, _refit, {f"calibration_{number}": number for number in range(count)})
    causes = Counter(own for own in found if isinstance(own, str))
    part = Part(failures=[f"{times} of {count} simulated data sets: {cause}." for cause, times in causes.items()])
    if causes.total() > _MOST_FAILED * count:
        said = f"{causes.total()} of {count} fits to simulated data failed, so such data may not determine the stock."
        part.findings.append(Finding("Calibration", "refits", False, said))
    if causes.total() > count - 2:
        return part
    rows = pd.concat((pd.DataFrame(own) for own in found if not isinstance(own, str)), ignore_index=True)
    is_indicator = rows.name.isin(indicators)
    on_log_scale = np.log((rows.estimate / rows.truth).where(is_indicator)) * rows.estimate
    rows["z"] = on_log_scale.where(is_indicator, rows.estimate - rows.truth) / rows.se.where(rows.se > 0)
    groups = rows.assign(
        covered=(rows.z.abs() < stats.norm.isf((1 - _COVERAGE) / 2)).where(rows.z.notna()).astype(float)
    ).groupby("name", sort=False)
    columns = {"truth": groups.truth.first(), "mean": groups.estimate.mean(), "mean_se": groups.estimate.sem()}
    table = pd.DataFrame(columns | {"intervals": groups.covered.count(), "coverage": groups.covered.mean()})
    table = table.assign(bias=table["mean"] / table.truth.where(table.truth != 0) - 1)
    part.tables = {"calibration": table.reset_index(), "calibration_fits": rows}
    part.findings += [_finding(name, table.loc[name], len(indicators), name in base.status) for name in indicators]
    return part


def _finding(name: str, row: pd.Series, tests: int, is_status: bool) -> Finding:
    narrow = (
        stats.binom.cdf(round(np.nan_to_num(row.coverage) * row.intervals), row.intervals, _COVERAGE) < LEVEL / tests
    )
    biased = (
        abs(row.bias) > _LARGEST_BIAS and abs(row["mean"] - row.truth) > stats.norm.isf(LEVEL / tests / 2) * row.mean_se
    )
    found = (
        f"In simulated data, {name} has a bias of {row.bias:+.1%}, and {row.coverage:.0%} of {row.intervals:.0f} "
        f"{_COVERAGE:.0%} intervals cover its true value."
    )
    effect = Effect("Corrected for that bias", {name: 1 / (1 + row.bias) - 1})
    fails = narrow or biased
    return Finding("Calibration", name, not fails, found, effect if fails and is_status else None)
