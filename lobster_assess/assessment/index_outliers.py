"""The warning for an index that a production model treats largely as outliers.

The robust likelihood is flat far from the data, so a fit can converge while it ignores most of a series.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from lobster_assess.models.production.likelihood import SeriesFit
from lobster_assess.stock.production.stock import ProductionStock

_OUTLIER_SDS = 3.0  # A value further than this from the model's is an outlier.
_MANY_OUTLIERS = 0.2  # As a share of a series.


def outlier_warnings(stock: ProductionStock, fits: Mapping[str, SeriesFit]) -> Iterator[str]:
    """Yield a warning for each index series in which many values are outliers."""
    for name, rows in stock.tables["indices"].groupby("series"):
        fit = fits[name]
        is_outlier = np.abs(np.log(rows.value) - fit.log_median) > _OUTLIER_SDS * fit.sigma
        if is_outlier.mean() > _MANY_OUTLIERS:
            yield (
                f"The model misses {is_outlier.sum()} of the {len(rows)} values of {name} by over {_OUTLIER_SDS:g} "
                "SDs, so it does not describe that series. Check its units, and the bounds of its parameters."
            )
