"""Statistics of standardised residuals."""

import math

import numpy as np
import pandas as pd
from scipy import stats

from lobster_assess.results.layout import Tables
from lobster_assess.stock.schema import LENGTHS, TAGS
from lobster_assess.stock.tables.layouts import SAMPLE_KEY

SEX_RATIO = "sex_ratio"


def by_data_set(tables: Tables) -> dict[str, pd.Series]:
    """From a model's tables of fit. Those of length samples are the Pearson residuals of their cells."""
    found = (
        {name: rows.residual for name, rows in tables["fit_indices"].groupby("series", sort=False)}
        if "fit_indices" in tables
        else {}
    )
    if "fit_tags" in tables:
        found[TAGS] = tables["fit_tags"].residual
    for name, table in ((LENGTHS, "fit_lengths"), (SEX_RATIO, "fit_sex_ratio")):
        if table in tables:
            found[name] = tables[table].query("n > 0").residual
    return found


def of_mean_sizes(tables: Tables) -> pd.DataFrame:
    """Francis's: each sample's mean size less its prediction, over the standard error at its effective size."""
    rows = tables["fit_mean_lengths"].query("se > 0")
    return rows.assign(residual=(rows.observed - rows.predicted) / rows.se)


def sdnr(residuals: pd.Series) -> float:
    """With the divisor n, as New Zealand's assessments have it."""
    return residuals.std(ddof=0)


def mar(residuals: pd.Series) -> float:
    """The median absolute residual. Of an even number it is the lower middle one, likewise."""
    return residuals.abs().quantile(0.5, interpolation="lower")


def chance_of_spread(residuals: pd.Series) -> float:
    """That standard normal residuals would have so large an SD."""
    return stats.chi2.sf(residuals.var() * (len(residuals) - 1), len(residuals) - 1)


def runs_test(residuals: np.ndarray) -> tuple[int, float, float]:
    """Wald and Wolfowitz's: the runs on one side of 0, the number expected, and the exact chance of so few."""
    above = residuals > 0
    runs, a, b = 1 + int(np.count_nonzero(np.diff(above))), int(above.sum()), int((~above).sum())
    if not (a and b):
        return runs, (a + b + 1) / 2, 2.0 ** (1 - a - b)

    def orders(first: int, second: int) -> int:
        return math.comb(a - 1, first - 1) * math.comb(b - 1, second - 1)

    ways = sum(orders(k // 2, k - k // 2) + orders(k - k // 2, k // 2) for k in range(2, runs + 1))
    return runs, 1 + 2 * a * b / (a + b), ways / math.comb(a + b, a)


def one_step_ahead(cells: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Residuals of a multinomial's cells that are independent and standard normal if the model is right.

    Each cell is binomial given those before it, and its residual is a random quantile of that. Shares become counts at
    the effective sample size, by rounding their running total at random. A cell that has no animals left to fall in it,
    or that is the last, has no residual.
    """
    parts = []
    for _, rows in cells.query("n >= 1").groupby([*SAMPLE_KEY, "sex"], sort=False):
        n, predicted = round(rows.n.iloc[0]), rows.predicted.to_numpy()
        so_far = np.floor(n * rows.observed.cumsum().to_numpy() + random.uniform(0.001, 0.999)).clip(max=n)
        counts = np.diff(so_far, prepend=0)
        left, chance = n - so_far + counts, predicted / np.cumsum(predicted[::-1])[::-1].clip(min=1e-300)
        share = stats.binom.cdf(counts - 1, left, chance) + random.random(len(rows)) * stats.binom.pmf(
            counts, left, chance
        )
        parts.append(
            rows.assign(residual=stats.norm.ppf(share.clip(1e-12, 1 - 1e-12)))[left > 0].drop(
                rows.index[-1], errors="ignore"
            )
        )
    return pd.concat(parts) if parts else cells[:0]
