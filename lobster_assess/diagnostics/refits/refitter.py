"""The search for the mode of each variant of a stock.

A review fits dozens of variants, so it compiles one density whose vector holds every parameter, fixed or not. Each
variant is searched along the elements that it leaves free, starting from the base case's mode.
"""

import hashlib
from collections.abc import Callable, Sequence

import jax
import numpy as np
import pandas as pd
from jaxtyping import PyTree

from lobster_assess.assessment.derived_quantities import DerivedQuantities
from lobster_assess.compute.compilation import in_double_precision
from lobster_assess.compute.threads import in_threads
from lobster_assess.diagnostics.by_model.table import model_specifics
from lobster_assess.diagnostics.refits.ridge_starts import has_collapsed_index_sd, mean_log_biomass, ridge_starts
from lobster_assess.diagnostics.refits.structure_key import structure_key
from lobster_assess.diagnostics.refits.variant_fit import FitFailure, ValuesByLabel, VariantFit
from lobster_assess.diagnostics.refits.variant_models import VariantModels
from lobster_assess.diagnostics.refits.variants import Variant
from lobster_assess.inference.density import Density, DensitySlice
from lobster_assess.inference.optimisation.mode import Mode, best_mode, mode_from, mode_near
from lobster_assess.inference.vectors import Mask, Vector
from lobster_assess.results.folder import ResultFolder
from lobster_assess.stock.base_stock import BaseStock

_LARGEST_CATCH_SHORTFALL = 0.1  # A fit that cannot take the rest of any catch has failed.
_NO_YEAR = -1  # Stands for the year of a parameter that does not vary by year.
_DIGEST_LENGTH = 20


class Refitter:
    """Fits variants of a stock. Threads may share it.

    Parameters
    ----------
    stock
        The stock of the base case.
    estimates
        The run's table of parameters, whose modes start each search and whose standard errors scale it.
    folder
        Where each mode is saved as it is found, and looked for before a search.

    Attributes
    ----------
    base_fit
        The base case, refitted from the run's mode.
    models
        The source of each variant's compiled model.
    """

    def __init__(self, stock: BaseStock, estimates: pd.DataFrame, folder: ResultFolder) -> None:
        self.models = VariantModels(stock)
        self._folder = folder
        self._standard_errors = dict(zip(estimates.name, estimates.se, strict=True))

        run_mode: ValuesByLabel = dict(zip(estimates.name, estimates["mode"], strict=True))
        quantities = self.models.quantities(Variant(stock), whole=True)
        run_vector = _vector_within_bounds(quantities.density, run_mode)
        _compile_in_parallel(quantities, run_vector)

        # The base case gets no starts along the ridge, so that it stays at the run's own mode.
        self._base_log_biomass: float | None = None
        self.base_fit = self.fit(Variant(stock), starts=[run_mode])
        self._base_log_biomass = mean_log_biomass(quantities, run_vector)

    def fit(self, variant: Variant, starts: Sequence[ValuesByLabel] = (), *, far_from_mode: bool = False) -> VariantFit:
        """Find the mode of a variant, or read it from its checkpoint.

        Parameters
        ----------
        variant
            What is to be fitted.
        starts
            The search begins at whichever of these has the lowest objective. With none, it begins at the base mode.
        far_from_mode
            Whether to make the slower search that suits a start far from any mode.

        Returns
        -------
        VariantFit
            The end of the search, which may not have converged. `try_fit` also checks that it can be used.
        """
        quantities = self.models.quantities(variant, whole=True)
        density = quantities.density
        is_after_peel = _elements_after_peel(density, variant)
        _constrain_density(density, variant, is_after_peel)
        # An estimated F after a peel is left free. Nothing bears on it, so that it is held below, unless its fleet has
        # a penalty on F. It then goes to the mean of the earlier F, where the penalty is that of those years alone.
        is_zeroed = is_after_peel & _is_deviation(density)
        is_held = is_zeroed | np.isin(density.labels, [*variant.pinned, *variant.held])
        is_free = (density.lower < density.upper) & ~is_held

        candidates = [
            _constrained_start(density, variant, is_zeroed, values)
            for values in starts or [self.base_fit.values_by_label]
        ]
        start = min(candidates, key=lambda x: _objective(density, x, is_free))

        is_uninformed = np.zeros_like(is_free)
        if variant.reweights_observations:
            is_uninformed = _uninformed_elements(density, start, is_free)
            start = np.where(is_uninformed, density.initial, start)
            is_free = is_free & ~is_uninformed

        return VariantFit(
            variant=variant,
            quantities=quantities,
            free=DensitySlice(density, start, is_free),
            mode=self._saved_or_new_mode(quantities, start, is_free, far_from_mode),
            uninformed=np.array(density.labels)[is_uninformed].tolist(),
        )

    def try_fit(
        self, variant: Variant, starts: Sequence[ValuesByLabel] = (), *, far_from_mode: bool = False
    ) -> VariantFit | FitFailure:
        """Return a variant's fit if it has converged and can be used, or else the reason. See `fit` for the arguments.

        A fit cannot be used if it leaves much of a catch untaken, or has an artefact that the base case lacks.
        """
        try:
            fit = self.fit(variant, starts, far_from_mode=far_from_mode)
        except (ValueError, ArithmeticError) as error:
            return FitFailure(str(error).rstrip("."))
        if not (fit.mode.converged and np.isfinite(fit.objective)):
            return FitFailure("the search stopped short of the mode")
        shortfall = fit.largest_catch_shortfall
        if shortfall > _LARGEST_CATCH_SHORTFALL:
            return FitFailure(f"the stock cannot support its catches: {shortfall:.0%} of one is not taken")
        for artefact in fit.artefacts:
            if artefact not in self.base_fit.artefacts:
                return FitFailure(artefact)
        return fit

    def _saved_or_new_mode(
        self, quantities: DerivedQuantities, start: Vector, is_free: Mask, far_from_mode: bool
    ) -> Mode:
        """Return the mode from the checkpoint of the very same search if there is one. Otherwise search, and save."""
        digest = checkpoint_digest(
            structure_key(quantities.model),
            quantities.density.inputs,
            start,
            is_free,
            far_from_mode,
            self._base_log_biomass,
        )
        checkpoint_name = f"fit_{digest}"
        if checkpoint := self._folder.saved(checkpoint_name):
            evaluations = int(checkpoint.pop("gradient_evaluations"))
            return Mode(**checkpoint, gradient_evaluations=evaluations)
        mode = self._search(quantities, start, is_free, far_from_mode)
        self._folder.save(checkpoint_name, mode._asdict())
        return mode

    def _search(self, quantities: DerivedQuantities, start: Vector, is_free: Mask, far_from_mode: bool) -> Mode:
        """Return the best of the modes that are found from a start, and from any starts along the model's ridge."""
        free = DensitySlice(quantities.density, start, is_free)
        scale = self._search_scale(quantities.density, start)
        if far_from_mode:
            modes = [mode_from(free, start[is_free])]
        else:
            modes = [mode_near(free, start[is_free], scale[is_free])]
        if self._base_log_biomass is not None:
            for ridge_start in ridge_starts(quantities, start, is_free, scale, self._base_log_biomass):
                mode = mode_near(free, ridge_start[is_free], scale[is_free])
                if not has_collapsed_index_sd(free, mode):
                    modes.append(mode)
        return best_mode(free, modes)

    def _search_scale(self, density: Density, x: Vector) -> Vector:
        """Return a rough standard error for each element: the run's own, where it has one.

        Otherwise it is a tenth of the element's size (taken as at least 1), up to a twentieth of its range.
        """
        errors = np.array([self._standard_errors.get(label, np.nan) for label in density.labels])
        guesses = np.minimum((density.upper - density.lower) / 20, np.maximum(abs(x), 1) / 10)
        return np.where(errors > 0, errors, guesses)


