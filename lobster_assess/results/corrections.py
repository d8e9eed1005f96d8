"""The faults of release 0.1.0 that bear on a stock, so that results stored by that release are not trusted unawares.

`docs/upgrading.md` describes each fault and its correction.
"""

import pandas as pd

from lobster_assess.io.tables.table import Table
from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.length.fishing_history import is_closed, last_year_fished
from lobster_assess.stock.length.parameters import RECRUITMENT_DEVIATIONS
from lobster_assess.stock.length.schema import GROWTH_SEXES, SEXES
from lobster_assess.stock.length.stock import LengthStock
from lobster_assess.stock.production.parameters import PROCESS_DEVIATIONS
from lobster_assess.stock.tables.layouts import SAMPLE_KEY
from lobster_assess.stock.tables.sexes_measured import sexes_measured
from lobster_assess.stock.tables.size_classes import coarse_size_warnings

FIRST_RELEASE = "0.1.0"


def mishandled_by_first_release(stock: BaseStock) -> list[str]:
    """Return each feature of this stock for which release 0.1.0 gave wrong estimates or wrong indicators.

    Each is a phrase that completes "a stock with ...".
    """
    features = []
    if _has_fixed_deviations(stock):
        features.append("fixed deviations")
    if isinstance(stock, LengthStock):
        features += _mishandled_in_length_model(stock)
    return features


def _mishandled_in_length_model(stock: LengthStock) -> list[str]:
    """Return the mishandled features that only a length-based stock can have."""
    features = []
    samples = stock.tables.get("length_frequencies")
    if samples is not None:
        if _has_sample_that_lacks_a_sex(samples):
            features.append("a length sample of one sex")
        if any(coarse_size_warnings(Table("", samples), stock.settings.sizes)):
            features.append("size classes that are not the bins")
    if _ends_with_token_catch(stock.tables["catch"]):
        features.append("a token catch in its last year")
    if is_closed(stock.tables["size_limits"][list(GROWTH_SEXES)], stock.settings).any():
        features.append("a season closed by a size limit")
    if stock.settings.fishery.reserves:
        features.append("a marine reserve")
    return features


def _has_fixed_deviations(stock: BaseStock) -> bool:
    deviations = (RECRUITMENT_DEVIATIONS, PROCESS_DEVIATIONS)
    return any(name in stock.meanings and not stock.has_free(name) for name in deviations)


def _has_sample_that_lacks_a_sex(samples: pd.DataFrame) -> bool:
    return any(len(sexes_measured(rows)) < len(SEXES) for _, rows in samples.groupby(SAMPLE_KEY))


def _ends_with_token_catch(catch: pd.DataFrame) -> bool:
    """Return whether the last size-limited catch is too small for its year to count as fished."""
    return catch.query("size_limited > 0").year.max() != last_year_fished(catch)
