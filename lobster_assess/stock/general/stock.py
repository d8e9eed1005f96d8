"""The checked stock of a file that states its own classes, seasons and fleets."""

from dataclasses import dataclass
from functools import cached_property

from lobster_assess.stock.general.general_structure import general_structure
from lobster_assess.stock.general.parameters import general_parameter_meanings
from lobster_assess.stock.general.schema import GeneralSettings
from lobster_assess.stock.parameter_table import ParameterMeaning
from lobster_assess.stock.structure.structure import Structure, StructuredStock
from lobster_assess.stock.structure.time_variation import stated_variations, with_varying_meanings


@dataclass(frozen=True)
class GeneralStock(StructuredStock):
    """A stock of the length model. `general_structure.py` lists its tables, of which only `catch` is required."""

    settings: GeneralSettings

    @cached_property
    def meanings(self) -> dict[str, ParameterMeaning]:
        """The meaning of each parameter, in the order that results list them."""
        return with_varying_meanings(general_parameter_meanings(self.settings, self.tables), self.settings.parameters)

    @cached_property
    def structure(self) -> Structure:
        """Its classes, seasons, fleets and observations."""
        variations = stated_variations(self.meanings, self.settings.parameters, self.tables.get("covariates"))
        return general_structure(self.settings, self.tables, variations)
