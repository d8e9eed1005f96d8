"""What must hold of the blocks and covariates that a stock file gives its parameters, before a structure is built."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

from lobster_assess.io.errors import suggestion
from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.checks.consistency import describe_years
from lobster_assess.stock.common_schema import ParameterEntry
from lobster_assess.stock.parameter_table import NO_LOWER_LIMIT, ParameterMeaning, parameter_problems
from lobster_assess.stock.structure.time_variation import (
    block_parameter,
    slope_parameter,
    with_varying_meanings,
)

_OF_THE_START = re.compile(r"initial_U|ln_N_.*")
_FARTHEST_MEAN = 2.0  # Of a covariate from 0, in its own SDs.


def varies(entry: ParameterEntry) -> bool:
    """Return whether an entry has blocks or a covariate."""
    return bool(entry.blocks) or entry.covariate is not None


def added_parameters(name: str, entry: ParameterEntry) -> list[str]:
    """Return the names of the parameters that an entry's blocks and covariate add."""
    names = [block_parameter(name, first) for first, _ in entry.blocks]
    return names if entry.covariate is None else [*names, slope_parameter(name, entry.covariate)]


def entry_problems(
    meanings: Mapping[str, ParameterMeaning],
    entries: Mapping[str, ParameterEntry],
    places: KeyPlaces,
    with_defaults: Collection[str] = (),
) -> Iterator[str]:
    """Yield the problems of a length model's `[parameters]`, with those of its blocks and covariates.

    Parameters
    ----------
    meanings
        Those of the model's own parameters, before any blocks or slopes.
    entries, places
        What the stock file states, and where.
    with_defaults
        Those of the model's own parameters that it may leave out, as it may any block or slope.
    """
    all_meanings = with_varying_meanings(meanings, entries)
    missing = [name for name in meanings if name not in entries and name not in with_defaults]
    left_out = [name for name in all_meanings if name not in entries and name not in missing]
    expected = {name: meaning for name, meaning in all_meanings.items() if name not in left_out}

    # With nothing missing, an unknown name may have been meant for a parameter that would take its default unnoticed.
    stated = dict(entries)
    if left_out and not missing:
        for name in [name for name in entries if name not in all_meanings]:
            del stated[name]
            yield places.of("parameters", name).says(
                f"{name} is not a parameter of this stock's model; remove it, or {suggestion(name, left_out)}"
            )
    yield from parameter_problems(expected, stated, places)

    for name, entry in entries.items():
        if varies(entry) and name in all_meanings:
            for problem in _variation_problems(name, entry, meanings):
                yield places.of("parameters", name).says(problem)


def _variation_problems(name: str, entry: ParameterEntry, meanings: Mapping[str, ParameterMeaning]) -> Iterator[str]:
    """Yield what is wrong with the blocks and the covariate of one parameter."""
    if reason := _why_constant(name, meanings):
        yield f"{name} cannot vary by year, as {reason}; remove its blocks and covariate."
        return
    for earlier, later in pairwise(sorted(entry.blocks)):
        if earlier[1] >= later[0]:
            yield f"the blocks {list(earlier)} and {list(later)} of {name} overlap; give each year to one at most."
    if entry.covariate is not None and meanings[name].above not in (0, NO_LOWER_LIMIT):
        yield f"a covariate could take {name} out of its range, {meanings[name].range_text}; give it blocks instead."
    for added in added_parameters(name, entry):
        if added in meanings:
            yield (
                f"a block or slope of {name} would be named {added}, which is already the {meanings[added].text}; "
                "rename the class, fleet, series or covariate."
            )


def _why_constant(name: str, meanings: Mapping[str, ParameterMeaning]) -> str | None:
    """Return why a parameter can have no blocks or covariate, or None if it can."""
    if name not in meanings:
        return "it is itself a block or a slope"
    if meanings[name].years:
        return "it already has a value for each year"
    if _OF_THE_START.fullmatch(name):
        return "it describes only the start of the first year"
    if name.startswith("q_drift_") and f"ln_q_{name.removeprefix('q_drift_')}" in meanings:
        return "it is itself a slope"
    return None


def covariate_problems(
    entries: Mapping[str, ParameterEntry], covariates: Table | None, places: KeyPlaces
) -> Iterator[str]:
    """Yield a problem for each covariate that a parameter names, and that is unknown or has a gap."""
    for name, entry in entries.items():
        if entry.covariate is None:
            continue
        place = places.of("parameters", name)
        if covariates is None:
            yield place.says(
                f"{name} has the covariate {entry.covariate}, but there is no table of them; add covariates = "
                '"covariates.csv" to [tables], with the columns covariate, year and value.'
            )
            continue
        rows = covariates.rows[covariates.rows.covariate == entry.covariate].sort_values("year")
        if rows.empty:
            remedy = suggestion(entry.covariate, covariates.rows.covariate.unique())
            yield place.says(f"{covariates.file} has no covariate {entry.covariate}; {remedy}")
        for (line, year), (_, next_year) in pairwise(rows.year.items()):
            if next_year > year + 1:
                yield covariates.at(line).says(
                    f"the covariate {entry.covariate} has a gap: no value for "
                    f"{describe_years(range(year + 1, next_year))}; add a row for each year."
                )


def variation_warnings(
    entries: Mapping[str, ParameterEntry], covariates: Table | None, places: KeyPlaces
) -> Iterator[str]:
    """Yield warnings of blocks and covariates that have no effect, and of covariates that are far from 0."""
    for name, entry in entries.items():
        for first, _ in entry.blocks:
            if entry.fixed is not None and block_parameter(name, first) not in entries:
                yield places.of("parameters", name).says(
                    f"the block of {name} from {first} is fixed at the same value, so it has no effect; give "
                    f"{block_parameter(name, first)} an entry of its own."
                )
    if covariates is None:
        return

    used = {entry.covariate for entry in entries.values()}
    if not any(used):
        yield places.of("tables", "covariates").says(
            'no parameter has a covariate, so this table has no effect; add covariate = "NAME" to one, or remove it.'
        )
    for covariate, rows in covariates.rows.groupby("covariate"):
        if covariate in used and abs(rows.value.mean()) > _FARTHEST_MEAN * rows.value.std(ddof=0):
            yield covariates.at(rows.index[0]).says(
                f"{covariate} has a mean of {rows.value.mean():.3g}, but a parameter's own value, bounds and prior "
                "apply where its covariate is 0; subtract the mean."
            )


def unvarying_model_problems(entries: Mapping[str, ParameterEntry], places: KeyPlaces) -> Iterator[str]:
    """Yield a problem for each parameter of a production model that has blocks or a covariate."""
    for name, entry in entries.items():
        if varies(entry):
            yield places.of("parameters", name).says(
                f"{name} cannot vary by year in a production model; remove its blocks and covariate."
            )
