"""The observed indices, tags and length samples as arrays."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.models.length.bins import legal_share, padded
from lobster_assess.models.length.size_cells import SizeCells, counts_in_cells, is_wide, size_cells
from lobster_assess.stock.calendar import YearSeason, moults_between, periods, tag_eras
from lobster_assess.stock.length.schema import GROWTH_SEXES, SEXES, LengthSettings
from lobster_assess.stock.length.size_bins import bin_of
from lobster_assess.stock.length.stock import LengthStock
from lobster_assess.stock.tables.layouts import SAMPLE_KEY
from lobster_assess.stock.tables.sexes_measured import sexes_measured

DAYS_A_YEAR = 365.0
_NORMAL_WEIGHTS = (1, 10)  # The range in which the normal likelihood holds a sample's weight.


class IndexData(NamedTuple):
    at: Int[Array, " observation"]  # The period, or for puerulus the year of recruitment, counted from 0.
    log_value: Float[Array, " observation"]
    sigma: Float[Array, " observation"]  # With the series' weight, without the common scale.
    years_from_last: Float[Array, " observation"]
    used: Float[Array, " observation"]  # 0 leaves one out of the fit.


class TagData(NamedTuple):
    """The distinct records of one sex."""

    release: Float[Array, " record"]
    log_release: Float[Array, " record"]
    recapture: Float[Array, " record"]
    years: Float[Array, " record"]
    moults: Float[Array, "moult record"]  # Whether each made its first, second and later moults.
    times_counted: Float[Array, " record"]
    weight: Scalar


class Folding(NamedTuple):
    """Masks that move each sex's tails into its limiting bins."""

    below: Float[Array, "sex size"]
    first: Float[Array, "sex size"]
    within: Float[Array, "sex size"]
    last: Float[Array, "sex size"]
    above: Float[Array, "sex size"]

    def __call__(self, numbers: Float[Array, "... sex size"]) -> Float[Array, "... sex size"]:
        low, high = ((numbers * tail).sum(-1, keepdims=True) for tail in (self.below, self.above))
        return numbers * self.within + low * self.first + high * self.last


class LengthData(NamedTuple):
    period: Int[Array, " sample"]
    by_size: Float[Array, "sample sex size"]  # Folded, and summing to 1 within each sex that has animals.
    by_sex: Float[Array, "sample sex"]
    size_n: Float[Array, "sample sex"]  # Effective sample sizes, without the common scale.
    sex_n: Float[Array, " sample"]
    fold: Folding
    fitted: Bool[Array, "sample sex size"]
    likelihood_weight: Float[Array, " sample"]  # Multiplies each sample's log likelihood. A review changes it.
    # The next two are None unless some sample is from a market, does not tell maturity, or lacks a sex.
    measured: Float[Array, "sample sex size"] | None  # The share of each bin that the sample could see.
    females_together: Float[Array, " sample"] | None  # 1 where all females count as mature.
    # The share of each bin that falls in each fitted cell. None unless some size class is wider than a bin.
    cell_of_bin: Float[Array, "sample sex size size"] | None


def _period_of(settings: LengthSettings, rows: pd.DataFrame) -> Int[Array, " row"]:
    position = {period: at for at, period in enumerate(periods(settings.years))}
    return np.array([position[YearSeason(*period)] for period in zip(rows.year, rows.season, strict=True)])


def index_rows(stock: LengthStock, series: str) -> pd.DataFrame:
    return stock.tables["indices"][stock.tables["indices"].series == series]


def index_data(stock: LengthStock, series: str) -> IndexData:
    settings, rows = stock.settings, index_rows(stock, series)
    index, years = settings.indices[series], rows.year.to_numpy()
    at = _period_of(settings, rows) if index.lag is None else years + index.lag - settings.years.first
    sigma = np.hypot(rows.se.to_numpy(), [index.process_error_in(year) for year in years]) / index.weight
    return IndexData(at, np.log(rows.value.to_numpy()), sigma, 1.0 * (years - settings.years.last), np.ones(len(rows)))


def tags_by_growth(stock: LengthStock) -> dict[str, pd.DataFrame]:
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


def tag_records(rows: pd.DataFrame, settings: LengthSettings, together: bool) -> tuple[np.ndarray, np.ndarray]:
    """The records of one sex, and which of them each row is. `together` counts identical rows as one."""
    moults = [0] * len(rows)
    if settings.growth.curve == "moult":
        seasons = settings.growth.moults(rows.sex.iloc[0])
        timing = zip(map(dt.date.fromisoformat, rows.release_date), rows.days_at_liberty, strict=True)
        moults = [moults_between(released, days, seasons, settings.years) for released, days in timing]
    records = np.column_stack([rows.release_size, rows.recapture_size, rows.days_at_liberty, moults])
    return np.unique(records, axis=0, return_inverse=True) if together else (records, np.arange(len(rows)))


