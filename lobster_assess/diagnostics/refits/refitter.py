"""Fits variants of a stock, from the base mode and with the base case's compiled code wherever that serves."""

import copy
import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from threading import Lock
from typing import Any

import jax
import numpy as np
import pandas as pd

from lobster_assess.assessment.derived_quantities import Describer
from lobster_assess.assessment.model_families import family_of, model_of
from lobster_assess.assessment.status_indicators import Ground, ratios_of, with_ratios
from lobster_assess.assessment.warnings import rests_on_cap
from lobster_assess.compute.compilation import in_double_precision
from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.refits.ridge_starts import is_degenerate, mean_log_biomass, ridge_starts
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.inference.density import Density, Slice, Vector
from lobster_assess.inference.optimisation.mode import Mode, best_of, mode_from, mode_near, standard_errors
from lobster_assess.models.protocol import StockModel
from lobster_assess.results.folder import ResultFolder
from lobster_assess.stock.production.stock import PROCESS_DEVIATIONS
from lobster_assess.stock.stock import BaseStock

Point = Mapping[str, float]  # By the label of each element of each parameter.

# Settings that reach compiled code only as its arguments. A change to any other compiles the model again.
_ARGUMENTS: dict[str, Any] = {
    **dict.fromkeys(("name", "description", "simulated", "parameters", "projection", "weight"), True),
    "indices": {"__all__": {"weight", "process_error", "later_process_error"}},
    "tags": {"weight"},
    "length_frequencies": {"sex_ratio_weight", "male", "immature_female", "mature_female"},
    "fishery": {"handling_mortality"},
}


class FitError(Exception):
    """Why a variant has no mode."""


