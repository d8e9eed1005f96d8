"""The structure that a general stock file and its tables state.

The tidy tables that it reads have these columns. Catches are in tonnes, weights of animals in kg, and sizes in mm.

| Table                | Columns                                                                      |
| -------------------- | ---------------------------------------------------------------------------- |
| `catch`              | year, season, fleet, fate, and one of catch or numbers; perhaps cv, emphasis |
| `indices`            | series, year, season, value, se; perhaps timing                              |
| `length_frequencies` | year, season, source, weight, sex, size, frequency; perhaps size_to          |
| `tags`               | sex, release_size, recapture_size, days_at_liberty; perhaps year, moults     |
| `tag_counts`         | year, fleet, sex, release_size, recapture_size, years_at_liberty, count      |
| `weights`            | year, sex, size, weight                                                      |
| `mortality_shares`   | year, season, share                                                          |
| `covariates`         | covariate, year, value                                                       |

A `sex` is a class, or a sex, or `both`. In the two tables of tags it is a growth group.
"""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from lobster_assess.io.tables.units import KG_A_TONNE
from lobster_assess.stock.general import parameters
from lobster_assess.stock.general.schema import GeneralSettings, SpawningOgive
from lobster_assess.stock.length.schema import WeightCurve
from lobster_assess.stock.length.size_bins import bin_holding
from lobster_assess.stock.structure.fleets import LANDED_WEIGHT, CatchMeasure, Fleet, IndexSeries, LengthSet, TagFit
from lobster_assess.stock.structure.population import (
    CURVES_BY_MOULT,
    AnimalClass,
    GrowthGroup,
    RecruitmentProcess,
    Season,
)
from lobster_assess.stock.structure.structure import ControlRule, FutureAssumptions, Structure
from lobster_assess.stock.structure.time_variation import TimeVariation, Variation

_YEARS_PROJECTED = 5
_RECENT_YEARS = 5


def length_set_name(source: str) -> str:
    """Return what results call the likelihood of one source of length samples."""
    return f"lengths_{source}"


def general_structure(
    settings: GeneralSettings, tables: Mapping[str, pd.DataFrame], variations: Mapping[str, Variation]
) -> Structure:
    """Return the structure of a checked stock. `variations` are the blocks and covariates that its file states."""
    first = settings.years.first
    last = settings.years.last
    catches = _catches(settings, tables["catch"])
    fleets = tuple(_fleet(name, settings, catches) for name in settings.fleets)
    seasons = _seasons(settings)
    tags = tables.get("tags")
    optional_tag_columns = None if tags is None else tags.reindex(columns=["year", "moults"])
    return Structure(
        first_year=first,
        last_year=last,
        reference_years=settings.years.reference or (first, last),
        bin_edges=settings.sizes.bin_edges,
        classes=tuple(_animal_class(name, settings, tables.get("weights")) for name in settings.classes),
        growth_groups=tuple(_growth_group(name, settings) for name in settings.growth),
        seasons_by_year=dict.fromkeys(range(first, last + 1), seasons),
        mortality_shares=_mortality_shares(settings, tables.get("mortality_shares")).ravel(),
        recruitment=_recruitment(settings),
        start=settings.years.start,
        first_numbers=parameters.first_number_parameters(settings),
        growth_eras=((first, last),),
        tag_years=None
        if optional_tag_columns is None
        else optional_tag_columns.year.fillna(last).clip(first, last).astype(int),
        tag_moults=None if optional_tag_columns is None else optional_tag_columns.moults.fillna(0).astype(int),
        fleets=fleets,
        catches=catches,
        estimated_f=parameters.estimated_f(settings, tables["catch"]),
        cap=settings.max_fishing_mortality,
        indices={series: _index(series, settings, tables["indices"]) for series in settings.indices},
        length_sets={length_set_name(source): _length_set(source, settings) for source in settings.length_frequencies},
        tag_fit=TagFit(**settings.tags.model_dump()),
        future=_future(settings, fleets, catches),
        control_rule=_control_rule(settings),
        variation=TimeVariation(variations),
        constants=_constants(settings),
    )


# The animals


