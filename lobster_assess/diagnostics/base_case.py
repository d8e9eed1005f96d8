"""The run under review, as every part of the review sees it."""

from collections.abc import Callable
from functools import cached_property

import pandas as pd

from lobster_assess.assessment.model_families import family_of
from lobster_assess.compute.cluster import DaskClient
from lobster_assess.diagnostics.by_model.table import model_specifics
from lobster_assess.diagnostics.data_sets import TAG_DATA_SETS, measures_stock_size
from lobster_assess.diagnostics.findings import Effect
from lobster_assess.diagnostics.followed_quantities import followed_quantities
from lobster_assess.diagnostics.refits.refitter import Refitter
from lobster_assess.diagnostics.refits.variant_fit import FitFailure, VariantFit
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.diagnostics.wording import data_set_title, join_names
from lobster_assess.models.protocol import ModelObservations
from lobster_assess.results.folder import ResultFolder
from lobster_assess.results.run_folder import RunFolder

# What multiplies the log likelihood of a data set that fits badly. It is as if its errors were twice as large.
_DOWNWEIGHTING = 0.25


class BaseCase:
    """The run under review: its stock and results, and the means to refit it.

    Parameters
    ----------
    run
        The folder of the fit or run.
    folder
        The review's own folder, where checkpoints are saved.
    client
        The client of a Dask cluster, for calibration and for trials that are sampled. None keeps all work local.

    Attributes
    ----------
    estimates
        The run's table of parameters, indexed by label.
    followed
        The quantities that are compared between fits.
    status_names
        The indicators by which an effect on stock status is measured.
    """

    def __init__(self, run: RunFolder, folder: ResultFolder, client: DaskClient | None = None) -> None:
        self.run = run
        self.folder = folder
        self.client = client
        self.stock = run.stock()
        self.summary = run.summary()
        self.seed: int = self.summary["seed"] or 0
        self.family = family_of(self.stock)
        self.specifics = model_specifics(self.stock)
        self.estimates = run.table("parameters").set_index("name", drop=False)
        indicators = self.summary["mode"]["indicators"]
        self.followed = followed_quantities(indicators)
        # The OFL of a closed fishery may be 0, and then has no relative change.
        self.status_names = [name for name in self.followed.status if indicators[name] != 0]

    @cached_property
    def refitter(self) -> Refitter:
        """The fitter of variants of the stock. Its first use compiles the model."""
        return Refitter(self.stock, self.estimates, self.folder)

    @property
    def fit(self) -> VariantFit:
        """The base case at its mode."""
        return self.refitter.base_fit

    @cached_property
    def observations(self) -> ModelObservations:
        """The base case's data, one observation at a time."""
        return self.family.observations(self.fit.model)

    @cached_property
    def simulator(self) -> Callable[..., dict[str, pd.DataFrame]]:
        """The function that simulates the stock's tables, from parameter values and a random generator."""
        return self.family.simulator(self.fit.model)

    def status_of(self, fit: VariantFit) -> dict[str, float]:
        """Return the value of each status indicator in a fit."""
        return {name: float(fit.values[name]) for name in self.status_names}

    def effect_of(self, how: str, fit: VariantFit | FitFailure) -> Effect:
        """Return the change in stock status from the base case to a refit, which `how` describes."""
        if isinstance(fit, FitFailure):
            return Effect(f"{how}, {fit.reason}", {})
        shared_names = [name for name in self.status_names if name in fit.values]
        return Effect(how, {name: float(fit.values[name] / self.fit.values[name] - 1) for name in shared_names})

    def effect_of_downweighting(self, data_set: str) -> Effect:
        """Refit with a quarter of the weight on a data set, and return the change in stock status.

        Less weight on the only data of their years would change nothing, so in that case there is no refit.
        """
        title = data_set_title(data_set)
        rows = self.observations.rows
        is_of_data_set = rows.data_set == data_set
        concurrent = rows[~is_of_data_set & rows.year.isin(rows.year[is_of_data_set])]
        if data_set not in TAG_DATA_SETS and not measures_stock_size(self.stock, concurrent.data_set):
            return Effect(f"No other data measure the stock in the years of {title}", {})
        fit = self.refitter.try_fit(Variant(self.stock, likelihood_multipliers={data_set: _DOWNWEIGHTING}))
        return self.effect_of(f"With a quarter of the weight on {title}", fit)

    def notes_on_fit(self, title: str, fit: VariantFit) -> list[str]:
        """Return notes on the parameters of a refit that the data do not determine, or that a bound newly holds."""
        notes = []
        if unidentified := fit.unidentified:
            notes.append(
                f"{title}: the data do not determine {join_names(unidentified)}, so other values would fit as well."
            )
        if newly_on_bounds := sorted(fit.on_bounds - self.fit.on_bounds):
            notes.append(f"{title}: a bound holds {join_names(newly_on_bounds)}, and so shapes the result.")
        return notes
