"""The faults of release 0.1.0 that bear on a stock, so that results stored by that release are not trusted unawares."""

from collections.abc import Iterator

from lobster_assess.io.tables.table import Table
from lobster_assess.stock.fishing_history import is_closed, last_year_fished
from lobster_assess.stock.parameters import DEVIATIONS
from lobster_assess.stock.production.stock import PROCESS_DEVIATIONS
from lobster_assess.stock.schema import GROWTH_SEXES, SEXES
from lobster_assess.stock.stock import BaseStock, Stock
from lobster_assess.stock.tables.layouts import SAMPLE_KEY
from lobster_assess.stock.tables.sexes_measured import sexes_measured
from lobster_assess.stock.tables.size_classes import coarse_sizes

FIRST_RELEASE = "0.1.0"


def mishandled_by_first_release(stock: BaseStock) -> Iterator[str]:
    """Yield each feature of this stock for which release 0.1.0 gave wrong estimates or wrong indicators."""
    if any(name in stock.meanings and not stock.has_free(name) for name in (DEVIATIONS, PROCESS_DEVIATIONS)):
        yield "fixed deviations"
    if not isinstance(stock, Stock):
        return
    settings, tables = stock.settings, stock.tables
    if (samples := tables.get("length_frequencies")) is not None:
        if any(len(sexes_measured(rows)) < len(SEXES) for _, rows in samples.groupby(SAMPLE_KEY)):
            yield "a length sample of one sex"
        if any(coarse_sizes(Table("", samples), settings.sizes)):
            yield "size classes that are not the bins"
    if tables["catch"].query("size_limited > 0").year.max() != last_year_fished(tables["catch"]):
        yield "a token catch in its last year"
    if is_closed(tables["size_limits"][list(GROWTH_SEXES)], settings).any():
        yield "a season closed by a size limit"
    if settings.fishery.reserves:
        yield "a marine reserve"
