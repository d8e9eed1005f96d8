"""The run under review, as every part of the review sees it."""

from functools import cached_property

from lobster_assess.assessment.families import family_of
from lobster_assess.reviewing.findings import Effect, data_name, status_indicators
from lobster_assess.reviewing.refitting import Fit, FitError, Refitter
from lobster_assess.reviewing.variants import Variant, can_drop
from lobster_assess.runs.folder import ResultFolder, RunFolder


class BaseCase:
    def __init__(self, run: RunFolder, folder: ResultFolder) -> None:
        self.run, self.stock, self.summary = run, run.stock(), run.summary()
        self.seed: int = self.summary["seed"] or 0
        self.family, self.estimates = family_of(self.stock), run.table("parameters").set_index("name", drop=False)
        self.status = status_indicators(self.summary["mode"]["indicators"])
        self.folder = folder

    @cached_property
    def refitter(self) -> Refitter:
        return Refitter(self.stock, self.estimates, self.folder)

    @property
    def fit(self) -> Fit:
        return self.refitter.base

    def effect(self, how: str, fit: Fit | FitError) -> Effect:
        if isinstance(fit, FitError):
            return Effect(f"{how}, {fit}", {})
        return Effect(how, {name: float(fit.values[name] / self.fit.values[name] - 1) for name in self.status})

    def without(self, data_set: str) -> Effect:
        how = f"Without {data_name(data_set)}"
        if not can_drop(self.stock, [data_set]):
            return Effect(f"{how}, nothing would measure the stock", {})
        return self.effect(how, self.refitter.attempt(Variant(self.stock, dropped=(data_set,))))
