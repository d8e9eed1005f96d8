"""A stock's tables as the arrays that the compiled model takes.

The size axis is padded to fill the processor's vectors, with bins that no animal can grow into.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import ArrayLike, Float, Int

from lobster_assess.stock.checks import SAMPLE_KEY
from lobster_assess.stock.schema import GROWTH_SEXES, SEXES, Settings
from lobster_assess.stock.stock import Stock, bin_edges, bin_of, midpoints, periods

DAYS_A_YEAR = 365.0
WHOLE_YEAR = 0  # The season code of an annual step; seasons 1 and 2 keep their numbers.
_VECTOR_WIDTH = 4
_UNREACHABLE = 1e6  # mm
Pair = tuple[float, float]
AnyArray = Any  # A NumPy array here, and a JAX array inside a compiled function.


class Rules(NamedTuple):
    """What the fishery may do, under each of some regimes."""

    epoch: Int[AnyArray, " regime"]
    season: Int[AnyArray, " regime"]
    legal: Float[AnyArray, "regime sex size"]


class IndexData(NamedTuple):
    at: Int[AnyArray, " observation"]  # The period, or for puerulus the year of recruitment, counted from 0.
    log_value: Float[AnyArray, " observation"]
    sigma: Float[AnyArray, " observation"]  # With the series' weight, without the common scale.


class TagData(NamedTuple):
    """The distinct records of one sex."""

    release: Float[AnyArray, " record"]
    log_release: Float[AnyArray, " record"]
    recapture: Float[AnyArray, " record"]
    years: Float[AnyArray, " record"]
    count: Float[AnyArray, " record"]
    weight: Float[AnyArray, ""]


class Folding(NamedTuple):
    """Masks that move each sex's tails into its limiting bins."""

    below: Float[AnyArray, "sex size"]
    first: Float[AnyArray, "sex size"]
    within: Float[AnyArray, "sex size"]
    last: Float[AnyArray, "sex size"]
    above: Float[AnyArray, "sex size"]

    def __call__(self, numbers: Float[AnyArray, "... sex size"]) -> Float[AnyArray, "... sex size"]:
        low, high = ((numbers * tail).sum(-1, keepdims=True) for tail in (self.below, self.above))
        return numbers * self.within + low * self.first + high * self.last


class LengthData(NamedTuple):
    period: Int[AnyArray, " sample"]
    by_size: Float[AnyArray, "sample sex size"]  # Folded, and summing to 1 within each sex that has animals.
    by_sex: Float[AnyArray, "sample sex"]
    size_n: Float[AnyArray, "sample sex"]  # Effective sample sizes, without the common scale.
    sex_n: Float[AnyArray, " sample"]
    fold: Folding


class Data(NamedTuple):
    size: Float[AnyArray, " size"]  # Midpoints, mm.
    inner_edges: Float[AnyArray, " size-1"]
    weight: Float[AnyArray, "sex size"]  # Tonnes.
    recruit_sizes: Float[AnyArray, " size"]
    handling_mortality: Float[AnyArray, ""]
    max_fishing_mortality: Float[AnyArray, ""]
    deviation_of_year: Int[AnyArray, " year"]  # Which estimated deviation each year uses.
    has_deviation: Float[AnyArray, " year"]
    bias_corrected: Float[AnyArray, " year"]
    year: Int[AnyArray, " period"]
    catch: Float[AnyArray, "period fishery"]
    regime: Int[AnyArray, " period"]
    rules: Rules
    future_rules: Rules  # Seasons 1 and 2.
    indices: dict[str, IndexData]
    tags: dict[str, TagData]
    lengths: LengthData | None


def prepare(stock: Stock) -> Data:
    settings, tables = stock.settings, stock.tables
    size, recruitment = midpoints(settings.sizes), settings.recruitment
    first_deviation, last_deviation = recruitment.deviation_years
    years = np.arange(settings.years.first, max(settings.years.last, last_deviation) + 1)
    has_deviation = years >= first_deviation
    spread = -0.5 * ((size - recruitment.size_mean) / recruitment.size_sd) ** 2
    recruit_sizes = np.exp(spread - spread.max())
    curves = [getattr(settings.weight, sex) for sex in SEXES]
    limits = tables["size_limits"]
    rules = _rules(settings, limits)
    described = np.column_stack([part.reshape(len(limits), -1) for part in rules])
    _, distinct, regime = np.unique(described, axis=0, return_index=True, return_inverse=True)
    return Data(
        size=_padded(size, size[-1]),
        inner_edges=_padded(bin_edges(settings.sizes)[:-1], _UNREACHABLE)[1:],
        weight=_padded(np.array([curve.a * size**curve.b / 1000 for curve in curves])),
        recruit_sizes=_padded(recruit_sizes / recruit_sizes.sum()),
        handling_mortality=np.float64(settings.fishery.handling_mortality),
        max_fishing_mortality=np.float64(settings.fishery.max_fishing_mortality),
        deviation_of_year=np.clip(years, first_deviation, last_deviation) - first_deviation,
        has_deviation=has_deviation * 1.0,
        bias_corrected=has_deviation * 1.0 * ((years > years[0]) | recruitment.bias_correct_first_year),
        year=tables["catch"].year.to_numpy() - years[0],
        catch=tables["catch"][["size_limited", "unrestricted"]].to_numpy(),
        regime=regime,
        rules=Rules(*(part[distinct] for part in rules)),
        future_rules=future_rules(stock),
        indices={series: _index(stock, series) for series in settings.indices},
        tags={sex: _tags(stock, sex) for sex in GROWTH_SEXES if "tags" in tables and sex in set(tables["tags"].sex)},
        lengths=_lengths(stock) if "length_frequencies" in tables else None,
    )


