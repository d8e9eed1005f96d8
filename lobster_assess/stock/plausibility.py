"""Warnings about input that can be fitted but may not be what was meant."""

from collections.abc import Iterator, Mapping

import numpy as np

from lobster_assess.stock.schema import SEXES, Settings
from lobster_assess.stock.stock import bin_edges, bin_of, midpoints
from lobster_assess.stock.tables import Table
from lobster_assess.stock.validation import KeyPlaces

LARGEST_LIKELY_CATCH = 20_000.0  # Tonnes in a period: more than any New Zealand or Australian lobster stock yields.


def doubts(settings: Settings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    yield from _magnitudes(settings, tables)
    yield from _limits_inside_bins(settings, tables["size_limits"])
    yield from _unsupported_parameters(settings, tables, places)
    yield from _redundant_parameters(settings, tables, places)
    yield from _idle_options(settings, places)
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


def _unsupported_parameters(settings: Settings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    for table, starts in (("tags", ("growth_",)), ("length_frequencies", ("selectivity_", "maturity_"))):
        loose = [n for n, p in settings.parameters.items() if n.startswith(starts) and p.fixed is None and not p.prior]
        if table not in tables and loose:
            yield places.of("parameters", loose[0]).says(
                f"with no {table.replace('_', ' ')}, the data say little of {', '.join(loose)}; fix them, or give "
                "priors."
            )


def _redundant_parameters(settings: Settings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    loose = [name for name, entry in settings.parameters.items() if entry.fixed is None and not entry.prior]
    pairs = [pair for _, pair in settings.vulnerability if pair[0] != pair[1] and set(pair).intersection(loose)]
    if pairs and settings.years.seasons == 1:
        yield places.of("vulnerability").says(
            "with one season, the data cannot tell two vulnerabilities of one sex apart; give each sex one "
            'value, such as male = 1 and mature_female = "vulnerability_female".'
        )
    samples, maturity = tables.get("length_frequencies"), [name for name in loose if name.startswith("maturity_")]
    if samples and maturity and not samples.rows.sex.str.endswith("mature_female").any():
        yield places.of("parameters", maturity[0]).says(
            f"no length sample tells immature from mature females, so the data say little of {' and '.join(maturity)}, "
            "on which spawning biomass rests; fix that, or give a prior."
        )


def _idle_options(settings: Settings, places: KeyPlaces) -> Iterator[str]:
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


def _magnitudes(settings: Settings, tables: Mapping[str, Table]) -> Iterator[str]:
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


def _limits_inside_bins(settings: Settings, table: Table) -> Iterator[str]:
    edges = bin_edges(settings.sizes)
    limits = table.rows[["male", "female"]].stack()
    inside = limits[(limits > edges[0]) & (limits < edges[-1]) & (limits != edges[bin_of(limits, settings.sizes)])]
    if len(inside) and settings.fishery.size_limit_rule == "midpoint":
        sizes = ", ".join(f"{size:g}" for size in sorted(set(inside)))
        yield table.at(inside.index[0][0]).says(
            f"size limits of {sizes} mm fall inside a bin, which counts as legal only if its midpoint is above the "
            'limit. This can move biomass by 10–20%; compare a fit with fishery.size_limit_rule = "proportional".'
        )
