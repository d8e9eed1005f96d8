"""New Zealand's stock file as a preset of the general structure (Haist et al. 2009; Breen et al. 2002).

There are three classes, and two half-year seasons after an era of annual steps. A size-limited fleet and an
unrestricted one share a selectivity, and the F of each is solved from its catch.
"""

import datetime as dt
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from lobster_assess.io.tables.units import KG_A_TONNE
from lobster_assess.stock import calendar
from lobster_assess.stock.length.parameters import selectivity_names
from lobster_assess.stock.length.schema import GROWTH_SEXES, LENGTHS, SEXES, LengthIndexSection, LengthSettings
from lobster_assess.stock.length.size_bins import bin_edges, midpoints
from lobster_assess.stock.length.size_regulations import future_regulations_of, regulations_of
from lobster_assess.stock.structure.fleets import CatchMeasure, Fleet, IndexSeries, LengthSet, TagFit, Timing
from lobster_assess.stock.structure.population import (
    EVERY_ANIMAL,
    AnimalClass,
    GrowthGroup,
    GrowthInGap,
    RecruitmentProcess,
    Season,
    SizeCurve,
)
from lobster_assess.stock.structure.structure import FutureAssumptions, Structure
from lobster_assess.stock.structure.time_variation import (
    AFTER_ANY_YEAR,
    BEFORE_ANY_YEAR,
    CovariateEffect,
    TimeVariation,
    Variation,
    YearBlock,
)

FLEETS = ("size_limited", "unrestricted")
_SEX_OF_CLASS = ("male", "female", "female")
_GROWTH_ROLES = {
    "schnute_francis": ("increment", "ratio", "shape", "cv"),
    "inverse_logistic": ("max", "half_size", "spread", "cv"),
    "moult": ("increment", "ratio", "cv"),
}


def preset_structure(
    settings: LengthSettings, tables: Mapping[str, pd.DataFrame], variations: Mapping[str, Variation]
) -> Structure:
    """Return the structure of a checked stock. `variations` are the blocks and covariates that its file states."""
    years = range(settings.years.first, settings.years.last + 1)
    seasons_by_year = {year: _seasons(settings, settings.years.seasons_in(year)) for year in years}
    fishery = settings.fishery
    is_discrete = fishery.mortality == "finite"
    tags = tables.get("tags")
    return Structure(
        first_year=settings.years.first,
        last_year=settings.years.last,
        reference_years=settings.years.reference,
        bin_edges=bin_edges(settings.sizes),
        classes=_classes(settings),
        growth_groups=tuple(_growth_group(settings, sex) for sex in GROWTH_SEXES),
        seasons_by_year=seasons_by_year,
        mortality_shares=np.array([1 / len(seasons) for seasons in seasons_by_year.values() for _ in seasons]),
        recruitment=_recruitment(settings),
        start="fished" if fishery.initial_exploitation else "unfished",
        growth_eras=_growth_eras(settings),
        growth_in_gaps=_growth_in_gaps(settings),
        interpolates_increments=settings.growth.between_eras == "increments",
        tag_years=None if tags is None else _tag_years(tags, settings),
        tag_moults=None if tags is None or settings.growth.curve != "moult" else _tag_moults(tags, settings),
        fleets=_fleets(settings),
        catches=_catches(tables["catch"]),
        catch_equation="discrete" if is_discrete else "baranov",
        cap=fishery.max_exploitation if is_discrete else fishery.max_fishing_mortality,
        regulations=regulations_of(tables["size_limits"], settings),
        future_regulations=partial(future_regulations_of, tables["size_limits"], settings),
        open_share=calendar.open_share(settings, np.array(years)) if fishery.reserves else None,
        indices={name: _index(name, index, settings, tables["indices"]) for name, index in settings.indices.items()},
        length_sets={LENGTHS: _length_set(settings)} if "length_frequencies" in tables else {},
        tag_fit=TagFit(settings.tags.weight, settings.tags.likelihood),
        scale_parameter="ln_sigma",
        future=_future(settings),
        msy_holds_other_catch=fishery.msy_with_unrestricted,
        variation=TimeVariation({**_epochs_and_eras(settings), **_with_drifts(settings, variations)}),
        constants=_constants(settings),
        reports_by_fleet=False,
        cpue_timing=_timing_of_cpue(settings),
        start_month=settings.years.start_month,
    )


