"""What must hold of the curves and size limits of a general stock's fleets, at their fixed or initial values."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.general.checks.vocabulary import classes_by_word
from lobster_assess.stock.general.schema import LengthSourceSection
from lobster_assess.stock.general.stock import GeneralStock
from lobster_assess.stock.length.size_bins import bin_holding
from lobster_assess.stock.structure.fleets import Fleet
from lobster_assess.stock.structure.population import SizeCurve
from lobster_assess.stock.tables.size_classes import ROUNDING

_SIZE_LIMITS = ("minimum_size", "size_limits")
_RISING_ROLES = {"logistic_95": ("size_50", "size_95"), "size_limits": ("minimum", "maximum")}


def curve_problems(stock: GeneralStock, places: KeyPlaces) -> Iterator[str]:
    """Yield a problem for each curve whose two sizes are in the wrong order, and each fleet that could land nothing."""
    structure = stock.structure
    initial = {parameter.name: parameter.initial for parameter in stock.parameters}
    curves = {curve: None for fleet in structure.fleets for curve in (*fleet.selectivity, *fleet.retention)}
    for curve in curves:
        for year in structure.years if curve.shape in _RISING_ROLES else ():
            smaller, larger = (_parameter_in(curve, role, year, stock) for role in _RISING_ROLES[curve.shape])
            if initial[larger] <= initial[smaller]:
                yield places.of("parameters", larger).says(
                    f"{larger} is {initial[larger]:g}, which is not above {smaller}, {initial[smaller]:g}; give the "
                    "larger size itself."
                )

    largest = structure.bin_edges[-1]
    landings = structure.catches[(structure.catches.fate == "retained") & (structure.catches.value > 0)]
    for position, year in landings[["fleet", "year"]].drop_duplicates().itertuples(index=False):
        fleet = structure.fleets[position]
        if fleet.retention[0].shape in _SIZE_LIMITS:
            names = [_parameter_in(curve, "minimum", year, stock) for curve in fleet.retention]
            if min(initial[name] for name in names) >= largest:
                yield places.of("parameters", names[0]).says(
                    f"{names[0]} is {initial[names[0]]:g} mm, beyond the bins, so {fleet.name} could land nothing; "
                    f"lower it, or extend the bins beyond {largest:g} mm."
                )


def size_limit_warnings(stock: GeneralStock, places: KeyPlaces) -> Iterator[str]:
    """Yield a warning for each size limit that lies beyond the bins, and so has no effect."""
    edges = stock.structure.bin_edges
    for parameter in stock.parameters:
        place = places.of("parameters", parameter.name)
        if parameter.unit != "mm":
            continue
        if parameter.name.startswith("retention_minimum_") and 0 < parameter.initial < edges[0]:
            yield place.says(
                f"{parameter.name} is {parameter.initial:g} mm, below the first bin, so it protects no animal; check "
                "that it is in mm."
            )
        if parameter.name.startswith("retention_maximum_") and parameter.initial > edges[-2]:
            yield place.says(
                f"{parameter.name} is {parameter.initial:g} mm, but the plus group holds all animals from "
                f"{edges[-2]:g} mm, so larger ones can still be landed; extend the bins until that starts at or above "
                "the limit."
            )


def impossible_size_problems(stock: GeneralStock, tables: Mapping[str, Table]) -> Iterator[str]:
    """Yield a problem for each source that has animals of a size that fixed size limits rule out.

    Their predicted share is 0 at any parameters, and its logarithm would pull the whole fit.
    """
    if "length_frequencies" not in tables:
        return
    table = tables["length_frequencies"]
    for source, rows in table.rows[table.rows.frequency > 0].groupby("source", sort=False):
        section = stock.settings.length_frequencies[source]
        allows_for_them = section.offset > 0 or section.likelihood == "robust_normal"
        if section.fate == "total" or allows_for_them:
            continue
        impossible = [
            of_sex[_are_ruled_out(of_sex, section, stock)]
            for _, of_sex in rows[rows.weight > 0].groupby(["year", "season", "sex"], sort=False)
        ]
        if count := sum(map(len, impossible)):
            first = next(each for each in impossible if len(each))
            yield table.at(first.index[0]).says(
                f"under its size limits, {section.fleet} has no {section.fate} animals of {first['size'].iloc[0]:g} mm "
                f"(rows like this: {count}); remove them, or give [length_frequencies.{source}] sizes that compress "
                "those tails, or an offset."
            )


def _are_ruled_out(rows: pd.DataFrame, section: LengthSourceSection, stock: GeneralStock) -> NDArray[np.bool_]:
    """Return whether each row, of one sex in one sample, is fitted in a cell that can have no animals."""
    structure = stock.structure
    edges = structure.bin_edges
    fleet = structure.fleets[list(stock.settings.fleets).index(section.fleet)]
    year, season, sex = rows[["year", "season", "sex"]].iloc[0]

    is_possible = np.zeros(structure.bins, bool)
    for name in classes_by_word(stock.settings)[sex]:
        kept = _fixed_share_kept(fleet, list(stock.settings.classes).index(name), year, season, stock)
        is_possible |= True if kept is None else (kept > 0 if section.fate == "retained" else kept < 1)

    first, last = bin_holding(section.sizes or (0, np.inf), edges)
    cell_of_bin = np.arange(structure.bins).clip(first, last)
    is_possible = np.isin(cell_of_bin, cell_of_bin[is_possible])

    upper = (rows.reindex(columns=["size_to"]).size_to - ROUNDING).fillna(rows["size"])
    possible_below = np.append(0, np.cumsum(is_possible))
    return possible_below[bin_holding(upper, edges) + 1] == possible_below[bin_holding(rows["size"], edges)]


def _fixed_share_kept(
    fleet: Fleet, animal_class: int, year: int, season: int, stock: GeneralStock
) -> NDArray[np.floating] | None:
    """Return the share of each bin that a fleet keeps of a class, or None unless fixed size limits decide that."""
    edges = stock.structure.bin_edges
    curve = fleet.retention[animal_class]
    if fleet.is_closed[season - 1, animal_class]:
        return np.zeros(len(edges) - 1)
    if curve.shape not in _SIZE_LIMITS:
        return None
    limits = {"maximum": np.inf}
    for role, source in zip(curve.roles, stock.structure.variation.sources(curve.parameters, year), strict=True):
        limit = stock.entries[source.parameter].fixed
        if limit is None or source.covariates:
            return None
        limits[role] = limit
    return np.diff(edges.clip(limits["minimum"], limits["maximum"])) / np.diff(edges)


def _parameter_in(curve: SizeCurve, role: str, year: int, stock: GeneralStock) -> str:
    """Return the name of the parameter that has one role in a curve in a year, which may be that of a block."""
    return stock.structure.variation.source(curve.parameters[curve.roles.index(role)], year).parameter
