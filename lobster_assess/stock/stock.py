"""A stock: checked settings and tables, whatever files they came from."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lobster_assess.io.formats import to_csv
from lobster_assess.io.tables.account import Account
from lobster_assess.stock.calendar import open_share
from lobster_assess.stock.parameters import Meaning, Parameter, meanings, parameter_table
from lobster_assess.stock.schema import LengthSettings, Sizes
from lobster_assess.stock.tables.layouts import LAYOUTS


def bin_edges(sizes: Sizes) -> NDArray[np.floating]:
    return np.round(sizes.first + sizes.width * np.arange(sizes.bins + 1), 9)


def midpoints(sizes: Sizes) -> NDArray[np.floating]:
    return (bin_edges(sizes)[:-1] + sizes.width / 2).round(9)


def bin_of(size: ArrayLike, sizes: Sizes) -> NDArray[np.intp]:
    """A bin holds its lower edge. Sizes beyond the bins go to the first or the last."""
    return np.searchsorted(bin_edges(sizes)[1:-1], np.asarray(size), side="right")


def in_order(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A table's rows sorted, so that their order in a file changes neither the fit nor the fingerprint."""
    return rows.sort_values(list(LAYOUTS[name].key or rows.columns), ignore_index=True)


class Dropped(NamedTuple):
    """What one rule of grooming left out of a file of raw records."""

    file: str
    why: str
    records: int
    first_line: int | None


@dataclass(frozen=True)
class BaseStock:
    """What the stocks of all models have."""

    settings: Any
    tables: Mapping[str, pd.DataFrame]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # How the input was understood, where a reader might not assume it.
    file_hashes: Mapping[str, str] = field(default_factory=dict)
    dropped: tuple[Dropped, ...] = ()
    accounts: Mapping[str, Account] = field(default_factory=dict)  # Of each table that was read.

    @cached_property
    def meanings(self) -> dict[str, Meaning]:
        raise NotImplementedError

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return parameter_table(self.meanings, self.settings.parameters)

    @property
    def open_share(self) -> float:
        """The share of the ground that is outside marine reserves in the last fitted year."""
        return 1.0

    def has_free(self, name: str) -> bool:
        """Return whether the stock has this parameter, and estimates it."""
        return any(parameter.name == name and parameter.free for parameter in self.parameters)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what was understood, so it is the same however the files were saved.

        Defaults are left out, so that a later release's new options do not change it.
        """
        parts = [json.dumps(self.settings.model_dump(exclude_defaults=True), sort_keys=True)]
        parts += [to_csv(self.tables[name]) for name in sorted(self.tables)]
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()


@dataclass(frozen=True)
class LengthStock(BaseStock):
    """Of the length model."""

    settings: LengthSettings

    @cached_property
    def meanings(self) -> dict[str, Meaning]:
        return meanings(self.settings, "tags" in self.tables)

    @property
    def open_share(self) -> float:
        return float(open_share(self.settings, np.array(self.settings.years.last)))


def cpue_series(stock: BaseStock) -> list[str]:
    """The one that ends last comes first."""
    ends = {name: stock.tables["indices"].query("series == @name").year.max() for name in stock.settings.indices}
    return sorted((name for name in ends if stock.settings.indices[name].kind == "cpue"), key=lambda name: -ends[name])


Stock = LengthStock  # SHIM
