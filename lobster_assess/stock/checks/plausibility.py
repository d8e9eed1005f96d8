"""Warnings about the catches and indices of any stock, which can be fitted but may not be what was meant."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from lobster_assess.io.tables.table import Table
from lobster_assess.stock.checks.outliers import outlying_catch_warnings, outlying_index_warnings

LARGEST_LIKELY_CATCH = 20_000.0  # Tonnes in a period: more than any New Zealand or Australian lobster stock yields.
_LARGEST_LIKELY_SE = 2


def warn_of_rows(table: Table, is_suspect: pd.Series, *, cause: str, remedy: str) -> Iterator[str]:
    """Yield one warning that points to the first suspect row of a table and counts them all, if there are any."""
    lines = table.rows.index[is_suspect]
    if len(lines):
        yield table.at(lines[0]).says(f"{cause} (rows like this: {len(lines)}); {remedy}.")


def magnitude_warnings(tables: Mapping[str, Table]) -> Iterator[str]:
    """Yield warnings of catches and standard errors so large that they seem to be in other units."""
    catch = tables["catch"]
    yield from warn_of_rows(
        catch,
        catch.rows.size_limited + catch.rows.unrestricted > LARGEST_LIKELY_CATCH,
        cause=f"a catch above {LARGEST_LIKELY_CATCH:,.0f} tonnes",
        remedy='if the table is in kg, set units.catch = "kg"',
    )
    if indices := tables.get("indices"):
        yield from warn_of_rows(
            indices,
            indices.rows.se > _LARGEST_LIKELY_SE,
            cause=f"an se above {_LARGEST_LIKELY_SE}",
            remedy="it should be the SD of the log index, about a CV as a fraction",
        )


def outlier_warnings(tables: Mapping[str, Table], erratic_series: Collection[str]) -> Iterator[str]:
    """Yield warnings of catches and indices far from the rest of their series. Erratic series truly vary widely."""
    catch = tables["catch"]
    for _, rows in catch.rows.sort_values("year").groupby("season"):
        yield from outlying_catch_warnings(catch, rows.size_limited, "the catch")
        if (rows.unrestricted > rows.size_limited).any():
            yield from outlying_catch_warnings(catch, rows.unrestricted, "the unrestricted catch")
    if indices := tables.get("indices"):
        for name, rows in indices.rows.sort_values(["year", "season"]).groupby("series", sort=False):
            yield from outlying_index_warnings(indices, rows.value, name, is_erratic=name in erratic_series)


def cpue_without_catch_warnings(indices: Table, series: Collection[str], unfished: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for each of these series of catch rates that has a value in a period with no catch.

    `unfished` has the year and season of each period with no catch.
    """
    unfished_periods = set(zip(unfished.year, unfished.season, strict=True))
    catch_rates = indices.rows[indices.rows.series.isin(series)]
    for name, rows in catch_rates.groupby("series", sort=False):
        is_unfished = [period in unfished_periods for period in zip(rows.year, rows.season, strict=True)]
        suspect = rows[is_unfished]
        if len(suspect):
            yield indices.at(suspect.index[0]).says(
                f"{name} has a value in {suspect.year.iloc[0]} season {suspect.season.iloc[0]}, which has no catch "
                f"(rows like this: {len(suspect)}). A catch rate needs a catch, so check the years and seasons of "
                "both tables."
            )
