"""The checked stock of a file that states its own classes, seasons and fleets."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property

from lobster_assess.stock.base_stock import ProjectedCatches
from lobster_assess.stock.common_schema import ParameterEntry
from lobster_assess.stock.general.general_structure import general_structure
from lobster_assess.stock.general.parameters import default_f_entries, general_parameter_meanings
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
    def entries(self) -> dict[str, ParameterEntry]:
        """The stock file's entry for each parameter, or the default of a block, a slope or an estimated F."""
        return default_f_entries(self.settings, self.tables["catch"]) | super().entries

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what was understood. The order of the classes, growth groups and fleets is part of that."""
        order = json.dumps([list(self.settings.classes), list(self.settings.growth), list(self.settings.fleets)])
        return hashlib.sha256(f"{super().fingerprint}\n{order}".encode()).hexdigest()

    @cached_property
    def structure(self) -> Structure:
        """Its classes, seasons, fleets and observations."""
        variations = stated_variations(self.meanings, self.settings.parameters, self.tables.get("covariates"))
        return general_structure(self.settings, self.tables, variations)

    @property
    def projected_catches(self) -> ProjectedCatches:
        """The projection made with every run. If that has no catch, the last real landings are compared with it."""
        future = self.structure.future
        typical = future.catch or self._rough_landings(self.last_year_fished or self.structure.last_year)
        return ProjectedCatches(future.last_year, future.catch, future.other_catch, typical)

    def _rough_landings(self, year: int) -> float:
        """Return the directed fleets' landings in tonnes. If all are in numbers, each animal counts as a large one."""
        structure = self.structure
        if tonnes := structure.recorded_landings(year):
            return tonnes
        rows = structure.catches[(structure.catches.year == year) & (structure.catches.fate == "retained")]
        animals = rows.value[rows.fleet.isin(structure.limited_fleets)].sum()
        weight = structure.classes[0].weight[year - structure.first_year]
        return float(f"{animals * weight[len(weight) // 2 :].mean():.1g}")

    def projection_summary(self) -> dict[str, object]:
        """Return what that projection assumes, under the keys of `summary.json`."""
        future = self.structure.future
        return {
            "last_year": future.last_year,
            "size_limited": future.catch,
            "unrestricted": future.other_catch,
            "recruitment": future.recruitment_kind,
            "resample_years": future.recruitment,
        }

    def years_summary(self) -> dict[str, object]:
        """Return the stock's years, under the keys of `summary.json`."""
        structure = self.structure
        return {
            "first": structure.first_year,
            "last": structure.last_year,
            "reference": structure.reference_years,
            "seasons": len(structure.seasons),
        }

    @property
    def last_year_fished(self) -> int | None:
        """The last year in which the first fleet under the catch limit had more than a token catch."""
        return self.structure.last_year_fished(self.structure.main_fleet)

    @property
    def abundance_series(self) -> list[str]:
        """The indices that a rule can follow, which are all of them."""
        return list(self.settings.indices)
