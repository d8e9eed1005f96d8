"""The observed indices, tags and length samples as arrays."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from lobster_assess.models.length.bins import legal_share, padded
from lobster_assess.models.protocol import AnyArray
from lobster_assess.stock.calendar import moults_between, periods
from lobster_assess.stock.checks import tag_eras
from lobster_assess.stock.schema import GROWTH_SEXES, SEXES, Settings
from lobster_assess.stock.stock import Stock, bin_of
from lobster_assess.stock.tables import SAMPLE_KEY

DAYS_A_YEAR = 365.0
_NORMAL_WEIGHTS = (1, 10)  # The range in which the normal likelihood holds a sample's weight.


class IndexData(NamedTuple):
    at: Int[AnyArray, " observation"]  # The period, or for puerulus the year of recruitment, counted from 0.
    log_value: Float[AnyArray, " observation"]
    sigma: Float[AnyArray, " observation"]  # With the series' weight, without the common scale.
    years_from_last: Float[AnyArray, " observation"]
    used: Float[AnyArray, " observation"]  # 0 leaves one out of the fit.


class TagData(NamedTuple):
    """The distinct records of one sex."""

    release: Float[AnyArray, " record"]
    log_release: Float[AnyArray, " record"]
    recapture: Float[AnyArray, " record"]
    years: Float[AnyArray, " record"]
    moults: Float[AnyArray, "moult record"]  # Whether each made its first, second and later moults.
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
    fitted: Bool[AnyArray, "sample sex size"]
    # The next two are None unless some sample is from a market, or does not tell maturity.
    measured: Float[AnyArray, "sample sex size"]  # The share of each cell that the sample could see.
    females_together: Float[AnyArray, " sample"]  # 1 where all females count as mature.


def _period_of(settings: Settings, rows: pd.DataFrame) -> Int[AnyArray, " row"]:
    position = {period: at for at, period in enumerate(periods(settings.years))}
    return np.array([position[period] for period in zip(rows.year, rows.season, strict=True)])


def index_rows(stock: Stock, series: str) -> pd.DataFrame:
    return stock.tables["indices"][stock.tables["indices"].series == series]


def index_data(stock: Stock, series: str) -> IndexData:
    settings, rows = stock.settings, index_rows(stock, series)
    index, years = settings.indices[series], rows.year.to_numpy()
    at = _period_of(settings, rows) if index.lag is None else years + index.lag - settings.years.first
    sigma = np.hypot(rows.se.to_numpy(), [index.process_error_in(year) for year in years]) / index.weight
    return IndexData(at, np.log(rows.value.to_numpy()), sigma, 1.0 * (years - settings.years.last), np.ones(len(rows)))


def tags_by_growth(stock: Stock) -> dict[str, pd.DataFrame]:
    """The records of each sex and era that has any."""
    if (rows := stock.tables.get("tags")) is None:
        return {}
    eras = tag_eras(rows, stock.settings)
    groups = {
        sex + suffix: rows[(rows.sex == sex) & (eras == at + 1)]
        for at, suffix in enumerate(stock.settings.growth.suffixes)
        for sex in GROWTH_SEXES
    }
    return {key: own for key, own in groups.items() if len(own)}


def tag_records(rows: pd.DataFrame, settings: Settings, together: bool) -> tuple[np.ndarray, np.ndarray]:
    """The records of one sex, and which of them each row is. `together` counts identical rows as one."""
    moults = [0] * len(rows)
    if settings.growth.curve == "moult":
        seasons = settings.growth.moults(rows.sex.iloc[0])
        timing = zip(map(dt.date.fromisoformat, rows.release_date), rows.days_at_liberty, strict=True)
        moults = [moults_between(released, days, seasons, settings.years) for released, days in timing]
    records = np.column_stack([rows.release_size, rows.recapture_size, rows.days_at_liberty, moults])
    return np.unique(records, axis=0, return_inverse=True) if together else (records, np.arange(len(rows)))


def tag_data(rows: pd.DataFrame, settings: Settings, together: bool) -> TagData:
    records, which = tag_records(rows, settings, together)
    (release, recapture, days, made), count = records.T, np.bincount(which)
    made = 1.0 * (np.arange(max(made.max(), 1))[:, None] < made)
    weight = np.float64(settings.tags.weight)
    return TagData(release, np.log(release), recapture, (days + 1) / DAYS_A_YEAR, made, 1.0 * count, weight)


def length_samples(stock: Stock) -> pd.DataFrame:
    """One row a sample, in the order of `LengthData`."""
    return stock.tables["length_frequencies"].drop_duplicates(SAMPLE_KEY)[[*SAMPLE_KEY, "weight"]]


def _measured(stock: Stock, samples: pd.DataFrame, together: np.ndarray) -> Float[AnyArray, "sample sex bins"]:
    options = stock.settings.length_frequencies
    limits = stock.tables["size_limits"].iloc[_period_of(stock.settings, samples)]
    legal = legal_share(limits[["male", "female", "female"]].to_numpy(), stock.settings)
    if options.market_skips_first_bin:
        legal *= np.cumsum(legal > 0, axis=-1) > 1
    measured = np.where(samples.source.isin(options.market_sources).to_numpy()[:, None, None], legal, 1.0)
    measured[together, 1] = 0
    return measured


def length_data(stock: Stock) -> LengthData:
    settings, rows, samples = stock.settings, stock.tables["length_frequencies"], length_samples(stock)
    stated, sample = settings.length_frequencies, rows.groupby(SAMPLE_KEY, sort=False).ngroup().to_numpy()
    unsorted = (rows.sex == "female") | rows.source.isin(stated.market_sources)
    together = np.isin(np.arange(len(samples)), sample[unsorted])
    sex = np.where(together[sample] & (rows.sex != "male"), 2, pd.Index(SEXES).get_indexer(rows.sex))
    counts, measured = np.zeros((len(samples), len(SEXES), settings.sizes.bins)), _measured(stock, samples, together)
    np.add.at(counts, (sample, sex, bin_of(rows["size"], settings.sizes)), rows.frequency.to_numpy())
    counts *= measured > 0
    options = [getattr(stated, name) for name in SEXES]
    first, last = bin_of([option.sizes or (0, np.inf) for option in options], settings.sizes).T[..., None]
    at = np.arange(settings.sizes.bins)
    masks = (at < first, at == first, (at >= first) & (at <= last), at == last, at > last)
    fold = Folding(*(padded(mask * 1.0) for mask in masks))
    totals, weight = counts.sum(-1), samples.weight.to_numpy()
    if stated.likelihood == "normal":
        weight = np.clip(weight, *_NORMAL_WEIGHTS) * (weight > 0)
    weight = weight * totals.any(-1)  # A market sample may have nothing above the limit.
    return LengthData(
        period=_period_of(settings, samples),
        by_size=fold(padded(counts)) / np.where(totals > 0, totals, 1)[..., None],
        by_sex=totals / np.where(totals.any(-1), totals.sum(-1), 1)[:, None],
        size_n=np.outer(weight, [option.weight for option in options]),
        sex_n=weight * stated.sex_ratio_weight,
        fold=fold,
        fitted=fold(padded(measured)) > 0,
        measured=padded(measured) if together.any() else None,
        females_together=1.0 * together if together.any() else None,
    )
