"""Growth alone, fitted to a stock's tags."""

from collections.abc import Mapping

import jax.numpy as jnp

from lobster_assess.models.length.likelihoods.tag_increments import TagData, tag_likelihoods
from lobster_assess.models.length.processes.growth_curves import Grown
from lobster_assess.models.protocol import Terms, Values
from lobster_assess.stock.length.schema import TAGS
from lobster_assess.stock.structure.structure import StructuredStock


class GrowthModel:
    """The growth curves and the tag likelihood of the length model, with only the parameters that those need."""

    proxy = None

    def __init__(self, stock: StructuredStock) -> None:
        self.structure = stock.structure
        self.parameters = tuple(
            parameter for parameter in stock.parameters if parameter.name.startswith(("growth_", "tag_sd", "ln_sigma"))
        )
        self.tags = tag_likelihoods(stock.tables.get("tags"), self.structure)
        self.data = {name: group.records(group.rows, merges_identical=True).data for name, group in self.tags.items()}
        self.quadratic_parameters: Mapping[str, str] = {}

    def other_starts(self) -> tuple[Values, ...]:
        """Return no other places from which to look for the mode."""
        return ()

    def predict(self, values: Values, data: dict[str, TagData]) -> dict[str, Grown]:
        """Return the distribution of each record's size at recapture."""
        return {name: self.tags[name].predict(records, values) for name, records in data.items()}

    def terms(self, values: Values, data: dict[str, TagData]) -> Terms:
        """Return the negative log likelihood of the tags."""
        fits = self.predict(values, data)
        by_group = [
            records.times_counted @ self.tags[name].negative_log_likelihoods(records, fits[name])
            for name, records in data.items()
        ]
        return Terms({TAGS: jnp.stack(by_group).sum()}, {}, jnp.stack([fit.defined for fit in fits.values()]).all())
