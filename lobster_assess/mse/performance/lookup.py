"""Finding performance statistics: by a name that may ask for a percentile, and by what an evaluation supports."""

import re
from typing import NamedTuple

from lobster_assess.mse.operating_models.protocol import SomeOperatingModel
from lobster_assess.mse.performance.statistics import STATISTICS, Need, PerformanceStatistic
from lobster_assess.mse.plans.schema import PlanSettings
from lobster_assess.mse.rules.observations import CPUE
from lobster_assess.mse.rules.registry import KINDS

_PERCENTILE = re.compile(r"(?P<statistic>.+)_(?:q(?P<percent>\d\d)|iqr)")
_QUARTILES = (25, 75)


class StatisticName(NamedTuple):
    """What a name in a plan asks for."""

    statistic: str
    percentiles: tuple[int, ...]  # Over futures: none for the mean, one, or two whose difference is wanted.


def parse_statistic_name(name: str) -> StatisticName:
    """Return the parts of a name: `min_biomass_q20` is a 20th percentile, and `min_biomass_iqr` an interquartile range.

    Any other name asks for the mean over futures.
    """
    match = _PERCENTILE.fullmatch(name)
    if match is None:
        return StatisticName(name, percentiles=())
    if match["percent"] is None:
        return StatisticName(match["statistic"], _QUARTILES)
    return StatisticName(match["statistic"], (int(match["percent"]),))


def statistic_named(name: str) -> PerformanceStatistic:
    """Return the statistic of this name. For a percentile, its meaning and its scaling allow for that."""
    parts = parse_statistic_name(name)
    statistic = STATISTICS[parts.statistic]
    if not parts.percentiles:
        return statistic
    if parts.percentiles == _QUARTILES:
        meaning = f"{statistic.meaning} (its interquartile range over futures)"
        return statistic._replace(meaning=meaning, scaling="of_least")
    return statistic._replace(meaning=f"{statistic.meaning} ({parts.percentiles[0]}% of futures are lower)")


def is_risk(name: str) -> bool:
    """Return whether a name is that of the mean chance of a harmful event."""
    return name in STATISTICS and STATISTICS[name].is_risk


def available_statistics(model: SomeOperatingModel, plan: PlanSettings) -> list[str]:
    """Return the names of the statistics that can be worked out for this plan on this operating model."""
    kinds = [kind for name, kind in KINDS.items() if any(entry.get("kind") == name for entry in plan.rule)]
    is_met = {
        Need.NOTHING: True,
        Need.CPUE: CPUE in model.indices,
        Need.MODEL_SUPPORT: False,
        Need.RULE_THAT_CAN_FAIL: any(kind.failures for kind in kinds),
        Need.RULE_THAT_FITS: any(kind.fits for kind in kinds),
    }
    names = []
    for name, statistic in STATISTICS.items():
        is_supported = is_met[statistic.needs] or name in model.extra_statistics
        lacks_threshold = statistic.threshold is not None and getattr(plan.indicators, statistic.threshold) is None
        if is_supported and not lacks_threshold:
            names.append(name)
    return names
