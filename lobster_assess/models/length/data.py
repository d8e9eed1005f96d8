"""A stock's settings and tables as the arrays that the compiled model takes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from lobster_assess.compute.arrays import Array, Scalar
from lobster_assess.models.length.bins import legal_share, padded
from lobster_assess.models.length.observations import (
    IndexData,
    LengthData,
    TagData,
    index_data,
    length_data,
    tag_data,
    tags_by_growth,
)
from lobster_assess.models.length.removals import Finite, Instantaneous, Removals
from lobster_assess.stock.calendar import deviation_of
from lobster_assess.stock.length.fishing_history import last_year_fished, recruiting_sizes
from lobster_assess.stock.length.parameters import RECRUITMENT_DEVIATIONS
from lobster_assess.stock.length.schema import SEXES, LengthSettings
from lobster_assess.stock.length.size_bins import bin_edges, midpoints
from lobster_assess.stock.length.stock import LengthStock

WHOLE_YEAR = 0  # The season code of an annual step; seasons 1 and 2 keep their numbers.
_UNREACHABLE = 1e6  # mm
Pair = tuple[float, float]


class Rules(NamedTuple):
    """What the fishery may do, under each of some regimes."""

    epoch: Int[Array, " regime"]
    season: Int[Array, " regime"]
    legal: Float[Array, "regime sex size"]
    # By size alone, whether or not the animals are berried or the season is closed to them.
    above_limit: Float[Array, "regime sex size"]
    undersized: Float[Array, "regime sex size"]  # The rest, but for a sex that is never fished.

    def last(self, count: int) -> "Rules":
        return Rules(*(part[-count:] for part in self))


class Data(NamedTuple):
    size: Float[Array, " size"]  # Midpoints, mm.
    inner_edges: Float[Array, " size-1"]
    weight: Float[Array, "sex size"]  # Tonnes.
    recruit_sizes: Float[Array, " size"]
    handling_mortality: Scalar
    removals: Removals
    deviation_of_year: Int[Array, " year"]  # Which estimated deviation each year uses.
    has_deviation: Float[Array, " year"]
    bias_corrected: Float[Array, " year"]
    is_recent: Float[Array, " year"]  # 1 in the years whose deviations a projection resamples.
    year: Int[Array, " period"]
    catch: Float[Array, "period fishery"]
    catch_required: Float[Array, " period"]  # 0 lifts the penalty for a catch that cannot be taken.
    regime: Int[Array, " period"]
    rules: Rules
    last_rules: Rules  # One for each season of the last year. Reference biomass is under the first.
    future_rules: Rules  # One for each season.
    last_fished: Int[Array, " season"]  # The periods of the last year of real fishing, whose F give MSY its pattern.
    indices: dict[str, IndexData]
    tags: dict[str, TagData]  # By the ending of their growth parameters' names, such as male or male_2.
    lengths: LengthData | None

    def measured_in_epoch(self, epoch: int) -> "Data":
        """Return the same stock, with its vulnerable biomass measured under the selectivity of an earlier epoch."""
        return self._replace(last_rules=self.last_rules._replace(epoch=np.minimum(self.last_rules.epoch, epoch)))

    def without_epochs_after(self, epoch: int) -> "Data":
        """Return the stock as it would be if the selectivity of this epoch had never changed."""
        rules = self.rules._replace(epoch=np.minimum(self.rules.epoch, epoch))
        return self.measured_in_epoch(epoch)._replace(rules=rules)


def prepare(stock: LengthStock, tags_together: bool = True) -> Data:
    settings, tables = stock.settings, stock.tables
    size, recruitment = midpoints(settings.sizes), settings.recruitment
    first_deviation, last_deviation = recruitment.deviation_years
    years = np.arange(settings.years.first, max(settings.years.last, last_deviation) + 1)
    has_deviation = years >= first_deviation
    # Deviations that are fixed have no variance, and so no bias to correct.
    bias_corrected = has_deviation & stock.has_free(RECRUITMENT_DEVIATIONS)
    bias_corrected[0] &= recruitment.bias_correct_first_year
    first_recent, last_recent = settings.projection.resample_years
    spread = -0.5 * ((size - recruitment.size_mean) / recruitment.size_sd) ** 2
    recruit_sizes = np.exp(spread - spread.max())
    curves = [getattr(settings.weight, sex) for sex in SEXES]
    limits = tables["size_limits"]
    rules = _rules(settings, limits)
    described = np.column_stack([part.reshape(len(limits), -1) for part in rules])
    _, distinct, regime = np.unique(described, axis=0, return_index=True, return_inverse=True)
    return Data(
        size=padded(size, size[-1]),
        inner_edges=padded(bin_edges(settings.sizes)[:-1], _UNREACHABLE)[1:],
        weight=padded(np.array([curve.a * size**curve.b / 1000 for curve in curves])),
        recruit_sizes=padded(recruit_sizes / recruit_sizes.sum()),
        handling_mortality=np.float64(settings.fishery.handling_mortality),
        removals=_removals(settings),
        deviation_of_year=deviation_of(recruitment, years),
        has_deviation=has_deviation * 1.0,
        bias_corrected=bias_corrected * 1.0,
        is_recent=1.0 * ((years >= first_recent) & (years <= last_recent)),
        year=tables["catch"].year.to_numpy() - years[0],
        catch=tables["catch"][["size_limited", "unrestricted"]].to_numpy(),
        catch_required=np.ones(len(limits)),
        regime=regime,
        rules=Rules(*(part[distinct] for part in rules)),
        last_rules=rules.last(settings.years.seasons),
        future_rules=future_rules(stock),
        last_fished=_last_fished(stock),
        indices={series: index_data(stock, series) for series in settings.indices},
        tags={key: tag_data(rows, settings, tags_together) for key, rows in tags_by_growth(stock).items()},
        lengths=length_data(stock) if "length_frequencies" in tables else None,
    )


def _last_fished(stock: LengthStock) -> Int[Array, " season"]:
    """Return a period for each of today's seasons. A year of one step serves for both."""
    catch = stock.tables["catch"]
    year = last_year_fished(catch) or stock.settings.years.last
    return np.resize(np.flatnonzero(catch.year == year), stock.settings.years.seasons)


