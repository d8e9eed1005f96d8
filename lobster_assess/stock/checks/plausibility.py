"""Warnings about input that can be fitted but may not be what was meant."""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise, product

import numpy as np
import pandas as pd

from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.checks.consistency import tag_eras
from lobster_assess.stock.checks.outliers import outlying_catches, outlying_indices
from lobster_assess.stock.fishing_history import TOKEN_SHARE, is_closed, last_year_fished
from lobster_assess.stock.schema import GROWTH_SEXES, SEXES, LengthSettings
from lobster_assess.stock.stock import bin_edges, bin_of, midpoints
from lobster_assess.stock.tables.sexes_measured import unclear_sexes
from lobster_assess.stock.tables.size_classes import coarse_sizes

LARGEST_LIKELY_CATCH = 20_000.0  # Tonnes in a period: more than any New Zealand or Australian lobster stock yields.
_FASTEST_GROWTH = 40.0  # mm a year, in the mean over all tags.
_FEWEST_TAGS = 5
_FIRST_TAGGING = 1930


def doubts(settings: LengthSettings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    yield from _magnitudes(settings, tables)
    yield from outliers(tables, erratic=[name for name, index in settings.indices.items() if index.kind == "puerulus"])
    if tags := tables.get("tags"):
        yield from _doubtful_tags(tags, settings)
    yield from _limits_inside_bins(settings, tables["size_limits"])
    yield from _unsupported_parameters(settings, tables, places)
    yield from _redundant_parameters(settings, tables, places)
    yield from _idle_options(settings, places)
    yield from _growth_without_tags(settings, tables, places)
    yield from _growth_between_eras(settings, places)
    yield from _token_last_catch(settings, tables["catch"])
    if indices := tables.get("indices"):
        fished = [name for name, index in settings.indices.items() if index.kind in ("cpue", "catch_rate")]
        catch = tables["catch"].rows
        yield from cpue_without_catch(indices, fished, catch[catch.size_limited == 0])
    if samples := tables.get("length_frequencies"):
        yield from unclear_sexes(samples, settings.length_frequencies.market_sources)
        yield from coarse_sizes(samples, settings.sizes)
    middle = float(np.median(midpoints(settings.sizes)))
    for sex in SEXES:
        curve = getattr(settings.weight, sex)
        if not 0.005 < (kg := curve.a * middle**curve.b) < 20:
            yield places.of("weight", sex).says(
                f"a {sex} of {middle:g} mm would weigh {kg:.3g} kg; check that a gives kg from mm."
            )
    for name, entry in settings.parameters.items():
        if entry.prior is not None and entry.prior.cv is not None and entry.prior.cv > 5:
            yield places.of("parameters", name).says(
                f"the prior CV of {name} is {entry.prior.cv:g}; check that it is a fraction, not a percentage."
            )


def outliers(tables: Mapping[str, Table], erratic: Collection[str]) -> Iterator[str]:
    """Warn of catches and indices far from the rest of their series. The `erratic` indices truly vary widely."""
    catch = tables["catch"]
    for _, rows in catch.rows.sort_values("year").groupby("season"):
        yield from outlying_catches(catch, rows.size_limited, "the catch")
        if (rows.unrestricted > rows.size_limited).any():
            yield from outlying_catches(catch, rows.unrestricted, "the unrestricted catch")
    if indices := tables.get("indices"):
        for name, rows in indices.rows.sort_values(["year", "season"]).groupby("series", sort=False):
            yield from outlying_indices(indices, rows.value, name, is_erratic=name in erratic)


def _doubtful_tags(table: Table, settings: LengthSettings) -> Iterator[str]:
    """Warn of times at liberty that seem not to be in days, of swapped sizes, and of dates in the wrong century."""
    rows = table.rows
    days, increments = rows.days_at_liberty, rows.recapture_size - rows.release_size
    is_too_fast = len(rows) >= _FEWEST_TAGS and 365 * increments.sum() > _FASTEST_GROWTH * days.sum()
    if days.quantile(0.9) < 20 or is_too_fast:
        yield table.at(rows.index[0]).says(
            f"the tags were at liberty for a mean of only {days.mean():.3g} days, and grew by {increments.mean():.3g} "
            "mm; check that days_at_liberty is in days, not years, months or weeks."
        )
    if len(rows) >= _FEWEST_TAGS and (increments < 0).mean() > 2 * (increments > 0).mean():
        yield table.at(rows.index[increments < 0][0]).says(
            "most tagged animals shrank; check that release_size and recapture_size are not swapped."
        )
    if "release_date" in rows:
        released = pd.to_numeric(rows.release_date.str[:4], errors="coerce")
        # Fishing years overlap the next calendar year.
        if len(odd := released[(released > settings.years.last + 1) | (released < _FIRST_TAGGING)]):
            yield table.at(odd.index[0]).says(
                f"this tag was released in {odd.iloc[0]:.0f}, though the model's years are {settings.years.first} to "
                f"{settings.years.last} (rows like this: {len(odd)}); check the date, and give its year in four digits."
            )


def _unsupported_parameters(settings: LengthSettings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    for table, starts in (("tags", ("growth_",)), ("length_frequencies", ("selectivity_", "maturity_"))):
        loose = [n for n, p in settings.parameters.items() if n.startswith(starts) and p.fixed is None and not p.prior]
        if table not in tables and loose:
            yield places.of("parameters", loose[0]).says(
                f"with no {table.replace('_', ' ')}, the data say little of {', '.join(loose)}; fix them, or give "
                "priors."
            )


def _growth_without_tags(settings: LengthSettings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    """Warn of a sex, or a sex in one era, whose growth is free though it has neither tags nor priors."""
    if "tags" not in tables:
        return
    tags = tables["tags"].rows
    tagged = set(zip(tags.sex, tag_eras(tags, settings), strict=True))
    loose = [name for name, entry in settings.parameters.items() if entry.fixed is None and not entry.prior]
    for (era, suffix), sex in product(enumerate(settings.growth.suffixes, 1), GROWTH_SEXES):
        names = [name for name in loose if name.startswith("growth_") and name.endswith(f"_{sex}{suffix}")]
        if names and (sex, era) not in tagged:
            when = f" in era {era}" if suffix else ""
            yield places.of("parameters", names[0]).says(
                f"there are no tags of {sex}s{when}, so the data say little of {', '.join(names)}; fix them, or give "
                "priors."
            )


def _growth_between_eras(settings: LengthSettings, places: KeyPlaces) -> Iterator[str]:
    growth = settings.growth
    has_gap = any(later[0] > earlier[1] + 1 for earlier, later in pairwise(growth.eras))
    if has_gap and "between_eras" not in growth.model_fields_set:
        yield places.of("growth", "eras").says(
            "between these eras, their transition matrices are mixed, as if some animals grew as in each. That can "
            'raise biomass by a third. Set growth.between_eras = "increments" to interpolate growth itself, as MSLM '
            'does, or "matrices" to keep this.'
        )


def _token_last_catch(settings: LengthSettings, catch: Table) -> Iterator[str]:
    """Say which year gives the pattern of fishing, where that is not the last."""
    year, last = last_year_fished(catch.rows), settings.years.last
    if year != last:
        rows = catch.rows[catch.rows.year == last]
        yield catch.at(rows.index[0]).says(
            f"the size-limited catch of {last}, {rows.size_limited.sum():g} t, is under {TOKEN_SHARE:.0%} of the mean. "
            f"MSY, F_multiplier and projections take their pattern of fishing from {year}, the last year of real "
            "fishing."
        )


def cpue_without_catch(indices: Table, series: Collection[str], unfished: pd.DataFrame) -> Iterator[str]:
    """Warn of a catch rate in a period with no catch. `unfished` has the year and season of each such period."""
    closed = set(zip(unfished.year, unfished.season, strict=True))
    for name, rows in indices.rows[indices.rows.series.isin(series)].groupby("series", sort=False):
        suspect = rows[[period in closed for period in zip(rows.year, rows.season, strict=True)]]
        if len(suspect):
            yield indices.at(suspect.index[0]).says(
                f"{name} has a value in {suspect.year.iloc[0]} season {suspect.season.iloc[0]}, which has no catch "
                f"(rows like this: {len(suspect)}). A catch rate needs a catch, so check the years and seasons of "
                "both tables."
            )


def closed_seasons(settings: LengthSettings, limits: Table) -> Iterator[str]:
    """Yield a note for each sex that a size limit beyond the bins protects altogether."""
    for sex in GROWTH_SEXES:
        rows = limits.rows[is_closed(limits.rows[sex], settings)]
        if len(rows):
            yield limits.at(rows.index[0]).says(
                f"a limit of {rows[sex].iloc[0]:g} mm is beyond the last bin, so it is taken as a season closed to "
                f"{sex}s (rows like this: {len(rows)})."
            )


def _redundant_parameters(settings: LengthSettings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    loose = [name for name, entry in settings.parameters.items() if entry.fixed is None and not entry.prior]
    pairs = [pair for _, pair in settings.vulnerability if pair[0] != pair[1] and set(pair).intersection(loose)]
    if pairs and settings.years.seasons == 1:
        yield places.of("vulnerability").says(
            "with one season, the data cannot tell two vulnerabilities of one sex apart; give each sex one "
            'value, such as male = 1 and mature_female = "vulnerability_female".'
        )
    samples, maturity = tables.get("length_frequencies"), [name for name in loose if name.startswith("maturity_")]
    if samples and maturity and not any(sex.endswith("mature_female") for sex in samples.rows.sex.unique()):
        yield places.of("parameters", maturity[0]).says(
            f"no length sample tells immature from mature females, so the data say little of {' and '.join(maturity)}, "
            "on which spawning biomass rests; fix that, or give a prior."
        )


def _idle_options(settings: LengthSettings, places: KeyPlaces) -> Iterator[str]:
    fishery, lengths = settings.fishery, settings.length_frequencies
    acts = {
        "growth.male_moults": settings.growth.curve == "moult",
        "growth.female_moults": settings.growth.curve == "moult",
        "growth.reference_sizes": settings.growth.curve != "inverse_logistic",
        "recruitment.spawning_lag": settings.recruitment.stock_recruit != "none",
        "fishery.max_exploitation": fishery.mortality == "finite",
        "fishery.max_fishing_mortality": fishery.mortality != "finite",
        "length_frequencies.sex_ratio_weight": lengths.likelihood != "normal",
    }
    for key, has_effect in acts.items():
        table, name = key.split(".")
        section = getattr(settings, table)
        if not has_effect and getattr(section, name) != type(section).model_fields[name].default:
            yield places.of(table, name).says(f"{key} has no effect with this stock's other options; remove it.")


def _magnitudes(settings: LengthSettings, tables: Mapping[str, Table]) -> Iterator[str]:
    low, high = bin_edges(settings.sizes)[[0, -1]]
    size_remedy = f"the bins run from {low:g} to {high:g} mm, so check the value and units.size"
    tests = [
        ("size_limits", f"0 < male < {low} or 0 < female < {low}", "a limit below the first bin", size_remedy),
        (
            "length_frequencies",
            f"frequency > 0 and not {low} <= size <= {high}",
            "a size beyond the bins, counted in the nearest",
            size_remedy,
        ),
        (
            "tags",
            f"not ({low / 2} < release_size < {2 * high} and {low / 2} < recapture_size < {2 * high})",
            "a size far beyond the bins",
            size_remedy,
        ),
        (
            "tags",
            "days_at_liberty > 9000",
            "about 25 years or more at liberty",
            "check the dates, or for a code such as 9999",
        ),
    ]
    return odd_magnitudes(tables, *tests)


def odd_magnitudes(tables: Mapping[str, Table], *others: tuple[str, str, str, str]) -> Iterator[str]:
    """Each test is a table, a condition on its rows, the cause and the remedy."""
    tests = [
        (
            "catch",
            f"size_limited + unrestricted > {LARGEST_LIKELY_CATCH}",
            f"a catch above {LARGEST_LIKELY_CATCH:,.0f} tonnes",
            'if the table is in kg, set units.catch = "kg"',
        ),
        ("indices", "se > 2", "an se above 2", "it should be the SD of the log index, about a CV as a fraction"),
        *others,
    ]
    for name, condition, cause, remedy in tests:
        if name in tables and len(rows := tables[name].rows.query(condition)):
            yield tables[name].at(rows.index[0]).says(f"{cause} (rows like this: {len(rows)}); {remedy}.")


def _limits_inside_bins(settings: LengthSettings, table: Table) -> Iterator[str]:
    edges = bin_edges(settings.sizes)
    limits = table.rows[["male", "female"]].stack()
    inside = limits[(limits > edges[0]) & (limits < edges[-1]) & (limits != edges[bin_of(limits, settings.sizes)])]
    if len(inside) and settings.fishery.size_limit_rule == "midpoint":
        sizes = ", ".join(f"{size:g}" for size in sorted(set(inside)))
        yield table.at(inside.index[0][0]).says(
            f"size limits of {sizes} mm fall inside a bin, which counts as legal only if its midpoint is above the "
            'limit. This can move biomass by 10–20%; compare a fit with fishery.size_limit_rule = "proportional".'
        )