@dataclass(frozen=True)
class Fit:
    variant: Variant
    describer: Describer
    free: Slice
    mode: Mode
    held: list[str]  # Free parameters that nothing left in the fit bears on.

    def _described(self, x: Vector) -> tuple[dict[str, Any], Any]:
        values, predictions, _ = self.describer.at(self.free.whole(x))
        return with_ratios(values, ratios_of(values), Ground(self.variant.stock.open_share)), predictions

    @cached_property
    def values(self) -> dict[str, Any]:
        return self._described(self.mode.x)[0]

    @cached_property
    def components(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.free.at(self.mode.x)[0].components.items()}

    @property
    def objective(self) -> float:
        return sum(self.components.values())

    @property
    def point(self) -> Point:
        return dict(zip(self.describer.density.labels, self.free.whole(self.mode.x), strict=True))

    @property
    def on_bounds(self) -> set[str]:
        return set(np.array(self.free.labels)[self.mode.on_bound].tolist())

    @property
    def props(self) -> list[str]:
        """What holds the stock's size in place, where the data do not."""
        stock, required = self.variant.stock, self.describer.model.data.catch_required
        size, found = family_of(stock).size_parameter, []
        if size in self.on_bounds:
            found.append(f"the data do not limit the stock's size, and {size} went to its bound")
        if rests_on_cap(stock, self.values["exploitation_rate"] * required).any():
            found.append("its mode rests on the cap on exploitation, not on the data")
        if PROCESS_DEVIATIONS in self.values and is_degenerate(self.free, self.mode):
            found.append("process error took up all the noise of an index, whose SD went to its bound; fix that SD")
        return found

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Of observed beside predicted values, for all the data, fitted or not."""
        return family_of(self.variant.stock).fit_tables(self.describer.model, *self._described(self.mode.x))

    def errors(self, names: Sequence[str]) -> Vector:
        def chosen(x: Vector) -> Vector:
            values = self._described(x)[0]
            return np.array([values[name] for name in names])

        return standard_errors(chosen, self.free, self.mode)


class Refitter:
    def __init__(self, stock: BaseStock, estimates: pd.DataFrame, folder: ResultFolder) -> None:
        """`estimates` is the run's table of parameters. Each mode is saved in the folder as it is found."""
        self._stock, self._model, self._folder = stock, model_of(stock), folder
        self._code: dict[str, Describer] = {}
        self._lock = Lock()
        self._errors = dict(zip(estimates.name, estimates.se, strict=True))
        self._start: Point = dict(zip(estimates.name, estimates["mode"], strict=True))
        describer = self.describer(Variant(stock), whole=True)
        x = self._first_point(describer, self._start)
        functions: list[Callable[[Vector], Any]] = [describer.at, describer.density.at]
        in_threads(lambda function: function(x), functions)  # Compiles both at once.
        self._level: float | None = None  # So that the base case stays at the run's own mode.
        self.base = self.fit(Variant(stock))
        self._level = mean_log_biomass(describer, x)
        self._start = self.base.point

    def describer(self, variant: Variant, whole: bool = False) -> Describer:
        family, stock = family_of(variant.stock), variant.stock
        build = family.of_simulated if variant.is_simulation else family.model
        model = copy.copy(self._model) if stock is self._stock else build(stock)
        if variant.lacks_data:
            observations, last = family.observations(model), variant.last_year or stock.settings.years.last
            rows = observations.rows
            lost = rows.data_set.isin(variant.dropped) | rows.index.isin(variant.left_out)
            if variant.last_year is not None:
                lost |= rows.year > last
            model.data = observations.weighted(~lost * rows.data_set.map(variant.scaled).fillna(1.0), last)
        if variant.last_epoch is not None:
            model.data = model.data.without_epochs_after(variant.last_epoch)
        key = _structure(model) + str(whole or [p.name for p in model.parameters if p.free])
        with self._lock:
            describer = Describer(model, self._code.get(key), whole)
            self._code.setdefault(key, describer)
        return describer

    def fit(self, variant: Variant, near: Sequence[Point] = (), afresh: bool = False) -> Fit:
        """From the best of the points `near`, or else from the base mode. `afresh` suits a start far from any mode."""
        describer = self.describer(variant, whole=True)
        density = describer.density
        starts = [self._first_point(describer, point) for point in near or [self._start]]
        free = self._hold(density, variant, starts)
        x = min(starts, key=lambda x: float(density.at(x, free)[0].objective))
        held = np.zeros_like(free)
        if variant.lacks_data and np.isfinite((found := density.at(x, free))[0].objective):
            held[free] = found[1] == 0
            x, free = np.where(held, density.initial, x), free & ~held
        along = Slice(density, x, free)
        name = "fit_" + digest(_structure(describer.model), density.inputs, x, free, afresh, self._level)
        if stored := self._folder.saved(name):
            mode = Mode(**stored)
        else:
            scale = self._scale(density, x)
            modes = [mode_from(along, x[free]) if afresh else mode_near(along, x[free], scale[free])]
            others = () if self._level is None else ridge_starts(describer, x, free, scale, self._level)
            modes += [
                own for other in others if not is_degenerate(along, own := mode_near(along, other[free], scale[free]))
            ]
            mode = best_of(along, modes)
            self._folder.save(name, mode._asdict())
        return Fit(variant, describer, along, mode, np.array(density.labels)[held].tolist())

    def attempt(self, variant: Variant, near: Sequence[Point] = (), afresh: bool = False) -> Fit | FitError:
        """A fit that has converged, or why there is none."""
        try:
            fit = self.fit(variant, near, afresh)
        except (ValueError, ArithmeticError) as error:
            return FitError(str(error).rstrip("."))
        if not (fit.mode.converged and np.isfinite(fit.objective)):
            return FitError("the search stopped short of the mode")
        if (shortfall := fit.values["catch_shortfall"] * fit.describer.model.data.catch_required).max() > 0.1:
            return FitError(f"the stock cannot support its catches: {shortfall.max():.0%} of one is not taken")
        if new := [text for text in fit.props if text not in self.base.props]:
            return FitError(new[0])
        return fit

    def _first_point(self, describer: Describer, point: Point) -> Vector:
        density = describer.density
        wanted = [point.get(label, own) for label, own in zip(density.labels, density.initial, strict=True)]
        return np.clip(wanted, density.lower, density.upper)

    def _hold(self, density: Density, variant: Variant, starts: list[Vector]) -> np.ndarray:
        """Put what the variant holds into the density and the starts, and give the elements that are left free."""
        labels, inputs = np.array(density.labels), density.inputs
        lag = max((getattr(index, "lag", 0) or 0 for index in variant.stock.settings.indices.values()), default=0)
        years = np.array([year for p in density.sampled for year in p.years or [-1]])
        later = years > (np.inf if variant.last_year is None else variant.last_year + lag)
        for x in starts:
            x[later] = 0
            for label, value in variant.pinned.items():
                x[labels == label] = value
        pins = np.array([variant.pinned.get(p.name, np.nan) for p in density.solved])
        bounds = {end: np.where(np.isnan(pins), getattr(inputs.solved, end), pins) for end in ("lower", "upper")}
        inputs = inputs._replace(
            sampled=inputs.sampled._replace(informative=np.asarray(inputs.sampled.informative) * ~later),
            solved=inputs.solved._replace(**bounds),
        )
        density.inputs = in_double_precision(jax.device_put)(inputs)
        return (density.lower < density.upper) & ~later & ~np.isin(labels, list(variant.pinned))

    def _scale(self, density: Density, x: Vector) -> Vector:
        errors = np.array([self._errors.get(label, np.nan) for label in density.labels])
        return np.where(
            errors > 0, errors, np.minimum((density.upper - density.lower) / 20, np.maximum(abs(x), 1) / 10)
        )


def _structure(model: StockModel) -> str:
    """The same for two models that one compiled program can serve."""
    stock = model.stock
    years = stock.tables["indices"][["series", "year"]].to_csv() if "indices" in stock.tables else ""
    estimates_scale = any(p.name == "ln_sigma" and p.free for p in model.parameters)
    shapes = jax.tree.map(np.shape, model.data)
    return f"{stock.settings.model_dump_json(exclude=_ARGUMENTS)} {years} {estimates_scale} {shapes}"


def digest(*parts: Any) -> str:
    content = b"".join(np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(parts))
    return hashlib.sha256(content).hexdigest()[:20]
