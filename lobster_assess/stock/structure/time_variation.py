"""The one way in which a parameter varies from year to year: blocks of years, and the effects of covariates.

In a block, another parameter takes its place. A covariate x with slope b then acts on the scale that keeps it in range:

    unbounded, such as ln q:   value + b x
    positive, such as M:       value exp(b x)
    a share:                   logit^-1(logit(value) + b x)

Selectivity epochs and growth eras are blocks, and a drift in catchability is a covariate.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import pandas as pd

from lobster_assess.stock.common_schema import ParameterEntry
from lobster_assess.stock.parameter_table import NO_LOWER_LIMIT, ParameterMeaning

Link: TypeAlias = Literal["identity", "log", "logit"]
BEFORE_ANY_YEAR = -(10**6)
AFTER_ANY_YEAR = 10**6
# A slope that has no entry of its own is estimated, within this many units of the link for each SD of its covariate.
_WIDEST_EFFECT = 3.0


class YearBlock(NamedTuple):
    """A span of years in which a parameter takes the value of another."""

    first: int
    last: int
    parameter: str


class CovariateEffect(NamedTuple):
    """The effect of a yearly covariate on a parameter."""

    slope: str  # The name of the parameter b.
    by_year: Mapping[int, float]  # Consecutive years. Beyond them, the nearest serves.
    link: Link = "identity"

    def in_year(self, year: int) -> float:
        """Return the covariate's value."""
        return self.by_year[min(max(year, min(self.by_year)), max(self.by_year))]


class Variation(NamedTuple):
    """How one parameter varies."""

    blocks: tuple[YearBlock, ...] = ()
    effects: tuple[CovariateEffect, ...] = ()


class YearSource(NamedTuple):
    """Where a parameter's value comes from in one year. Years with equal sources have equal values."""

    parameter: str
    covariates: tuple[tuple[str, float], ...] = ()  # The name of each slope, with its covariate's value.
    link: Link = "identity"


@dataclass(frozen=True)
class TimeVariation:
    """How each parameter varies. One that is not named here is the same in every year."""

    by_parameter: Mapping[str, Variation]

    def source(self, name: str, year: int) -> YearSource:
        """Return where a parameter's value comes from in a year. A block's own parameter may vary in its turn."""
        variation = self.by_parameter.get(name, Variation())
        source = YearSource(name)
        for block in variation.blocks:
            if block.first <= year <= block.last:
                source = self.source(block.parameter, year)
        for effect in variation.effects:
            covariates = (*source.covariates, (effect.slope, effect.in_year(year)))
            source = YearSource(source.parameter, covariates, effect.link)
        return source

    def sources(self, names: tuple[str, ...], year: int) -> tuple[YearSource, ...]:
        """Return the source of each of several parameters in a year."""
        return tuple(self.source(name, year) for name in names)


def block_parameter(name: str, first_year: int) -> str:
    """Return the name of a block's own parameter, such as M_1998."""
    return f"{name}_{first_year}"


def slope_parameter(name: str, covariate: str) -> str:
    """Return the name of a covariate's slope, such as ln_q_survey_temperature."""
    return f"{name}_{covariate}"


def link_for(meaning: ParameterMeaning) -> Link:
    """Return the scale on which a covariate acts on a parameter, so that the parameter stays within its range."""
    if meaning.above == NO_LOWER_LIMIT:
        return "identity"
    return "log" if meaning.most == math.inf else "logit"


def covariate_by_year(covariates: pd.DataFrame, name: str) -> dict[int, float]:
    """Return one covariate from the tidy table, whose columns are covariate, year and value."""
    rows = covariates[covariates.covariate == name]
    return {int(year): float(value) for year, value in zip(rows.year, rows.value, strict=True)}


def stated_variations(
    meanings: Mapping[str, ParameterMeaning], entries: Mapping[str, ParameterEntry], covariates: pd.DataFrame | None
) -> dict[str, Variation]:
    """Return the variation of each parameter whose entry in the stock file has `blocks` or a `covariate`."""
    variations = {}
    for name, entry in entries.items():
        blocks = tuple(YearBlock(first, last, block_parameter(name, first)) for first, last in entry.blocks)
        effects: tuple[CovariateEffect, ...] = ()
        if entry.covariate is not None:
            assert covariates is not None, "the stock's checks require the table"
            by_year = covariate_by_year(covariates, entry.covariate)
            effects = (CovariateEffect(slope_parameter(name, entry.covariate), by_year, link_for(meanings[name])),)
        if blocks or effects:
            variations[name] = Variation(blocks, effects)
    return variations


def with_varying_meanings(
    meanings: Mapping[str, ParameterMeaning], entries: Mapping[str, ParameterEntry]
) -> dict[str, ParameterMeaning]:
    """Return the meanings of a model's parameters, each followed by those of its blocks and its covariate's slope."""
    all_meanings = {}
    for name, meaning in meanings.items():
        all_meanings[name] = meaning
        entry = entries.get(name)
        if entry is None:
            continue
        for first, last in entry.blocks:
            years = f"{first}" if first == last else f"{first} to {last}"
            all_meanings[block_parameter(name, first)] = meaning._replace(text=f"{meaning.text}, in {years}")
        if entry.covariate is not None:
            scale = {"identity": "", "log": "the log of ", "logit": "the logit of "}[link_for(meaning)]
            text = f"rise in {scale}{name} for each unit of {entry.covariate}"
            all_meanings[slope_parameter(name, entry.covariate)] = ParameterMeaning(text, above=NO_LOWER_LIMIT)
    return all_meanings


def with_default_entries(
    entries: Mapping[str, ParameterEntry], covariates: pd.DataFrame | None
) -> dict[str, ParameterEntry]:
    """Return a stock file's entries, with one for each block and slope that has none of its own.

    A block then has its parameter's initial value, bounds and prior. A slope starts at 0, with a uniform prior.
    """
    all_entries = dict(entries)
    for name, entry in entries.items():
        for first, _ in entry.blocks:
            unvarying = entry.model_copy(update={"blocks": (), "covariate": None})
            all_entries.setdefault(block_parameter(name, first), unvarying)
        if entry.covariate is not None:
            by_year = {} if covariates is None else covariate_by_year(covariates, entry.covariate)
            spread = float(pd.Series(by_year, dtype=float).std(ddof=0))
            widest = _WIDEST_EFFECT / spread if spread > 0 else _WIDEST_EFFECT
            slope = ParameterEntry(initial=0.0, lower=-widest, upper=widest)
            all_entries.setdefault(slope_parameter(name, entry.covariate), slope)
    return all_entries
