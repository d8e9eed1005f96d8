"""The whole structure of a length model, and the stock that has one."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.calendar import YearSeason
from lobster_assess.stock.length.fishing_history import is_real_fishing
from lobster_assess.stock.length.schema import FutureRecruitment
from lobster_assess.stock.structure.fleets import (
    EstimatedF,
    Fleet,
    IndexSeries,
    LengthSet,
    SizeRegulations,
    TagFit,
    Timing,
)
from lobster_assess.stock.structure.population import AnimalClass, GrowthGroup, GrowthInGap, RecruitmentProcess, Season
from lobster_assess.stock.structure.time_variation import TimeVariation, YearSource

YearSpan: TypeAlias = tuple[int, int]  # The first year and the last.


def years_in(span: YearSpan) -> range:
    """Return each year of a span."""
    return range(span[0], span[1] + 1)


class FutureAssumptions(NamedTuple):
    """What projections and reference points assume. Each process is the mean over a span of fitted years."""

    natural_mortality: YearSpan
    season_shares: YearSpan  # Of M.
    growth: YearSpan  # With maturation, and the sizes of recruits.
    weight: YearSpan
    selectivity: YearSpan  # With retention and discard mortality.
    fishing: YearSpan  # For fleets that keep their recent F or catch.
    recruitment: YearSpan  # Deviations are resampled from these years, and mean recruitment is theirs.
    recruitment_kind: FutureRecruitment
    last_year: int  # Of the projection that is made with every run.
    catch: float  # Tonnes a year, in that projection, by the fleets under the limit.
    # Tonnes a year by the fleets that keep their catch. None is what they took in the `fishing` years.
    other_catch: float | None = None


class ControlRule(NamedTuple):
    """A target for spawning biomass, and the sloping control rule that gives an overfishing limit."""

    target: Literal["spawners_per_recruit", "mean_spawning_biomass"]
    spawners_per_recruit: float  # For the first: the target, as a share of unfished.
    years: YearSpan  # For the second: the years of that mean.
    gamma: float  # For the second: F_msy over M.
    alpha: float  # The status at which the slope would reach an F of 0.
    beta: float  # The status below which the directed fleets close.
    abc_share: float  # The acceptable biological catch, over the overfishing limit.
    full_f_each_season: bool  # Whether each season fished has the whole F, and not a share of it.


@dataclass(frozen=True, eq=False, kw_only=True)
class Structure:
    """All that the length model needs to know of a stock, apart from its parameters and its tables of observations.

    Attributes
    ----------
    bin_edges
        In mm. The last bin is a plus group.
    reference_years
        B_ref is the mean over these.
    seasons_by_year
        The time steps of every year, in order.
    mortality_shares
        The share of a year's M in each period.
    start
        How the first year's numbers are found: unfished, in equilibrium with the harvest rate `initial_U`, or free.
    first_numbers
        For a free start, the name of ln N by class and bin.
    growth_eras
        The years in which growth can be shown, and from which that of a tag is chosen.
    growth_in_gaps, interpolates_increments
        The growth of each year between two eras, and whether its increments are interpolated, or else its matrices.
    tag_years
        For each row of the table of tags, the year whose growth it has.
    tag_moults
        The same for the number of moults, if growth is by moults.
    catches
        The columns year, season, fleet (its position), fate, unit, value, cv and emphasis. Weight is in tonnes.
    catch_equation, cap
        Baranov's equation, with a cap on a solved F in one season, or discrete harvest rates with a cap on each.
    regulations, future_regulations
        The first fleet's size limits, if a table gives them. The second gives those of a future year by season, from
        any male and female limits that replace the stock's own.
    open_share
        By year, the share of the ground that is outside marine reserves. None if there are none.
    scale_parameter
        The name of the log of a scale that multiplies the SD of all data, if there is one.
    control_rule
        If this is None, the reference points are those of MSY.
    msy_holds_other_catch
        Whether, at MSY, the fleets that keep their catch still take it.
    constants
        Numbers that the structure names as it does parameters.
    reports_by_fleet
        Whether results give each fleet's own curves and catches. New Zealand's have a shorter, standard form.
    cpue_timing
        In that form, when in each period the biomass that CPUE follows is taken.
    start_month
        The calendar month in which a fishing year starts, for dated records.
    """

    first_year: int
    last_year: int
    reference_years: YearSpan
    bin_edges: NDArray[np.floating]
    regions: tuple[str, ...] = ("",)
    classes: tuple[AnimalClass, ...]
    growth_groups: tuple[GrowthGroup, ...]
    seasons_by_year: Mapping[int, tuple[Season, ...]]
    mortality_shares: NDArray[np.floating]
    recruitment: RecruitmentProcess
    start: Literal["unfished", "fished", "free"]
    first_numbers: tuple[tuple[str, ...], ...] = ()
    growth_eras: tuple[YearSpan, ...]
    growth_in_gaps: Mapping[int, GrowthInGap] = field(default_factory=dict)
    interpolates_increments: bool = False
    tag_years: pd.Series | None = None
    tag_moults: pd.Series | None = None
    fleets: tuple[Fleet, ...]
    catches: pd.DataFrame
    estimated_f: tuple[EstimatedF, ...] = ()
    catch_equation: Literal["baranov", "discrete"] = "baranov"
    cap: float
    regulations: SizeRegulations | None = None
    future_regulations: Callable[[tuple[float, float] | None, tuple[float, float] | None], SizeRegulations] | None = (
        None
    )
    open_share: NDArray[np.floating] | None = None
    indices: Mapping[str, IndexSeries]
    length_sets: Mapping[str, LengthSet]
    tag_fit: TagFit
    scale_parameter: str | None = None
    future: FutureAssumptions
    control_rule: ControlRule | None = None
    msy_holds_other_catch: bool = True
    variation: TimeVariation
    constants: Mapping[str, float] = field(default_factory=dict)
    reports_by_fleet: bool = True
    cpue_timing: Timing = 0.5
    start_month: int = 1

    @property
    def years(self) -> range:
        """The fitted years."""
        return range(self.first_year, self.last_year + 1)

    @property
    def bins(self) -> int:
        """The number of size bins."""
        return len(self.bin_edges) - 1

    @cached_property
    def midpoints(self) -> NDArray[np.floating]:
        """The middle of each bin, in mm. Curves are taken there."""
        return ((self.bin_edges[:-1] + self.bin_edges[1:]) / 2).round(9)

    @property
    def seasons(self) -> tuple[Season, ...]:
        """The time steps of the last year, and so of the future."""
        return self.seasons_by_year[self.last_year]

    @cached_property
    def periods(self) -> list[YearSeason]:
        """The year and season of every time step."""
        return [YearSeason(year, season.number) for year in self.years for season in self.seasons_by_year[year]]

    @cached_property
    def _position_of_period(self) -> dict[YearSeason, int]:
        return {period: position for position, period in enumerate([*self.periods, YearSeason(self.last_year + 1, 1)])}

    def period_positions(self, rows: pd.DataFrame) -> NDArray[np.intp]:
        """Return the time step of each row of a table. The start of the year after the last follows all the others."""
        periods = [YearSeason(year, season) for year, season in zip(rows.year, rows.season, strict=True)]
        return np.array([self._position_of_period[period] for period in periods], np.intp)

    def fishing_year_of(self, date: dt.date) -> int:
        """Return the fishing year that holds a date."""
        return date.year if date.month >= self.start_month else date.year - 1

    @property
    def spawning_season(self) -> int:
        """The season at whose start spawners are counted, from 0."""
        return next(position for position, season in enumerate(self.seasons) if season.counts_spawners)

    @property
    def limited_fleets(self) -> tuple[int, ...]:
        """The positions of the directed fleets, to which a catch limit applies."""
        return tuple(position for position, fleet in enumerate(self.fleets) if fleet.future == "limit")

    @property
    def main_fleet(self) -> int:
        """The position of the first directed fleet. Vulnerable biomass is what it could land."""
        return self.limited_fleets[0]

    @property
    def main_season(self) -> int:
        """The first season in which that fleet fishes, from 0. Vulnerable biomass is under that season's rules."""
        return min(self.fleets[self.main_fleet].seasons_fished, default=0)

    def last_year_fished(self, fleet: int) -> int | None:
        """Return the last year in which a fleet had more than a token catch, or None if it never had one.

        That is judged by its landings if it has any, and in the unit of their latest row.
        """
        rows = self.catches[self.catches.fleet == fleet].sort_values("year", kind="stable")
        if (rows.fate != "discarded").any():
            rows = rows[rows.fate != "discarded"]
        if rows.empty:
            return None
        is_like_latest = (rows.unit == rows.unit.iloc[-1]) & (rows.fate == rows.fate.iloc[-1])
        yearly = rows[is_like_latest].groupby("year").value.sum()
        years_fished = yearly.index[is_real_fishing(yearly)]
        return int(years_fished[-1]) if len(years_fished) else None

    def fished_beside_main_fleet(self, fleet: int) -> bool:
        """Return whether a fleet had a catch in the main fleet's last real year, by which a limit is shared."""
        rows = self.catches[self.catches.year == (self.last_year_fished(self.main_fleet) or self.last_year)]
        return bool((rows.value[rows.fleet == fleet] > 0).any())

    def recorded_landings(self, year: int) -> float:
        """Return the tonnes that the table of catches says the directed fleets landed in a year."""
        rows = self.catches[(self.catches.year == year) & self.catches.fleet.isin(self.limited_fleets)]
        return float(rows.value[(rows.fate == "retained") & (rows.unit == "weight")].sum())

    @property
    def open_share_now(self) -> float:
        """The share of the ground that is outside marine reserves in the last fitted year."""
        return 1.0 if self.open_share is None else float(self.open_share[-1])

    @cached_property
    def growth_years(self) -> list[int]:
        """The first year of each distinct growth. Results call these the eras."""
        names = tuple(name for group in self.growth_groups for name in group.parameter_names)
        first_year_of: dict[tuple[YearSource, ...], int] = {}
        for era in self.growth_eras:
            for year in years_in(era):
                first_year_of.setdefault(self.variation.sources(names, year), year)
        return list(first_year_of.values())

    def growth_era_of(self, year: int) -> int:
        """Return the position among `growth_years` of the growth of a year that is within an era."""
        names = tuple(name for group in self.growth_groups for name in group.parameter_names)
        eras = [self.variation.sources(names, first) for first in self.growth_years]
        return eras.index(self.variation.sources(names, year))


@dataclass(frozen=True)
class StructuredStock(BaseStock):
    """A checked stock of the length model, whichever way its file states the structure."""

    @cached_property
    def structure(self) -> Structure:
        """Its classes, seasons, fleets and observations."""
        raise NotImplementedError

    @property
    def open_share(self) -> float:
        """The share of the ground that is outside marine reserves in the last fitted year."""
        return self.structure.open_share_now

    @property
    def size_bin_edges(self) -> NDArray[np.floating]:
        """The edges of the size bins, in mm."""
        return self.structure.bin_edges
