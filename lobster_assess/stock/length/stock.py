"""The checked stock of a length model."""

from dataclasses import dataclass
from functools import cached_property

from lobster_assess.stock.length.parameters import length_parameter_meanings
from lobster_assess.stock.length.preset_structure import preset_structure
from lobster_assess.stock.length.presets import keys_at_preset_values
from lobster_assess.stock.length.schema import LengthSettings
from lobster_assess.stock.parameter_table import ParameterMeaning
from lobster_assess.stock.structure.structure import Structure, StructuredStock
from lobster_assess.stock.structure.time_variation import stated_variations, with_varying_meanings


@dataclass(frozen=True)
class LengthStock(StructuredStock):
    """A stock of the length model, in the short form of New Zealand's preset.

    It has the tables `catch` and `size_limits`, and may have `indices`, `length_frequencies` and `tags`.
    """

    settings: LengthSettings

    @cached_property
    def meanings(self) -> dict[str, ParameterMeaning]:
        """The meaning of each of the length model's parameters, in the order that results list them."""
        meanings = length_parameter_meanings(self.settings, has_tags="tags" in self.tables)
        return with_varying_meanings(meanings, self.settings.parameters)

    @cached_property
    def structure(self) -> Structure:
        """The general structure that this preset stands for."""
        variations = stated_variations(self.meanings, self.settings.parameters, self.tables.get("covariates"))
        return preset_structure(self.settings, self.tables, variations)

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