def _padded(by_size: Float[AnyArray, "... bins"], fill: float = 0.0) -> Float[AnyArray, "... size"]:
    spare = -by_size.shape[-1] % _VECTOR_WIDTH
    return np.concatenate([by_size, np.full((*by_size.shape[:-1], spare), fill)], axis=-1)


def legal_share(limit: ArrayLike, settings: Settings) -> Float[AnyArray, "... size"]:
    """L = 1 where the midpoint is strictly above the limit, or else the share of the bin that is above it."""
    limit = np.asarray(limit, float)[..., None]
    if settings.fishery.size_limit_rule == "midpoint":
        return (midpoints(settings.sizes) > limit) * 1.0
    return np.clip((bin_edges(settings.sizes)[1:] - limit) / settings.sizes.width, 0, 1)


def _rules(settings: Settings, limits: pd.DataFrame) -> Rules:
    season = np.where(limits.year >= settings.years.two_seasons_from, limits.season, WHOLE_YEAR)
    male, female = legal_share(limits.male, settings), legal_share(limits.female, settings)
    berried = np.isin(season, settings.fishery.berried_seasons)
    return Rules(
        epoch=np.searchsorted(settings.fishery.selectivity_changes, limits.year, side="right"),
        season=season,
        legal=_padded(np.stack([male, female, female * ~berried[:, None]], axis=1)),
    )


def future_rules(stock: Stock, male: Pair | None = None, female: Pair | None = None) -> Rules:
    """With size limits by season: those given, or else those of the stock's projection, or else the last year's."""
    projection = stock.settings.projection
    stated = {"male": male or projection.male_size_limits, "female": female or projection.female_size_limits}
    limits = stock.tables["size_limits"].tail(2)
    return _rules(
        stock.settings, limits.assign(**{sex: list(pair) for sex, pair in stated.items() if pair is not None})
    )


def _period_of(settings: Settings, rows: pd.DataFrame) -> Int[AnyArray, " row"]:
    position = {period: at for at, period in enumerate(periods(settings.years))}
    return np.array([position[period] for period in zip(rows.year, rows.season, strict=True)])


def index_rows(stock: Stock, series: str) -> pd.DataFrame:
    return stock.tables["indices"][stock.tables["indices"].series == series]


def _index(stock: Stock, series: str) -> IndexData:
    settings, rows = stock.settings, index_rows(stock, series)
    index = settings.indices[series]
    at = _period_of(settings, rows) if index.lag is None else rows.year.to_numpy() + index.lag - settings.years.first
    process = np.array([index.process_error_in(year) for year in rows.year])
    return IndexData(at, np.log(rows.value.to_numpy()), np.hypot(rows.se.to_numpy(), process) / index.weight)


def tag_data(rows: pd.DataFrame, count: ArrayLike, weight: float) -> TagData:
    release = rows.release_size.to_numpy()
    years = (rows.days_at_liberty.to_numpy() + 1) / DAYS_A_YEAR
    counts = np.broadcast_to(np.asarray(count, float), release.shape)
    return TagData(release, np.log(release), rows.recapture_size.to_numpy(), years, counts, np.float64(weight))


def _tags(stock: Stock, sex: str) -> TagData:
    distinct = stock.tables["tags"][stock.tables["tags"].sex == sex].value_counts(sort=False).reset_index()
    return tag_data(distinct, distinct["count"], stock.settings.tags.weight)


def length_samples(stock: Stock) -> pd.DataFrame:
    """One row a sample, in the order of `LengthData`."""
    return stock.tables["length_frequencies"].drop_duplicates(SAMPLE_KEY)[[*SAMPLE_KEY, "weight"]]


def _lengths(stock: Stock) -> LengthData:
    settings, rows, samples = stock.settings, stock.tables["length_frequencies"], length_samples(stock)
    counts = np.zeros((len(samples), len(SEXES), settings.sizes.bins))
    sample, sex = rows.groupby(SAMPLE_KEY, sort=False).ngroup(), pd.Index(SEXES).get_indexer(rows.sex)
    np.add.at(counts, (sample.to_numpy(), sex, bin_of(rows["size"], settings.sizes)), rows.frequency.to_numpy())
    options = [getattr(settings.length_frequencies, name) for name in SEXES]
    first, last = bin_of([option.sizes or (0, np.inf) for option in options], settings.sizes).T[..., None]
    at = np.arange(settings.sizes.bins)
    masks = (at < first, at == first, (at >= first) & (at <= last), at == last, at > last)
    fold = Folding(*(_padded(mask * 1.0) for mask in masks))
    totals, weight = counts.sum(-1), samples.weight.to_numpy()
    return LengthData(
        period=_period_of(settings, samples),
        by_size=fold(_padded(counts)) / np.where(totals > 0, totals, 1)[..., None],
        by_sex=totals / totals.sum(-1, keepdims=True),
        size_n=np.outer(weight, [option.weight for option in options]),
        sex_n=weight * settings.length_frequencies.sex_ratio_weight,
        fold=fold,
    )