# The animals


def _classes(settings: LengthSettings) -> tuple[AnimalClass, ...]:
    """Return males, immature females and mature females. Each sex has the whole of a year's recruitment."""
    sizes = midpoints(settings.sizes)
    years = settings.years.last - settings.years.first + 2
    maturation = SizeCurve.with_parameters("logistic", {"size_50": "maturity_50", "spread": "maturity_spread"})
    classes = []
    for name, sex in zip(SEXES, _SEX_OF_CLASS, strict=True):
        curve = getattr(settings.weight, name)
        is_mature = name == "mature_female"
        is_immature = name == "immature_female"
        animal_class = AnimalClass(
            name=name,
            sex=sex,
            growth_group=GROWTH_SEXES.index(sex),
            natural_mortality="M",
            weight=np.tile(curve.a * sizes**curve.b / KG_A_TONNE, (years, 1)),
            recruit_share=0.0 if is_mature else 1.0,
            spawning=np.full(len(sizes), float(is_mature)),
            matures_into=SEXES.index("mature_female") if is_immature else None,
            maturation=maturation if is_immature else None,
        )
        classes.append(animal_class)
    return tuple(classes)


def _seasons(settings: LengthSettings, count: int) -> tuple[Season, ...]:
    """Return the steps of a year that has one or two. Animals grow, mature and recruit in each."""
    growth = settings.growth
    seasons = []
    for number in range(1, count + 1):
        halves_ended = {number} if count == 2 else {1, 2}
        if growth.curve == "moult":
            amounts = tuple(float(len(halves_ended.intersection(growth.moults(sex)))) for sex in GROWTH_SEXES)
        else:
            amounts = tuple(1 / count for _ in GROWTH_SEXES)
        season = Season(
            number=number,
            covers=tuple(half - 1 for half in sorted(halves_ended)),
            growth=amounts,
            maturation=1.0 if growth.maturation == "each_step" else 1 / count,
            recruitment=1 / count,
            counts_spawners=number == 1,
        )
        seasons.append(season)
    return tuple(seasons)


def _recruitment(settings: LengthSettings) -> RecruitmentProcess:
    """Return recruitment whose sizes follow a normal density at the midpoints."""
    recruitment = settings.recruitment
    log_density = -0.5 * ((midpoints(settings.sizes) - recruitment.size_mean) / recruitment.size_sd) ** 2
    density = np.exp(log_density - log_density.max())
    return RecruitmentProcess(
        size_shape="given",
        given_sizes=density / density.sum(),
        deviation_years=recruitment.deviation_years,
        deviation_starts=tuple(calendar.deviation_starts(recruitment)),
        first_bias_corrected=settings.years.first + (0 if recruitment.bias_correct_first_year else 1),
        has_beverton_holt=recruitment.stock_recruit != "none",
        spawning_lag=recruitment.spawning_lag,
    )


# Growth and its eras


def _growth_group(settings: LengthSettings, sex: str) -> GrowthGroup:
    growth = settings.growth
    parameters = {role: f"growth_{role}_{sex}" for role in _GROWTH_ROLES[growth.curve]}
    return GrowthGroup(sex, growth.curve, parameters | {"min_sd": "growth_min_sd"}, growth.reference_sizes)


def _growth_eras(settings: LengthSettings) -> tuple[tuple[int, int], ...]:
    return settings.growth.eras or ((settings.years.first, settings.years.last),)


def _growth_in_gaps(settings: LengthSettings) -> dict[int, GrowthInGap]:
    """Return the growth of each fitted year between two eras, from the years on either side of its gap."""
    growth = settings.growth
    weights_of = calendar.increment_weights if growth.between_eras == "increments" else calendar.era_weights
    gaps = {}
    for position in range(len(growth.eras) - 1):
        _, before = growth.eras[position]
        after, _ = growth.eras[position + 1]
        for year in range(before + 1, after):
            [weights] = weights_of(growth, np.array([year]))
            gaps[year] = GrowthInGap((before, after), (float(weights[position]), float(weights[position + 1])))
    return gaps