def tag_data(rows: pd.DataFrame, settings: LengthSettings, together: bool) -> TagData:
    records, which = tag_records(rows, settings, together)
    (release, recapture, days, made), count = records.T, np.bincount(which)
    made = 1.0 * (np.arange(max(made.max(), 1))[:, None] < made)
    weight = np.float64(settings.tags.weight)
    return TagData(release, np.log(release), recapture, (days + 1) / DAYS_A_YEAR, made, 1.0 * count, weight)


def length_samples(stock: LengthStock) -> pd.DataFrame:
    """One row a sample, in the order of `LengthData`."""
    return stock.tables["length_frequencies"].drop_duplicates(SAMPLE_KEY)[[*SAMPLE_KEY, "weight"]]


class SampleDesign(NamedTuple):
    """What one length sample could see, and what it counted."""

    females_together: bool  # Whether it does not tell maturity. All its females then count as mature.
    sexes: Bool[np.ndarray, " sex"]  # Those that it measured.
    visible: Float[np.ndarray, "sex bins"]  # The share of each bin that it could see.
    cells: tuple[SizeCells, ...]  # By sex.
    fitted: Bool[np.ndarray, "sex bins"]  # By cell, before the tails are folded in.
    counts: Float[np.ndarray, "sex bins"]


def _design(rows: pd.DataFrame, limits: pd.Series, settings: LengthSettings) -> SampleDesign:
    """Describe one sample from its rows and the size limits of its period."""
    options, sizes = settings.length_frequencies, settings.sizes
    is_market = rows.source.iloc[0] in options.market_sources
    females_together = is_market or bool((rows.sex == "female").any())
    sexes = np.isin(SEXES, list(sexes_measured(rows)))
    sex_of_row = rows.sex
    if females_together:
        sex_of_row = rows.sex.where(rows.sex == "male", "mature_female")
        sexes = np.array([sexes[0], False, sexes[1:].any()])

    male_cells = size_cells(rows[rows.sex == "male"], sizes)
    female_cells = size_cells(rows[rows.sex != "male"], sizes)
    cells = (male_cells, female_cells, female_cells)
    counts = [counts_in_cells(rows[sex_of_row == sex], cells[at], sizes) for at, sex in enumerate(SEXES)]

    visible = np.outer(sexes, np.ones(sizes.bins))
    if is_market:
        visible *= legal_share(limits[["male", "female", "female"]].to_numpy(), settings)
    fitted = np.array([visible[at] @ cells[at].share_of_bin > 0 for at in range(len(SEXES))])
    if is_market and options.market_skips_first_bin:
        fitted &= np.cumsum(fitted, axis=1) > 1
        visible *= np.array([cells[at].share_of_bin @ fitted[at] > 0 for at in range(len(SEXES))])
    return SampleDesign(females_together, sexes, visible, cells, fitted, np.array(counts) * fitted)


def sample_designs(stock: LengthStock) -> list[SampleDesign]:
    """Return the design of each length sample, in the order of `LengthData`."""
    limits = stock.tables["size_limits"].set_index(["year", "season"])
    samples = stock.tables["length_frequencies"].groupby(SAMPLE_KEY, sort=False)
    return [_design(rows, limits.loc[(year, season)], stock.settings) for (year, season, _), rows in samples]


def _cell_of_bin(designs: list[SampleDesign]) -> Float[Array, "sample sex size size"]:
    shares = np.array([[cells.share_of_bin for cells in design.cells] for design in designs])
    shares *= np.array([design.fitted for design in designs])[:, :, None, :]
    return padded(padded(shares).swapaxes(-1, -2)).swapaxes(-1, -2)


def length_data(stock: LengthStock) -> LengthData:
    settings, samples, designs = stock.settings, length_samples(stock), sample_designs(stock)
    stated = settings.length_frequencies
    counts = np.array([design.counts for design in designs])
    sexes = np.array([design.sexes for design in designs])
    has_wide_classes = is_wide(stock.tables["length_frequencies"], settings.sizes).any()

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
        sex_n=weight * stated.sex_ratio_weight * (sexes.sum(1) > 1),
        fold=fold,
        fitted=fold(padded(np.array([1.0 * design.fitted for design in designs]))) > 0,
        likelihood_weight=np.ones(len(designs)),
        measured=None if sexes.all() else padded(np.array([design.visible for design in designs])),
        females_together=None if sexes.all() else np.array([1.0 * design.females_together for design in designs]),
        cell_of_bin=_cell_of_bin(designs) if has_wide_classes else None,
    )
