"""What the stocks of all models have: checked settings and tables, whatever files they came from."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lobster_assess.io.formats import to_csv
from lobster_assess.io.tables.account import Account
from lobster_assess.stock.common_schema import ParameterEntry
from lobster_assess.stock.general.schema import GeneralProjectionSection, GeneralSettings
from lobster_assess.stock.length.fishing_history import last_year_fished
from lobster_assess.stock.length.schema import LengthSettings
from lobster_assess.stock.parameter_table import Parameter, ParameterMeaning, build_parameter_table
from lobster_assess.stock.production.schema import ProductionSettings
from lobster_assess.stock.structure.time_variation import with_default_entries
from lobster_assess.stock.tables.layouts import LAYOUTS

AnySettings = LengthSettings | GeneralSettings | ProductionSettings


class DroppedRecords(NamedTuple):
    """What one rule of grooming left out of a file of raw records."""

    file: str
    why: str  # The rule, such as "the sex is missing".
    records: int  # How many were dropped.
    first_line: int | None  # The line of the first of them, if there were any.


class ProjectedCatches(NamedTuple):
    """The projection that is made with every run. Catches are in tonnes a year."""

    last_year: int
    limited: float  # By the fleets under the catch limit.
    other: float | None  # By the fleets that keep their catch. None is what they have lately taken.
    typical: float  # The decision table also shows multiples of this.


@dataclass(frozen=True)
class BaseStock:
    """A checked stock of any model.

    Where models differ, a property here gives the answer for a model with no sizes, seasons, reserves or presets, and
    a stock that has them overrides it.
    """

    settings: AnySettings
    tables: Mapping[str, pd.DataFrame]  # The tidy tables by name, in tonnes and mm, with their rows sorted.
    warnings: tuple[str, ...] = ()  # On input that can be fitted, but may not be what was meant.
    notes: tuple[str, ...] = ()  # How the input was understood, where a reader might not assume it.
    file_hashes: Mapping[str, str] = field(default_factory=dict)  # The SHA-256 of each file that was read.
    dropped: tuple[DroppedRecords, ...] = ()  # What grooming left out of the raw records.
    accounts: Mapping[str, Account] = field(default_factory=dict)  # What became of the rows of each table.

    @cached_property
    def meanings(self) -> dict[str, ParameterMeaning]:
        """The meaning of each of the model's parameters, in the order that results list them."""
        raise NotImplementedError

    @cached_property
    def entries(self) -> dict[str, ParameterEntry]:
        """The stock file's entry for each parameter, or the default of one that it may leave out."""
        return with_default_entries(self.settings.parameters, self.tables.get("covariates"))

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameter table, with the fixed parameters as well as the free ones."""
        return build_parameter_table(self.meanings, self.entries)

    def has_free(self, name: str) -> bool:
        """Return whether the stock has this parameter, and estimates it."""
        return any(parameter.name == name and parameter.free for parameter in self.parameters)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what was understood, which is the same however the files were saved.

        Defaults are left out, so that a later release's new options do not change it.
        """
        settings_text = json.dumps(self.settings.model_dump(exclude_defaults=True), sort_keys=True)
        table_texts = [to_csv(self.tables[name]) for name in sorted(self.tables)]
        return hashlib.sha256("\n".join([settings_text, *table_texts]).encode()).hexdigest()

    @property
    def projected_catches(self) -> ProjectedCatches:
        """The projection that is made with every run."""
        section = self.settings.projection
        assert not isinstance(section, GeneralProjectionSection), "a general stock overrides this"
        return ProjectedCatches(section.last_year, section.size_limited, section.unrestricted, section.size_limited)

    def projection_summary(self) -> dict[str, object]:
        """Return what that projection assumes, under the keys of `summary.json`."""
        return self.settings.projection.model_dump()

    def years_summary(self) -> dict[str, object]:
        """Return the stock's years, under the keys of `summary.json`."""
        return self.settings.years.model_dump()

    @property
    def last_year_fished(self) -> int | None:
        """The last year in which the fleets under the catch limit had more than a token catch."""
        return last_year_fished(self.tables["catch"])

    @property
    def abundance_series(self) -> list[str]:
        """The indices that a rule can follow. Unless a stock states its own fleets, these are its CPUE series."""
        return [name for name, index in self.settings.indices.items() if getattr(index, "kind", None) == "cpue"]

    @property
    def open_share(self) -> float:
        """The share of the ground that is outside marine reserves in the last fitted year."""
        return 1.0

    @property
    def size_bin_edges(self) -> NDArray[np.floating] | None:
        """The edges of the size bins in mm, or None if the model has no sizes."""
        return None

    @property
    def two_seasons_from(self) -> int | None:
        """The first year of two seasons, or None if every year is one time step."""
        return None

    def settings_to_write(self) -> AnySettings:
        """Return the settings that a written stock file states. They read back as the same stock."""
        return self.settings

    def keys_left_to_preset(self, table_name: str) -> set[str]:
        """Return the keys of one table of the stock file that are at the values that the stock's preset gives."""
        return set()


def cpue_series(stock: BaseStock) -> list[str]:
    """Return the names of a stock's `abundance_series`, with the one that ends last first."""
    last_years = {}
    for name in stock.abundance_series:
        indices = stock.tables["indices"]
        last_years[name] = indices.year[indices.series == name].max()
    return sorted(last_years, key=lambda name: -last_years[name])


def sort_table_rows(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the named table sorted, so that their order in a file changes neither fit nor fingerprint."""
    sort_columns = LAYOUTS[name].key or rows.columns
    return rows.sort_values(list(sort_columns), ignore_index=True)
