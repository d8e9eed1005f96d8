"""Which sexes each length sample measured. A sex that was not measured tells nothing of the sex ratio.

A sample may say so in its column `sexes_measured`. Otherwise males were measured if they have any row, and so were
females. A row with a frequency of 0 is an observation like any other.
"""

from collections.abc import Collection, Iterator

import pandas as pd

from lobster_assess.io.tables.table import Table
from lobster_assess.stock.schema import SEXES
from lobster_assess.stock.tables.layouts import SAMPLE_KEY

_FEMALES = ("immature_female", "mature_female")
_MOST_NAMED = 4


def _classes_of(words: Collection[str]) -> set[str]:
    """Return the model's classes that these words for a sex cover."""
    covers = {"all": SEXES, "female": _FEMALES}
    return {sex for word in words for sex in covers.get(word, (word,))}


def _statements(sample: pd.DataFrame) -> list[str]:
    """Return each different thing that the rows of one sample say in `sexes_measured`."""
    if "sexes_measured" not in sample:
        return []
    return [text for text in sample.sexes_measured.dropna().unique() if text]


def sexes_measured(sample: pd.DataFrame) -> set[str]:
    """Return the model's classes that were measured, from the rows of one sample."""
    if stated := _statements(sample):
        return _classes_of(stated[0].split())
    return _classes_of({"male" if sex == "male" else "female" for sex in sample.sex.unique()})


def _name(key: tuple[int, int, str]) -> str:
    year, season, source = key
    return f"{source} {year} season {season}"


def contradicted_sexes(table: Table) -> Iterator[str]:
    """Yield a problem for each sample whose `sexes_measured` disagrees with itself or with its animals."""
    if "sexes_measured" not in table.rows or table.rows.sexes_measured.isna().all():
        return
    for key, sample in table.rows.groupby(SAMPLE_KEY, sort=False):
        if len(stated := _statements(sample)) > 1:
            yield table.at(sample.index[0]).says(
                f'sexes_measured is both "{stated[0]}" and "{stated[1]}" for {_name(key)}; give the sample one value.'
            )
            continue
        measured, counted = sexes_measured(sample), sample[sample.frequency > 0]
        for line, sex in counted.sex.drop_duplicates().items():
            if not _classes_of([sex]) <= measured:
                yield table.at(line).says(
                    f'{_name(key)} has animals of the sex {sex}, but its sexes_measured is "{stated[0]}"; correct one.'
                )


def unclear_sexes(table: Table, market_sources: Collection[str]) -> Iterator[str]:
    """Yield warnings of the samples that have no rows for some sex, and do not say whether it was measured."""
    lacking: dict[str, dict[str, int]] = {}
    for key, sample in table.rows.groupby(SAMPLE_KEY, sort=False):
        if _statements(sample):
            continue
        absent = set(SEXES) - _classes_of(sample.sex.unique())
        if absent.issuperset(_FEMALES):
            absent = {"female"}
        elif key[2] in market_sources:
            absent -= set(_FEMALES)  # A market sample does not tell maturity.
        for sex in sorted(absent):
            lacking.setdefault(sex, {})[_name(key)] = sample.index[0]

    for sex, lines in lacking.items():
        names = ", ".join(list(lines)[:_MOST_NAMED])
        if len(lines) > _MOST_NAMED:
            names += f" and {len(lines) - _MOST_NAMED} more"
        if sex in _FEMALES:
            others = " ".join(other for other in SEXES if other != sex)
            taken = (
                "That is fitted as a count of 0. Confirm it with sexes_measured = all, or with rows of 0; if they "
                f"were not measured, give sexes_measured = {others}."
            )
        else:
            other = "male" if sex == "female" else "female"
            taken = (
                "They are taken as not measured, so no ratio of males to females is fitted. Confirm that with "
                f"sexes_measured = {other}; if none were caught, give sexes_measured = all, or rows of 0."
            )
        animals = f"{sex.replace('_', ' ')}s"
        yield table.at(min(lines.values())).says(f"there are no rows of {animals} in the sample {names}. {taken}")