def checkpoint_digest(*contents: PyTree) -> str:
    """Return a short hash of some texts, numbers and nests of arrays, with which to name a checkpoint."""
    content = b"".join(np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(contents))
    return hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]


def _compile_in_parallel(quantities: DerivedQuantities, x: Vector) -> None:
    """Compile a model's outputs and its gradient at the same time, by calling each once in its own thread."""

    def compile_outputs() -> None:
        quantities.evaluate(x)

    def compile_gradient() -> None:
        quantities.density.at(x)

    steps: list[Callable[[], None]] = [compile_outputs, compile_gradient]
    in_threads(lambda step: step(), steps)


def _vector_within_bounds(density: Density, values: ValuesByLabel) -> Vector:
    """Return a density's vector with the given values, clipped to its bounds. Other elements take initial values."""
    vector = [values.get(label, initial) for label, initial in zip(density.labels, density.initial, strict=True)]
    return np.clip(vector, density.lower, density.upper)


def _is_deviation(density: Density) -> Mask:
    """Return which elements are yearly deviations, whose prior is centred on 0."""
    return np.array([bool(parameter.prior_sd_parameter) for parameter in density.sampled for _ in parameter.labels])


def _elements_after_peel(density: Density, variant: Variant) -> Mask:
    """Return which elements are yearly deviations or F that only data after the variant's last year bear on."""
    years: list[int] = []
    for parameter in density.sampled:
        years += parameter.years or [_NO_YEAR]
    if variant.last_year is None:
        return np.zeros(len(years), bool)
    return np.array(years) > variant.last_year + model_specifics(variant.stock).longest_index_lag


def _constrain_density(density: Density, variant: Variant, is_after_peel: Mask) -> None:
    """Turn off the priors of the elements after a peel, and pin any solved parameter that the variant pins.

    A solved parameter (a log catchability) is not in the vector, so it is pinned by closing its bounds on the value.
    """
    inputs = density.inputs
    sampled_priors = inputs.sampled._replace(informative=np.asarray(inputs.sampled.informative) * ~is_after_peel)
    pins = np.array([variant.pinned.get(parameter.name, np.nan) for parameter in density.solved])
    solved_priors = inputs.solved._replace(
        lower=np.where(np.isnan(pins), inputs.solved.lower, pins),
        upper=np.where(np.isnan(pins), inputs.solved.upper, pins),
    )
    density.inputs = in_double_precision(jax.device_put)(inputs._replace(sampled=sampled_priors, solved=solved_priors))


def _constrained_start(density: Density, variant: Variant, is_zeroed: Mask, values: ValuesByLabel) -> Vector:
    """Return a starting vector from some values, with deviations after a peel at 0 and pinned parameters in place."""
    start = _vector_within_bounds(density, values)
    start[is_zeroed] = 0
    labels = np.array(density.labels)
    for label, value in variant.pinned.items():
        start[labels == label] = value
    return start


def _objective(density: Density, x: Vector, is_free: Mask) -> float:
    """Return the objective at a point. It is infinite where the gradient of a free element is undefined."""
    return float(density.at(x, is_free).evaluation.objective)


def _uninformed_elements(density: Density, x: Vector, is_free: Mask) -> Mask:
    """Return which free elements nothing in the fit bears on, as shown by a gradient of exactly 0."""
    evaluation, gradient = density.at(x, is_free)
    is_uninformed = np.zeros_like(is_free)
    if np.isfinite(evaluation.objective):
        is_uninformed[is_free] = gradient == 0
    return is_uninformed