def _tag_years(tags: pd.DataFrame, settings: LengthSettings) -> pd.Series:
    """Return the year whose growth each tag has: that of its release, held within the tag's era."""
    eras = _growth_eras(settings)
    years = []
    for era, released in zip(calendar.tag_eras(tags, settings), calendar.release_dates(tags), strict=True):
        first, last = eras[int(era) - 1]
        year = calendar.half_year_of(dt.date.fromisoformat(released), settings.years).year if released else first
        years.append(min(max(year, first), last))
    return pd.Series(years, tags.index)


def _tag_moults(tags: pd.DataFrame, settings: LengthSettings) -> pd.Series:
    """Return the number of moults that each tagged animal made while it was at liberty."""
    moults = [
        calendar.moults_between(dt.date.fromisoformat(released), days, settings.growth.moults(sex), settings.years)
        for sex, released, days in zip(tags.sex, tags.release_date, tags.days_at_liberty, strict=True)
    ]
    return pd.Series(moults, tags.index)


# The fleets


def _selectivity(settings: LengthSettings, sex: str) -> SizeCurve:
    """Return a sex's curve. Its parameters have no values of their own: each epoch is a block of them."""
    shape = settings.fishery.selectivity
    parts = {"size_50": "50", "spread": "spread"} if shape == "logistic" else {p: p for p in ("peak", "left", "right")}
    return SizeCurve.with_parameters(shape, {role: f"selectivity_{part}_{sex}" for role, part in parts.items()})


def _fleets(settings: LengthSettings) -> tuple[Fleet, ...]:
    """Return the two fleets. The size limits of the first are in the structure's regulations."""
    vulnerability = []
    for name in SEXES:
        cells = enumerate(getattr(settings.vulnerability, name))
        vulnerability.append(tuple(cell if isinstance(cell, str) else f"{name} {season}" for season, cell in cells))
    fleets = []
    for name in FLEETS:
        fleet = Fleet(
            name=name,
            fishing="solved",
            selectivity=tuple(_selectivity(settings, sex) for sex in _SEX_OF_CLASS),
            retention=tuple(EVERY_ANIMAL for _ in SEXES),
            is_closed=np.zeros((2, len(SEXES)), bool),
            seasons_fished=tuple(range(settings.years.seasons)),
            discard_mortality="handling mortality",
            vulnerability=tuple(vulnerability),
            future="limit" if name == "size_limited" else "catch",
        )
        fleets.append(fleet)
    return tuple(fleets)


def _constants(settings: LengthSettings) -> dict[str, float]:
    """Return the numbers of the stock file that the fleets name. A space keeps each name apart from any parameter's."""
    constants = {"handling mortality": settings.fishery.handling_mortality}
    for name in SEXES:
        for season, cell in enumerate(getattr(settings.vulnerability, name)):
            if not isinstance(cell, str):
                constants[f"{name} {season}"] = cell
    return constants


def _catches(catch: pd.DataFrame) -> pd.DataFrame:
    by_fleet = [catch[["year", "season"]].assign(fleet=fleet, value=catch[name]) for fleet, name in enumerate(FLEETS)]
    return pd.concat(by_fleet, ignore_index=True).assign(fate="retained", unit="weight", cv=np.nan, emphasis=1.0)


# Change over time


def _epochs_and_eras(settings: LengthSettings) -> dict[str, Variation]:
    """Return selectivity epochs and growth eras as blocks that cover all years."""
    variations = {}
    epoch_starts = [BEFORE_ANY_YEAR, *settings.fishery.selectivity_changes]
    era_starts = [BEFORE_ANY_YEAR, *(first for first, _ in settings.growth.eras[1:])]
    for sex in GROWTH_SEXES:
        names_by_epoch = [selectivity_names(sex, epoch + 1, settings) for epoch in range(len(epoch_starts))]
        for position, name in enumerate(_selectivity(settings, sex).parameters):
            variations[name] = _blocks_from(epoch_starts, [names[position] for names in names_by_epoch])
        for role in _GROWTH_ROLES[settings.growth.curve]:
            name = f"growth_{role}_{sex}"
            variations[name] = _blocks_from(era_starts, [name + suffix for suffix in settings.growth.suffixes])
    # A parameter that all epochs or eras share has its own value.
    return {name: variation for name, variation in variations.items() if variation.blocks[0].parameter != name}