def _removals(settings: LengthSettings) -> Removals:
    if settings.fishery.mortality == "finite":
        return Finite(np.float64(settings.fishery.max_exploitation))
    return Instantaneous(np.float64(settings.fishery.max_fishing_mortality))


def _rules(settings: LengthSettings, limits: pd.DataFrame) -> Rules:
    season = np.where(limits.year.map(settings.years.seasons_in) == 2, limits.season, WHOLE_YEAR)
    male, female = legal_share(limits.male, settings), legal_share(limits.female, settings)
    berried = np.isin(season, settings.fishery.berried_seasons)
    recruiting = recruiting_sizes(limits, settings)[["male", "female", "female"]]
    above_limit = legal_share(recruiting.fillna(np.inf), settings)
    return Rules(
        epoch=np.searchsorted(settings.fishery.selectivity_changes, limits.year, side="right"),
        season=season,
        legal=padded(np.stack([male, female, female * ~berried[:, None]], axis=1)),
        above_limit=padded(above_limit),
        undersized=padded((1 - above_limit) * recruiting.notna().to_numpy()[..., None]),
    )


def future_rules(stock: LengthStock, male: Pair | None = None, female: Pair | None = None) -> Rules:
    settings = stock.settings
    future = future_limits(stock, male, female).assign(year=settings.years.last + 1)
    limits = pd.concat([stock.tables["size_limits"], future], ignore_index=True)
    return _rules(settings, limits).last(settings.years.seasons)


def future_limits(stock: LengthStock, male: Pair | None, female: Pair | None) -> pd.DataFrame:
    """Size limits by season: those given, or else those of the stock's projection, or else the last year's."""
    projection = stock.settings.projection
    stated = {"male": male or projection.male_size_limits, "female": female or projection.female_size_limits}
    limits = stock.tables["size_limits"].tail(stock.settings.years.seasons)
    return limits.assign(**{sex: list(pair[: len(limits)]) for sex, pair in stated.items() if pair is not None})
