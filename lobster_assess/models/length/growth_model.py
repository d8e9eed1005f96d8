"""Growth alone, fitted to a stock's tags."""

from collections.abc import Mapping

import jax.numpy as jnp

from lobster_assess.models.length.growth import Grown
from lobster_assess.models.length.likelihoods import tags
from lobster_assess.models.length.observations import TagData, tag_data, tags_by_growth
from lobster_assess.models.protocol import Terms, Values
from lobster_assess.stock.length.stock import LengthStock


class GrowthModel:
    proxy = None

    def __init__(self, stock: LengthStock) -> None:
        self.settings = stock.settings
        self.parameters = tuple(
            p for p in stock.parameters if p.name.startswith("growth_") or p.name in ("tag_sd", "ln_sigma")
        )
        self.data = {key: tag_data(rows, self.settings, together=True) for key, rows in tags_by_growth(stock).items()}
        self.quadratic_parameters: Mapping[str, str] = {}

    def other_starts(self) -> tuple[Values, ...]:
        return ()

    def predict(self, values: Values, data: dict[str, TagData]) -> dict[str, Grown]:
        return {key: tags.predict(key, records, values, self.settings) for key, records in data.items()}

    def terms(self, values: Values, data: dict[str, TagData]) -> Terms:
        fits = self.predict(values, data)
        total = jnp.stack(
            [tags.negative_log_likelihood(data[key], fit, self.settings) for key, fit in fits.items()]
        ).sum()
        return Terms({"tags": total}, {}, jnp.stack([fit.defined for fit in fits.values()]).all())