def _animal_class(name: str, settings: GeneralSettings, weights: pd.DataFrame | None) -> AnimalClass:
    """Return one class."""
    section = settings.classes[name]
    edges = settings.sizes.bin_edges
    midpoints = (edges[:-1] + edges[1:]) / 2

    if isinstance(section.spawning, SpawningOgive):
        ogive = section.spawning
        spawning = special.expit(np.log(19) * (midpoints - ogive.size_50) / (ogive.size_95 - ogive.size_50))
    else:
        spawning = np.asarray(section.spawning) * np.ones(len(midpoints))

    matures = section.matures_into is not None
    return AnimalClass(
        name=name,
        sex=section.sex,
        growth_group=list(settings.growth).index(section.growth or section.sex),
        natural_mortality=parameters.mortality_parameter(name, settings),
        weight=_weight_by_year(name, settings, weights) / KG_A_TONNE,
        recruit_share=recruit_shares(settings)[name],
        spawning=spawning,
        matures_into=list(settings.classes).index(section.matures_into or "") if matures else None,
        maturation=parameters.maturation_curve(name) if matures else None,
    )


def recruit_shares(settings: GeneralSettings) -> dict[str, float]:
    """Return each class's share of the recruits. What is not stated is shared by the classes that none matures into."""
    entered_by_maturing = {section.matures_into for section in settings.classes.values()}
    shares = {name: section.recruit_share or 0.0 for name, section in settings.classes.items()}
    sharing = [
        name
        for name, section in settings.classes.items()
        if section.recruit_share is None and name not in entered_by_maturing
    ]
    remainder = max(1 - sum(shares.values()), 0.0)
    return shares | {name: remainder / len(sharing) for name in sharing}


def _weight_by_year(name: str, settings: GeneralSettings, weights: pd.DataFrame | None) -> NDArray[np.floating]:
    """Return a class's weight in kg, by year and bin, up to the year after the last.

    A year that the table does not give has the class's own `weight`, or with none, that of the latest year before it.
    """
    section = settings.classes[name]
    edges = settings.sizes.bin_edges
    years = range(settings.years.first, settings.years.last + 2)
    by_year = np.full((len(years), len(edges) - 1), np.nan)
    if isinstance(section.weight, WeightCurve):
        by_year[:] = section.weight.a * ((edges[:-1] + edges[1:]) / 2) ** section.weight.b
    elif section.weight is not None:
        by_year[:] = section.weight
    if weights is not None:
        for label in ("both", section.sex, name):  # The most specific rows come last, and so prevail.
            rows = weights[weights.sex == label]
            by_year[rows.year - years.start, bin_holding(rows["size"], edges)] = rows.weight
    return pd.DataFrame(by_year).ffill().to_numpy()


def _growth_group(name: str, settings: GeneralSettings) -> GrowthGroup:
    """Return one growth group. A given matrix is used as it is, but for scaling its rows to sum to exactly 1."""
    section = settings.growth[name]
    matrix = None
    if section.matrix is not None:
        matrix = np.array(section.matrix) / np.sum(section.matrix, axis=1, keepdims=True)
    return GrowthGroup(
        name=name,
        curve=section.curve,
        parameters=parameters.growth_parameters(name, section),
        reference_sizes=section.reference_sizes,
        moult_probability=parameters.moult_probability_curve(name, section),
        matrix=matrix,
    )


def _seasons(settings: GeneralSettings) -> tuple[Season, ...]:
    """Return the steps of every year. A season of growth has one moult, or an equal share of a year's growth."""
    section = settings.seasons
    growing = set(section.growth or [section.count])
    recruiting = set(section.recruitment or [section.count])
    amounts = [1.0 if group.curve in CURVES_BY_MOULT else 1 / len(growing) for group in settings.growth.values()]
    seasons = []
    for number in range(1, section.count + 1):
        season = Season(
            number=number,
            covers=(number - 1,),
            growth=tuple(amount if number in growing else 0.0 for amount in amounts),
            maturation=1 / len(growing) if number in growing else 0.0,
            recruitment=1 / len(recruiting) if number in recruiting else 0.0,
            counts_spawners=number == section.spawning,
        )
        seasons.append(season)
    return tuple(seasons)


