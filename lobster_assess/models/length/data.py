"""A stock's settings and tables as the arrays that the compiled model takes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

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
from lobster_assess.models.protocol import AnyArray
from lobster_assess.stock.calendar import deviation_of
from lobster_assess.stock.schema import SEXES, Settings
from lobster_assess.stock.stock import Stock, bin_edges, midpoints

WHOLE_YEAR = 0  # The season code of an annual step; seasons 1 and 2 keep their numbers.
_UNREACHABLE = 1e6  # mm
Pair = tuple[float, float]


class Rules(NamedTuple):
    """What the fishery may do, under each of some regimes."""

    epoch: Int[AnyArray, " regime"]
    season: Int[AnyArray, " regime"]
    legal: Float[AnyArray, "regime sex size"]

    @property
    def above_limit(self) -> Float[AnyArray, "regime sex size"]:
        """Legal by size, berried or not."""
        return self.legal[:, np.array([0, 1, 1])]


class Data(NamedTuple):
    size: Float[AnyArray, " size"]  # Midpoints, mm.
    inner_edges: Float[AnyArray, " size-1"]
    weight: Float[AnyArray, "sex size"]  # Tonnes.
    recruit_sizes: Float[AnyArray, " size"]
    handling_mortality: Float[AnyArray, ""]
    removals: Removals
    deviation_of_year: Int[AnyArray, " year"]  # Which estimated deviation each year uses.
    has_deviation: Float[AnyArray, " year"]
    bias_corrected: Float[AnyArray, " year"]
    year: Int[AnyArray, " period"]
    catch: Float[AnyArray, "period fishery"]
    catch_required: Float[AnyArray, " period"]  # 0 lifts the penalty for a catch that cannot be taken.
    regime: Int[AnyArray, " period"]
    rules: Rules
    future_rules: Rules  # One for each season.
    indices: dict[str, IndexData]
    tags: dict[str, TagData]  # By the ending of their growth parameters' names, such as male or male_2.
    lengths: LengthData | None


def prepare(stock: Stock, tags_together: bool = True) -> Data:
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
        size=padded(size, size[-1]),
        inner_edges=padded(bin_edges(settings.sizes)[:-1], _UNREACHABLE)[1:],
        weight=padded(np.array([curve.a * size**curve.b / 1000 for curve in curves])),
        recruit_sizes=padded(recruit_sizes / recruit_sizes.sum()),
        handling_mortality=np.float64(settings.fishery.handling_mortality),
        removals=_removals(settings),
        deviation_of_year=deviation_of(recruitment, years),
        has_deviation=has_deviation * 1.0,
        bias_corrected=has_deviation * 1.0 * ((years > years[0]) | recruitment.bias_correct_first_year),
        year=tables["catch"].year.to_numpy() - years[0],
        catch=tables["catch"][["size_limited", "unrestricted"]].to_numpy(),
        catch_required=np.ones(len(limits)),
        regime=regime,
        rules=Rules(*(part[distinct] for part in rules)),
        future_rules=future_rules(stock),
        indices={series: index_data(stock, series) for series in settings.indices},
        tags={key: tag_data(rows, settings, tags_together) for key, rows in tags_by_growth(stock).items()},
        lengths=length_data(stock) if "length_frequencies" in tables else None,
    )


def _removals(settings: Settings) -> Removals:
    if settings.fishery.mortality == "finite":
        return Finite(np.float64(settings.fishery.max_exploitation))
    return Instantaneous(np.float64(settings.fishery.max_fishing_mortality))


def _rules(settings: Settings, limits: pd.DataFrame) -> Rules:
    season = np.where(limits.year.map(settings.years.seasons_in) == 2, limits.season, WHOLE_YEAR)
    male, female = legal_share(limits.male, settings), legal_share(limits.female, settings)
    berried = np.isin(season, settings.fishery.berried_seasons)
    return Rules(
        epoch=np.searchsorted(settings.fishery.selectivity_changes, limits.year, side="right"),
        season=season,
        legal=padded(np.stack([male, female, female * ~berried[:, None]], axis=1)),
    )


def future_rules(stock: Stock, male: Pair | None = None, female: Pair | None = None) -> Rules:
    return _rules(stock.settings, future_limits(stock, male, female))


def future_limits(stock: Stock, male: Pair | None, female: Pair | None) -> pd.DataFrame:
    """Size limits by season: those given, or else those of the stock's projection, or else the last year's."""
    projection = stock.settings.projection
    stated = {"male": male or projection.male_size_limits, "female": female or projection.female_size_limits}
    limits = stock.tables["size_limits"].tail(stock.settings.years.seasons)
    return limits.assign(**{sex: list(pair[: len(limits)]) for sex, pair in stated.items() if pair is not None})