def _blocks_from(starts: list[int], parameters: list[str]) -> Variation:
    """Return blocks that each last until the next starts."""
    ends = [*(start - 1 for start in starts[1:]), AFTER_ANY_YEAR]
    return Variation(tuple(YearBlock(*block) for block in zip(starts, ends, parameters, strict=True)))


def _with_drifts(settings: LengthSettings, variations: Mapping[str, Variation]) -> dict[str, Variation]:
    """Return the stated variations, with each drift in catchability as the effect of the years since the last."""
    all_variations = dict(variations)
    last = settings.years.last
    for series, index in settings.indices.items():
        if index.drift:
            years = range(settings.years.first - (index.lag or 0), max(last, *settings.recruitment.deviation_years) + 1)
            drift = CovariateEffect(f"q_drift_{series}", {year: float(year - last) for year in years})
            variation = all_variations.get(f"ln_q_{series}", Variation())
            all_variations[f"ln_q_{series}"] = variation._replace(effects=(*variation.effects, drift))
    return all_variations


def _future(settings: LengthSettings) -> FutureAssumptions:
    """Return a future like the last year, but with the growth of the last era."""
    last = settings.years.last
    first_of_era, last_of_era = _growth_eras(settings)[-1]
    growth_year = min(max(last, first_of_era), last_of_era)
    projection = settings.projection
    return FutureAssumptions(
        natural_mortality=(last, last),
        season_shares=(last, last),
        growth=(growth_year, growth_year),
        weight=(last, last),
        selectivity=(last, last),
        fishing=(last, last),
        recruitment=projection.resample_years,
        recruitment_kind=projection.recruitment,
        last_year=projection.last_year,
        catch=projection.size_limited,
        other_catch=projection.unrestricted,
    )


# Observations


def _timing_of_cpue(settings: LengthSettings) -> Timing:
    return 0.5 if settings.fishery.index_biomass == "mid_mortality" else "less_half_catch"


def _timing_in_pots(settings: LengthSettings) -> Timing:
    return "throughout" if settings.fishery.sampled_at == "throughout" else 0.0


def _index(name: str, index: LengthIndexSection, settings: LengthSettings, indices: pd.DataFrame) -> IndexSeries:
    """Return one series: CPUE or catch rate of legal animals by weight, undersized ones in pots, or settlement."""
    rows = indices[indices.series == name]
    process_error = [index.process_error_in(year) for year in rows.year]
    timing = _timing_of_cpue(settings)
    measure = CatchMeasure("retained", "weight")
    if index.kind == "prerecruit":
        timing = _timing_in_pots(settings)
        measure = CatchMeasure("undersized", "numbers")
    return IndexSeries(
        catchability=f"ln_q_{name}",
        sigma=np.hypot(rows.se.to_numpy(), process_error) / index.weight,
        timing=(timing,) * len(rows),
        measure=measure,
        power="cpue_power" if index.kind == "cpue" else None,
        recruitment_lag=index.lag,
        predicts_mean=index.predicts_mean,
    )


def _length_set(settings: LengthSettings) -> LengthSet:
    """Return the one set of length samples, which are of all the animals in pots."""
    options = settings.length_frequencies
    by_class = [getattr(options, name) for name in SEXES]
    return LengthSet(
        sources=None,
        fleet=0,
        fate="total",
        timing=_timing_in_pots(settings),
        likelihood=options.likelihood,
        class_weights=tuple(of_class.weight for of_class in by_class),
        sex_ratio_weight=options.sex_ratio_weight,
        tail_limits=tuple(of_class.sizes for of_class in by_class),
        overdispersion="ln_theta" if options.likelihood == "dirichlet_multinomial" else None,
        market_sources=options.market_sources,
        market_skips_first_bin=options.market_skips_first_bin,
    )
