"""The checks of a stock of the length model, in the order in which they are reported. A new check is added here."""

from collections.abc import Iterator, Mapping

from lobster_assess.io.schema_validation import KeyPlaces
from lobster_assess.io.tables.table import Table
from lobster_assess.stock.checks import plausibility
from lobster_assess.stock.checks.varying_parameters import entry_problems, variation_warnings
from lobster_assess.stock.length.checks import setting_warnings, table_warnings
from lobster_assess.stock.length.checks.setting_problems import setting_problems
from lobster_assess.stock.length.checks.table_problems import table_problems
from lobster_assess.stock.length.parameters import length_parameter_meanings
from lobster_assess.stock.length.schema import LengthSettings
from lobster_assess.stock.tables.sexes_measured import unclear_sex_warnings
from lobster_assess.stock.tables.size_classes import coarse_size_warnings


def length_stock_problems(
    settings: LengthSettings, tables: Mapping[str, Table], places: KeyPlaces, *, has_tags: bool
) -> list[str]:
    """Return the problems of the settings and parameters, and of each table if the model's years and sizes are sound.

    `tables` may lack those that could not be read, so `has_tags` says whether the stock file names any tags.
    """
    problems = list(setting_problems(settings, places))
    settings_are_sound = not problems
    problems += entry_problems(length_parameter_meanings(settings, has_tags), settings.parameters, places)
    if settings_are_sound:
        for name, table in tables.items():
            problems += table_problems(name, table, settings, places)
    return problems


def length_stock_warnings(settings: LengthSettings, tables: Mapping[str, Table], places: KeyPlaces) -> Iterator[str]:
    """Yield warnings about input that can be fitted, but may not be what was meant. The stock must have no problems."""
    catch = tables["catch"]
    indices = tables.get("indices")
    samples = tables.get("length_frequencies")
    tags = tables.get("tags")

    # Values that seem to be slips, codes or in other units.
    yield from plausibility.magnitude_warnings(tables)
    yield from table_warnings.size_range_warnings(settings, tables)
    if tags:
        yield from table_warnings.long_liberty_warnings(tags)
    yield from plausibility.outlier_warnings(tables, erratic_series=_series_of_kinds(settings, "puerulus"))
    if tags:
        yield from table_warnings.tag_growth_warnings(tags)
        yield from table_warnings.release_year_warnings(settings, tags)
    yield from table_warnings.limit_inside_bin_warnings(settings, tables["size_limits"])

    # Parameters that the data cannot inform, and options that may not act as was meant.
    yield from setting_warnings.missing_table_warnings(settings, tables, places)
    yield from setting_warnings.seasonal_vulnerability_warnings(settings, places)
    if samples:
        yield from setting_warnings.maturity_warnings(settings, samples, places)
    yield from setting_warnings.idle_option_warnings(settings, places)
    if tags:
        yield from setting_warnings.untagged_growth_warnings(settings, tags, places)
    yield from setting_warnings.era_gap_warnings(settings, places)
    yield from variation_warnings(settings.parameters, tables.get("covariates"), places)

    # Data that may not mean what they are taken to mean.
    yield from table_warnings.token_last_catch_warnings(settings, catch)
    if indices:
        catch_rate_series = _series_of_kinds(settings, "cpue", "catch_rate")
        unfished = catch.rows[catch.rows.size_limited == 0]
        yield from plausibility.cpue_without_catch_warnings(indices, catch_rate_series, unfished)
    if samples:
        yield from unclear_sex_warnings(samples, settings.length_frequencies.market_sources)
        yield from coarse_size_warnings(samples, settings.sizes)

    # Settings that seem to be in other units.
    yield from setting_warnings.weight_curve_warnings(settings, places)
    yield from setting_warnings.prior_cv_warnings(settings, places)


def _series_of_kinds(settings: LengthSettings, *kinds: str) -> list[str]:
    return [name for name, index in settings.indices.items() if index.kind in kinds]
