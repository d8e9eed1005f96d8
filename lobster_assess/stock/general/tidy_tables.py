"""The standard form of a general stock's tables, in which the same data are the same whatever file they came from."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import pandas as pd

from lobster_assess.io.errors import Place, raise_if_any
from lobster_assess.io.tables.table import Table, duplicate_problems
from lobster_assess.stock.general.layouts import GENERAL_LAYOUTS
from lobster_assess.stock.general.schema import GeneralSettings
from lobster_assess.stock.tables.layouts import SAMPLE_KEY
from lobster_assess.stock.tables.size_classes import settle_size_classes

TAG_TABLES = ("tags", "tag_counts")  # In these, `sex` is a growth group.

_NAME_COLUMNS = ("fleet", "fate", "series", "source", "sex", "covariate")
_WHOLE_COLUMNS = ("year", "season", "years_at_liberty", "moults")
_SEX_BY_OTHER_WORD = {"m": "male", "males": "male", "f": "female", "females": "female", "all": "both", "m_f": "both"}
# No two rows may have the same values in all of these. Rows of tags add up, and a catch's unit is part of its key.
_KEYS = {
    "catch": ("year", "season", "fleet", "fate", "unit"),
    "indices": ("series", "year", "season"),
    "length_frequencies": (*SAMPLE_KEY, "sex", "size"),
    "weights": ("year", "sex", "size"),
    "mortality_shares": ("year", "season"),
    "covariates": ("covariate", "year"),
}


def tidy_table(name: str, table: Table, settings: GeneralSettings) -> Table:
    """Return a table with its implied columns filled in, and without any optional column that is blank throughout.

    An InputError lists the rows that lack what cannot be implied, or that are duplicates.
    """
    columns = list(GENERAL_LAYOUTS[name].columns)
    rows = table.rows.reindex(columns=columns)
    problems: list[str] = []
    for column, choices in _choices(name, settings).items():
        if len(choices) == 1:
            rows[column] = rows[column].astype(object).where(rows[column].notna(), next(iter(choices)))
        problems += _blank_problems(replace(table, rows=rows), column, choices)
    if name == "catch":
        problems += _amount_problems(replace(table, rows=rows))
    raise_if_any(problems)

    if "sex" in rows:
        own_names = settings.growth if name in TAG_TABLES else settings.classes
        rows["sex"] = rows.sex.replace({word: sex for word, sex in _SEX_BY_OTHER_WORD.items() if word not in own_names})
    keyed_rows = rows
    if name == "catch":
        keyed_rows = rows.assign(unit=rows.catch.notna().map({True: "weight", False: "numbers"}).to_numpy())
    raise_if_any(duplicate_problems(replace(table, rows=_with_standard_types(keyed_rows)), _KEYS.get(name, ())))

    table = replace(table, rows=_with_standard_types(rows.dropna(axis="columns", how="all")))
    return settle_size_classes(table, settings.sizes.bin_edges) if name == "length_frequencies" else table


def sorted_rows(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a tidy table sorted, so that their order in a file changes neither fit nor fingerprint."""
    key = [column for column in _KEYS.get(name, ()) if column in rows]
    return rows.sort_values([*key, *rows.columns.drop(key)], ignore_index=True)


def _choices(name: str, settings: GeneralSettings) -> dict[str, Collection[str | int]]:
    """Return what a blank could stand for, in each column of a table that may be left out if that is one thing."""
    seasons = range(1, settings.seasons.count + 1)
    fishing_fleets = [fleet for fleet, section in settings.fleets.items() if section.fishing != "none"]
    by_table: dict[str, dict[str, Collection[str | int]]] = {
        "catch": {"season": seasons, "fleet": fishing_fleets, "fate": ["retained"]},
        "indices": {"series": settings.indices, "season": seasons},
        "length_frequencies": {"season": seasons, "source": settings.length_frequencies, "sex": settings.classes},
        "tags": {"sex": settings.growth},
        "tag_counts": {"fleet": settings.fleets, "sex": settings.growth},
        "weights": {"sex": settings.classes},
    }
    return by_table.get(name, {})


def _blank_problems(table: Table, column: str, choices: Collection[str | int]) -> Iterator[str]:
    """Yield a problem if a column that cannot be implied is missing, or has blanks."""
    blank_lines = table.rows.index[table.rows[column].isna()]
    listed = ", ".join(map(str, choices)) or "those of the stock file, which has none yet"
    if len(blank_lines) == len(table.rows):
        yield Place(table.file).says(
            f"there is no column {column}, or it is empty; add it, or give its heading under columns in the stock "
            f"file. Its values are {listed}."
        )
    elif len(blank_lines):
        yield table.at(blank_lines[0]).says(
            f"{column} is empty (rows like this: {len(blank_lines)}); expected one of {listed}."
        )


def _amount_problems(table: Table) -> Iterator[str]:
    """Yield a problem for each row of catch that has both a weight and a number of animals, or neither."""
    amounts_given = table.rows[["catch", "numbers"]].notna().sum(axis="columns")
    if not amounts_given.any():
        yield Place(table.file).says(
            "there is no column catch or numbers; add one, or give its heading under columns in the stock file."
        )
        return
    for line in table.rows.index[amounts_given == 0]:
        yield table.at(line).says("this row has no catch; give its weight as catch, or its numbers, or remove it.")
    for line in table.rows.index[amounts_given == 2]:
        yield table.at(line).says("this row has both catch and numbers; keep one, or give each its own row.")


def _with_standard_types(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with names as text, whole numbers as integers unless some are blank, and the rest as floats."""
    types: dict[str, type] = {}
    for column in rows:
        if column in (*_NAME_COLUMNS, "unit"):
            types[column] = str
        else:
            types[column] = int if column in _WHOLE_COLUMNS and rows[column].notna().all() else float
    return rows.astype(types)