def _mortality_shares(settings: GeneralSettings, table: pd.DataFrame | None) -> NDArray[np.floating]:
    """Return the share of M by year and season. A year that the table does not give has the stock file's shares."""
    count = settings.seasons.count
    years = settings.years.last - settings.years.first + 1
    shares = np.tile(settings.seasons.mortality_shares or np.full(count, 1 / count), (years, 1)).astype(float)
    if table is not None:
        shares[table.year - settings.years.first, table.season - 1] = table.share
    return shares


def _recruitment(settings: GeneralSettings) -> RecruitmentProcess:
    """Return the recruitment of the stock."""
    section = settings.recruitment
    first_deviation, last_deviation = settings.deviation_years
    bins_recruited = None
    if section.largest_size is not None:
        bins_recruited = 1 + int(bin_holding(section.largest_size, settings.sizes.bin_edges))
    return RecruitmentProcess(
        size_shape=section.sizes if isinstance(section.sizes, str) else "given",
        given_sizes=None if isinstance(section.sizes, str) else np.array(section.sizes) / sum(section.sizes),
        size_parameters=parameters.recruit_size_parameters(settings),
        bins_recruited=bins_recruited,
        deviation_years=settings.deviation_years,
        deviation_starts=tuple(range(first_deviation, last_deviation + 1)),
        first_bias_corrected=section.bias_corrected_from or settings.years.first,
        autocorrelation=parameters.RECRUITMENT_AUTOCORRELATION if section.autocorrelated else None,
        has_beverton_holt=section.stock_recruit != "none",
        spawning_lag=section.spawning_lag,
    )


# The fleets


def _catches(settings: GeneralSettings, table: pd.DataFrame) -> pd.DataFrame:
    """Return the table of catches with the columns that a structure has."""
    optional = table.reindex(columns=["catch", "numbers", "cv", "emphasis"]).astype(float)
    return table[["year", "season", "fate"]].assign(
        fleet=table.fleet.map(list(settings.fleets).index),
        unit=np.where(optional.catch.notna(), "weight", "numbers"),
        value=optional.catch.fillna(optional.numbers),
        cv=optional.cv,
        emphasis=optional.emphasis.fillna(1.0),
    )


def future_role(name: str, settings: GeneralSettings) -> Literal["limit", "F", "catch"]:
    """Return what a fleet does in the future. Unless some fleet is said to take the limit, the first fishery does."""
    if role := settings.fleets[name].future:
        return role
    if any(fleet.future == "limit" for fleet in settings.fleets.values()):
        return "F"
    undecided = [other for other, fleet in settings.fleets.items() if fleet.fishing != "none" and fleet.future is None]
    return "limit" if undecided[:1] == [name] else "F"


def _fleet(name: str, settings: GeneralSettings, catches: pd.DataFrame) -> Fleet:
    """Return one fleet."""
    section = settings.fleets[name]
    rows = catches[catches.fleet == list(settings.fleets).index(name)]
    season_numbers = range(1, settings.seasons.count + 1)

    scaled_at = settings.fleets[section.selectivity_of or name].scaled_at
    scaling_bin: int | Literal["peak"] | None = None
    if scaled_at is not None:
        scaling_bin = "peak" if scaled_at == "peak" else int(bin_holding(scaled_at, settings.sizes.bin_edges))
    selectivity = [parameters.selectivity_curve(name, class_name, settings) for class_name in settings.classes]

    vulnerability = None
    if section.vulnerability:
        cells = [
            section.vulnerability.get(class_name, [1.0 for _ in season_numbers]) for class_name in settings.classes
        ]
        vulnerability = tuple(tuple(_name_of_cell(cell) for cell in by_season) for by_season in cells)

    closed_by_class = [section.closed_seasons.get(class_name, ()) for class_name in settings.classes]
    return Fleet(
        name=name,
        fishing=section.fishing,
        selectivity=tuple(curve._replace(scaled_at=scaling_bin) for curve in selectivity),
        retention=tuple(parameters.retention_curve(name, class_name, settings) for class_name in settings.classes),
        is_closed=np.array([[number in closed for closed in closed_by_class] for number in season_numbers]),
        seasons_fished=tuple(sorted({int(season) - 1 for season in rows.season[rows.value > 0]})),
        discard_mortality=parameters.discard_mortality_parameter(name, section),
        vulnerability=vulnerability,
        solved_from=CatchMeasure(rows.fate.iloc[0], rows.unit.iloc[0]) if len(rows) else LANDED_WEIGHT,
        future=future_role(name, settings),
        f_penalty=section.f_penalty,
    )


