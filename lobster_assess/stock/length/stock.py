"""The checked stock of a length model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lobster_assess.stock.base_stock import BaseStock
from lobster_assess.stock.calendar import open_share
from lobster_assess.stock.length.parameters import length_parameter_meanings
from lobster_assess.stock.length.presets import keys_at_preset_values
from lobster_assess.stock.length.schema import LengthSettings
from lobster_assess.stock.length.size_bins import bin_edges
from lobster_assess.stock.parameter_table import ParameterMeaning


@dataclass(frozen=True)
class LengthStock(BaseStock):
    """A stock of the length model.

    It has the tables `catch` and `size_limits`, and may have `indices`, `length_frequencies` and `tags`.
    """

    settings: LengthSettings

    @cached_property
    def meanings(self) -> dict[str, ParameterMeaning]:
        """The meaning of each of the length model's parameters, in the order that results list them."""
        return length_parameter_meanings(self.settings, has_tags="tags" in self.tables)

    @property
    def open_share(self) -> float:
        """The share of the ground that is outside marine reserves in the last fitted year."""
        return float(open_share(self.settings, np.array(self.settings.years.last)))

    @property
    def size_bin_edges(self) -> NDArray[np.floating]:
        """The edges of the size bins, in mm."""
        return bin_edges(self.settings.sizes)

    @property
    def two_seasons_from(self) -> int | None:
        """The first year of two seasons, or None if every year is one time step."""
        return self.settings.years.two_seasons_from

    def settings_to_write(self) -> LengthSettings:
        """Return the settings that a written stock file states. They read back as the same stock."""
        if len(self.settings.growth.eras) > 1:
            return self.settings
        # With one era this has no effect. It gives the better method to any eras that are added later.
        growth = self.settings.growth.model_copy(update={"between_eras": "increments"})
        return self.settings.model_copy(update={"growth": growth})

    def keys_left_to_preset(self, table_name: str) -> set[str]:
        """Return the keys of one table of the stock file that are at the values that the stock's preset gives."""
        return keys_at_preset_values(self.settings.preset, table_name, getattr(self.settings, table_name))
