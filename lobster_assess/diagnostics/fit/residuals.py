"""The review of residuals at the mode: their spread, their runs, and their patterns by year, size and sex."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.diagnostics.base_case import BaseCase
from lobster_assess.diagnostics.findings import LEVEL, Finding, Part, data_name, listed
from lobster_assess.diagnostics.fit import residual_statistics as statistics
from lobster_assess.diagnostics.refits.variants import setting
from lobster_assess.stock.schema import LENGTHS, TAGS

_LARGEST_SDNR = 1.25  # With thousands of tags, a smaller excess is significant and yet harmless.
_FEWEST_IN_RUNS, _FEWEST_IN_BAND = 8, 3
_LARGEST_BIAS = 0.25  # Of the mean residual at one size, likewise.
_QQ_POINTS, _SIZE_CLASSES = 200, 20
_COLUMNS = ["data_set", "group", "year", "season", "size", "residual"]
_SHARES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


def review_residuals(base: BaseCase) -> Part:
    rows, spread = _residuals(base), statistics.by_data_set(base.fit.tables)
    table = pd.DataFrame(
        {"data_set": name, "n": len(own), "mean": own.mean(), "sdnr": statistics.sdnr(own), "mar": statistics.mar(own)}
        for name, own in spread.items()
    )
    runs = pd.DataFrame(_runs(base), columns=["data_set", "group", "n", "runs", "expected", "p"])
    tables = {"residuals": rows, "residual_spread": table, "runs_tests": runs}
    tables |= {"residual_bands": _bands(rows), "residual_quantiles": _against_normal(rows)}
    lengths = rows[rows.data_set == LENGTHS]
    return Part([*_spread_findings(base, spread), *_runs_findings(base, runs), *_size_findings(base, lengths)], tables)


def _has_independent_cells(base: BaseCase) -> bool:
    return bool(setting(base.stock, "length_frequencies.likelihood") == "normal")


def _residuals(base: BaseCase) -> pd.DataFrame:
    tables, parts = base.fit.tables, []
    if "fit_indices" in tables:
        parts.append(tables["fit_indices"].rename(columns={"series": "data_set"}).assign(group=""))
    if "fit_tags" in tables:
        years = base.family.observations(base.fit.describer.model).rows.query("data_set == @TAGS").year.to_numpy()
        rows = tables["fit_tags"].rename(columns={"sex": "group", "release_size": "size"})
        parts.append(rows.assign(data_set=TAGS, year=years))
    if "fit_lengths" in tables:
        cells = tables["fit_lengths"].query("n > 0")
        if not _has_independent_cells(base):
            cells = statistics.one_step_ahead(cells, random_numbers(base.seed, Stream.COMPOSITIONS))
        parts.append(cells.rename(columns={"sex": "group"}).assign(data_set=LENGTHS))
    return pd.concat(parts, ignore_index=True).reindex(columns=_COLUMNS)


def _bands(rows: pd.DataFrame) -> pd.DataFrame:
    """Quantiles of the residuals of each sex in each year, and at each size."""
    rows, parts = rows[rows.group != ""], []
    sizes = rows["size"].astype(float)
    width = max(np.ceil((sizes.max() - sizes.min()) / _SIZE_CLASSES), 1) if len(rows) else 1
    rows = rows.assign(size=sizes.mask(rows.data_set == TAGS, (sizes // width + 0.5) * width))
    for by in ("year", "size"):
        groups = rows.rename(columns={by: "at"}).groupby(["data_set", "group", "at"]).residual
        columns = {"n": groups.size(), **{name: groups.quantile(share) for name, share in _SHARES.items()}}
        parts.append(pd.DataFrame(columns).reset_index().assign(by=by))
    return pd.concat(parts).query("n >= @_FEWEST_IN_BAND")


def _against_normal(rows: pd.DataFrame) -> pd.DataFrame:
    """Ordered residuals, beside the 95% range of each if they were standard normal."""
    parts = []
    for (data_set, group), own in rows.groupby(["data_set", "group"], sort=False):
        n = len(own)
        evenly = stats.norm.cdf(stats.norm.isf(0.5 / n) * np.linspace(-1, 1, _QQ_POINTS))
        at = np.arange(n) if n <= _QQ_POINTS else np.unique((evenly * n).astype(int))
        low, middle, high = stats.norm.ppf(stats.beta.ppf([[0.025], [0.5], [0.975]], at + 1, n - at))
        columns = {"expected": middle, "lower": low, "upper": high, "residual": np.sort(own.residual)[at]}
        parts.append(pd.DataFrame({"data_set": data_set, "group": group, **columns}))
    return pd.concat(parts)


def _spread_findings(base: BaseCase, spread: dict[str, pd.Series]) -> Iterator[Finding]:
    """Not of length samples, whose Pearson residuals have long tails. Their weights are judged by mean size."""
    judged = {name: own for name, own in spread.items() if name not in (LENGTHS, statistics.SEX_RATIO) and len(own) > 2}
    for name, own in judged.items():
        failed = statistics.sdnr(own) > _LARGEST_SDNR and statistics.chance_of_spread(own) < LEVEL / len(judged)
        found = (
            f"The residuals of {name} have an SDNR of {statistics.sdnr(own):.2f} and an MAR of "
            f"{statistics.mar(own):.2f}."
        )
        found += " They should be near 1 and 0.67, so it has outliers or too much weight." * bool(failed)
        yield Finding("Spread of residuals", name, not failed, found, base.doubting(name) if failed else None)


def _runs(base: BaseCase) -> Iterator[tuple]:
    tables, series = base.fit.tables, dict[tuple[str, str], pd.Series]()
    if "fit_indices" in tables:
        series |= {(name, ""): rows.residual for name, rows in tables["fit_indices"].groupby("series", sort=False)}
    if "fit_mean_lengths" in tables:
        for sex, rows in statistics.of_mean_sizes(tables).groupby("sex", sort=False):
            series[LENGTHS, sex] = rows.groupby(["year", "season"]).residual.mean()
    for (data_set, group), own in series.items():
        if len(own) >= _FEWEST_IN_RUNS:
            yield data_set, group, len(own), *statistics.runs_test(own.to_numpy())


def _runs_findings(base: BaseCase, runs: pd.DataFrame) -> Iterator[Finding]:
    for row in runs.itertuples():
        failed, name = row.p < LEVEL / len(runs), data_name(row.data_set, row.group)
        found = (
            f"The residuals of {name} fall in {row.runs} runs, where chance gives about {row.expected:.0f} (p = "
            f"{row.p:.1g}; limit {LEVEL / len(runs):.2g})."
        )
        found += " The model misses a trend in them." * bool(failed)
        yield Finding("Runs of residuals", name, not failed, found, base.doubting(row.data_set) if failed else None)


def _size_findings(base: BaseCase, rows: pd.DataFrame) -> Iterator[Finding]:
    for sex, own in rows.groupby("group", sort=False):
        kind = "standardised" if _has_independent_cells(base) else "one-step-ahead"
        by_size = own.groupby("size").residual.agg(["mean", "size"])
        unlikely = (
            2 * stats.norm.sf(by_size["mean"].abs() * np.sqrt(by_size["size"]))
            < LEVEL / len(by_size) / rows.group.nunique()
        )
        biased = [f"{size:g}" for size in by_size.index[unlikely & (by_size["mean"].abs() > _LARGEST_BIAS)]]
        too_wide = own.residual.std() > _LARGEST_SDNR and statistics.chance_of_spread(own.residual) < LEVEL
        name, failed = data_name(LENGTHS, sex), bool(biased or too_wide)
        found = f"The {kind} residuals of {name} have an SD of {own.residual.std():.2f}"
        found += ", which is too large" * bool(too_wide)
        found += (
            f". They are off centre at {listed(biased)} mm, which points to selectivity or growth." if biased else "."
        )
        yield Finding("Residuals by size", name, not failed, found, base.doubting(LENGTHS) if failed else None)
