"""What must hold of the names, years and seasons in any table of a general stock."""

from collections.abc import Collection, Iterator

from lobster_assess.io.errors import suggestion
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.general.checks.vocabulary import classes_by_word
from lobster_assess.stock.general.schema import GeneralSettings
from lobster_assess.stock.general.tidy_tables import TAG_TABLES

_MAY_REACH_NEXT_YEAR = ("indices", "length_frequencies", "weights")
_OF_ANY_YEAR = ("tags", "covariates")


def row_problems(name: str, table: Table, settings: GeneralSettings) -> Iterator[str]:
    """Yield a problem for each fleet, source, class, year or season in the named table that the stock does not have."""
    rows = table.rows
    if "fleet" in rows:
        yield from _unknown_problems(table, "fleet", settings.fleets, "has no [fleets.{}] in the stock file")
    if "source" in rows:
        cause = "has no [length_frequencies.{}] in the stock file"
        yield from _unknown_problems(table, "source", settings.length_frequencies, cause)
    if name in TAG_TABLES:
        yield from _unknown_problems(table, "sex", settings.growth, "is not a growth group")
    elif "sex" in rows:
        yield from _unknown_problems(table, "sex", classes_by_word(settings), "is not a class, or the sex of one")

    if "season" in rows:
        for line, season in rows.season[rows.season > settings.seasons.count].drop_duplicates().items():
            yield table.at(line).says(
                f"there is no season {season}, as seasons.count is {settings.seasons.count}; correct one of them."
            )
    if name not in _OF_ANY_YEAR:
        first = settings.years.first
        last = settings.years.last
        is_outside = ~rows.year.between(first, last + (name in _MAY_REACH_NEXT_YEAR))
        for line, year in rows.year[is_outside].drop_duplicates().items():
            yield table.at(line).says(
                f"year {year} is outside the model's years, {first} to {last}; remove the row, or change the years."
            )


def _unknown_problems(table: Table, column: str, known: Collection[str], cause: str) -> Iterator[str]:
    """Yield a problem for each name in a column that is not known. The name fills any {} in `cause`."""
    for line, name in table.rows[column].drop_duplicates().items():
        if name not in known:
            yield table.at(line).says(f"the {column} {name} {cause.format(name)}; {suggestion(name, known)}")
