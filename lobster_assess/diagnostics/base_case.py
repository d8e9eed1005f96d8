"""The run under review, as every part of the review sees it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from lobster_assess.assessment.model_families import family_of
from lobster_assess.diagnostics.findings import Effect, data_name, listed, status_indicators
from lobster_assess.diagnostics.refits.refitter import Fit, FitError, Refitter
from lobster_assess.diagnostics.refits.variants import DOUBTED, Variant, measures_size
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.stock.schema import TAGS


class BaseCase:
    def __init__(self, run: RunFolder, folder: ResultFolder, client: Any = None) -> None:
        """`client` is that of a Dask cluster, for the work that is `spread`."""
        self.client = client
        self.run, self.stock, self.summary = run, run.stock(), run.summary()
        self.seed: int = self.summary["seed"] or 0
        self.family, self.estimates = family_of(self.stock), run.table("parameters").set_index("name", drop=False)
        self.status = status_indicators(self.summary["mode"]["indicators"])
        self.folder = folder

    @cached_property
    def refitter(self) -> Refitter:
        return Refitter(self.stock, self.estimates, self.folder)

    @cached_property
    def simulator(self) -> Any:
        return self.family.simulator(self.fit.describer.model)

    @property
    def fit(self) -> Fit:
        return self.refitter.base

    def effect(self, how: str, fit: Fit | FitError) -> Effect:
        if isinstance(fit, FitError):
            return Effect(f"{how}, {fit}", {})
        shared = (name for name in self.status if name in fit.values)
        return Effect(how, {name: float(fit.values[name] / self.fit.values[name] - 1) for name in shared})

    def doubts(self, name: str, fit: Fit) -> Iterator[str]:
        """Notes on what, other than data, shapes a fit."""
        if loose := np.array(fit.free.labels)[fit.mode.unidentified].tolist():
            yield f"{name}: the data do not determine {listed(loose)}, so other values would fit as well."
        if bounded := sorted(fit.on_bounds - self.fit.on_bounds):
            yield f"{name}: a bound holds {listed(bounded)}, and so shapes the result."

    def doubting(self, data_set: str) -> Effect:
        """The effect of trusting a data set less. Less weight on the only data of their years would change nothing."""
        rows, name = self.family.observations(self.fit.describer.model).rows, data_name(data_set)
        others = rows[(rows.data_set != data_set) & rows.year.isin(rows.year[rows.data_set == data_set])]
        if data_set != TAGS and not measures_size(self.stock, others.data_set):
            return Effect(f"No other data measure the stock in the years of {name}", {})
        fit = self.refitter.attempt(Variant(self.stock, scaled={data_set: DOUBTED}))
        return self.effect(f"With a quarter of the weight on {name}", fit)