def _name_of_cell(cell: float | str) -> str:
    """Return the name of a seasonal vulnerability: that of its parameter, or else its value as text."""
    return cell if isinstance(cell, str) else repr(float(cell))


def _constants(settings: GeneralSettings) -> dict[str, float]:
    """Return the seasonal vulnerabilities that are numbers, by name."""
    constants: dict[str, float] = {}
    for fleet in settings.fleets.values():
        for cells in fleet.vulnerability.values():
            constants |= {_name_of_cell(cell): float(cell) for cell in (1.0, *cells) if not isinstance(cell, str)}
    return constants


# Observations


def _index(series: str, settings: GeneralSettings, indices: pd.DataFrame) -> IndexSeries:
    """Return one index. A row's own timing replaces that of its series."""
    section = settings.indices[series]
    rows = indices[indices.series == series]
    row_timings = rows.reindex(columns=["timing"]).timing
    class_names = list(settings.classes)
    return IndexSeries(
        catchability=parameters.catchability_parameter(series, settings),
        sigma=np.hypot(rows.se.to_numpy(), section.process_error) / section.weight,
        timing=tuple(section.timing if pd.isna(timing) else float(timing) for timing in row_timings),
        fleet=list(settings.fleets).index(section.fleet),
        measure=CatchMeasure(section.fate, section.unit),
        classes=None if section.classes is None else tuple(class_names.index(name) for name in section.classes),
        power=f"power_{series}" if section.power else None,
        added_cv=f"added_cv_{series}" if section.added_cv else None,
        predicts_mean=section.bias_corrected,
        emphasis=section.emphasis,
    )


def _length_set(source: str, settings: GeneralSettings) -> LengthSet:
    """Return the length samples of one source."""
    section = settings.length_frequencies[source]
    return LengthSet(
        sources=(source,),
        fleet=list(settings.fleets).index(section.fleet),
        fate=section.fate,
        timing=section.timing,
        likelihood=section.likelihood,
        class_weights=tuple(section.weight for _ in settings.classes),
        sex_ratio_weight=section.sex_ratio_weight,
        tail_limits=tuple(section.sizes for _ in settings.classes),
        overdispersion=f"ln_theta_{source}" if section.likelihood == "dirichlet_multinomial" else None,
        offset=section.offset,
        emphasis=section.emphasis,
    )


# The future


def _future(settings: GeneralSettings, fleets: tuple[Fleet, ...], catches: pd.DataFrame) -> FutureAssumptions:
    """Return what the future assumes, with the defaults filled in."""
    section = settings.projection
    first = settings.years.first
    last = settings.years.last
    last_only = (last, last)

    catch = section.catch
    if catch is None:
        limited = [position for position, fleet in enumerate(fleets) if fleet.future == "limit"]
        is_landed_weight = (catches.fate == "retained") & (catches.unit == "weight")
        catch = float(catches.value[is_landed_weight & catches.fleet.isin(limited) & (catches.year == last)].sum())
    return FutureAssumptions(
        natural_mortality=section.mortality_years or last_only,
        season_shares=section.mortality_share_years or last_only,
        growth=section.growth_years or last_only,
        weight=section.weight_years or last_only,
        selectivity=section.selectivity_years or last_only,
        fishing=section.fishing_years or (max(first, last - _RECENT_YEARS + 1), last),
        recruitment=section.resample_years or settings.deviation_years,
        recruitment_kind=section.recruitment,
        last_year=section.last_year or last + _YEARS_PROJECTED,
        catch=catch,
    )


def _control_rule(settings: GeneralSettings) -> ControlRule | None:
    """Return the sloping control rule, or None if the reference points are those of MSY."""
    section = settings.reference_points
    if section.target == "msy":
        return None
    years = section.years or (settings.years.first, settings.years.last)
    return ControlRule(**section.model_dump(exclude={"years"}), years=years)
