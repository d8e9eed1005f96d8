"""Which sexes each length sample measured. A sex that was not measured tells nothing of the sex ratio.

A sample may say so in its column `sexes_measured`. Otherwise males were measured if they have any row, and so were
females. A row with a frequency of 0 is an observation like any other.
"""

from collections.abc import Collection, Iterable, Iterator

import pandas as pd

from lobster_assess.io.tables.table import Table
from lobster_assess.stock.length.schema import SEXES
from lobster_assess.stock.tables.layouts import SAMPLE_KEY

_FEMALES = ("immature_female", "mature_female")
_CLASSES_BY_WORD = {"all": SEXES, "female": _FEMALES}  # Any other word for a sex is one of the model's classes.
_MOST_SAMPLES_NAMED = 4  # In one warning.


def sexes_measured(sample: pd.DataFrame) -> set[str]:
    """Return the model's classes that were measured, from the rows of one sample."""
    if statements := _statements(sample):
        return _classes_covered(statements[0].split())
    return _classes_covered("male" if sex == "male" else "female" for sex in sample.sex.unique())


def contradicted_sex_problems(table: Table) -> Iterator[str]:
    """Yield a problem for each sample whose `sexes_measured` disagrees with itself or with its animals."""
    if "sexes_measured" not in table.rows or table.rows.sexes_measured.isna().all():
        return
    for (year, season, source), sample in table.rows.groupby(SAMPLE_KEY, sort=False):
        name = _sample_name(year, season, source)
        statements = _statements(sample)
        if len(statements) > 1:
            yield table.at(sample.index[0]).says(
                f'sexes_measured is both "{statements[0]}" and "{statements[1]}" for {name}; give the sample one value.'
            )
            continue
        measured = sexes_measured(sample)
        sexes_counted = sample[sample.frequency > 0].sex.drop_duplicates()
        for line, sex in sexes_counted.items():
            if not _classes_covered([sex]) <= measured:
                yield table.at(line).says(
                    f'{name} has animals of the sex {sex}, but its sexes_measured is "{statements[0]}"; correct one.'
                )


def unclear_sex_warnings(table: Table, market_sources: Collection[str]) -> Iterator[str]:
    """Yield warnings of the samples that have no rows for some sex, and do not say whether it was measured."""
    samples_by_absent_sex: dict[str, dict[str, int]] = {}  # The first line of each sample, by its name.
    for (year, season, source), sample in table.rows.groupby(SAMPLE_KEY, sort=False):
        if _statements(sample):
            continue
        for sex in _absent_sexes(sample, is_market=source in market_sources):
            first_lines = samples_by_absent_sex.setdefault(sex, {})
            first_lines[_sample_name(year, season, source)] = sample.index[0]

    for sex, first_lines in samples_by_absent_sex.items():
        names = ", ".join(list(first_lines)[:_MOST_SAMPLES_NAMED])
        if len(first_lines) > _MOST_SAMPLES_NAMED:
            names += f" and {len(first_lines) - _MOST_SAMPLES_NAMED} more"
        animals = f"{sex.replace('_', ' ')}s"
        yield table.at(min(first_lines.values())).says(
            f"there are no rows of {animals} in the sample {names}. {_explain_absent_sex(sex)}"
        )


def _absent_sexes(sample: pd.DataFrame, *, is_market: bool) -> list[str]:
    """Return the sexes that one sample has no rows for. If both classes of female are absent, that is "female"."""
    absent = set(SEXES) - _classes_covered(sample.sex.unique())
    if absent.issuperset(_FEMALES):
        return ["female"]
    if is_market:
        absent -= set(_FEMALES)  # A market sample does not tell maturity.
    return sorted(absent)


def _explain_absent_sex(sex: str) -> str:
    """Return how a sex that has no rows is fitted, and how to confirm or change that."""
    if sex in _FEMALES:
        other_classes = " ".join(other for other in SEXES if other != sex)
        return (
            "That is fitted as a count of 0. Confirm it with sexes_measured = all, or with rows of 0; if they "
            f"were not measured, give sexes_measured = {other_classes}."
        )
    other_sex = "male" if sex == "female" else "female"
    return (
        "They are taken as not measured, so no ratio of males to females is fitted. Confirm that with "
        f"sexes_measured = {other_sex}; if none were caught, give sexes_measured = all, or rows of 0."
    )


def _classes_covered(words: Iterable[str]) -> set[str]:
    """Return the model's classes that these words for a sex cover."""
    classes: set[str] = set()
    for word in words:
        classes.update(_CLASSES_BY_WORD.get(word, [word]))
    return classes


def _statements(sample: pd.DataFrame) -> list[str]:
    """Return each different thing that the rows of one sample say in `sexes_measured`."""
    if "sexes_measured" not in sample:
        return []
    return [text for text in sample.sexes_measured.dropna().unique() if text]


def _sample_name(year: int, season: int, source: str) -> str:
    return f"{source} {year} season {season}"
