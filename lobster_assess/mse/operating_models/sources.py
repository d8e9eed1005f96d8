"""Where an evaluation's operating models come from: the runs that are given, or else the plan itself."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import xarray as xr

from lobster_assess.io.errors import InputError
from lobster_assess.mse.operating_models.age.model import AgeOperatingModel
from lobster_assess.mse.operating_models.length.model import LengthOperatingModel
from lobster_assess.mse.operating_models.production.fitted_model import FittedProductionModel
from lobster_assess.mse.operating_models.production.stated_model import DRAWN_PARAMETERS, StatedProductionModel
from lobster_assess.mse.operating_models.protocol import SomeOperatingModel
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.results.netcdf import read_draws
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.results.run_options import SEED

# The operating model of each table of a plan that states a whole stock, by the table's key.
_STATED_MODELS: dict[str, Callable[[Plan], SomeOperatingModel]] = {
    "age": AgeOperatingModel,
}

# The operating model of each family of fitted models, from a stock of that family, its draws and the plan.
_FITTED_MODELS: dict[str, Callable[..., SomeOperatingModel]] = {
    "length": LengthOperatingModel,
    "production": FittedProductionModel,
}


class ModelSource(NamedTuple):
    """An operating model, with what an evaluation's summary says of where it came from."""

    model: SomeOperatingModel
    name: str
    simulated: bool  # Whether the stock is no real one.
    converged: bool  # Whether its run did. A stated model counts as converged.
    seed: int  # The evaluation's default.
    inputs: dict[str, str]  # The fingerprints of the run's stock and posterior. A stated model has none.


def operating_models_for(plan: Plan, runs: Mapping[str, RunFolder]) -> dict[str, ModelSource]:
    """Return the operating models of an evaluation, by the label of each run. A stated model's label is empty."""
    if plan.settings.stated_models:
        return {"": _from_stated_table(plan, has_runs=bool(runs))}
    if not runs:
        return {"": _from_production_table(plan)}

    sources = {label: _from_run(plan, run) for label, run in runs.items()}
    if len({source.model.first_year for source in sources.values()}) > 1:
        ends = ", ".join(f"{label} in {source.model.first_year - 1}" for label, source in sources.items())
        raise InputError(f"run: these runs end in different years ({ends}); give runs that end together.")
    return sources


def _from_stated_table(plan: Plan, has_runs: bool) -> ModelSource:
    """Return the model of a table such as [age], which cannot be mixed with any other."""
    key, *other_keys = plan.settings.stated_models
    if has_runs or other_keys:
        conflict = "takes no run" if has_runs else f"cannot have [{other_keys[0]}] too"
        raise plan.places.of(key).error(f"this plan states its own stock, so it {conflict}; leave out one of them.")
    return _stated_source(_STATED_MODELS[key](plan), plan)


def _from_production_table(plan: Plan) -> ModelSource:
    """Return the production model that [production] states. With a run, that table only adjusts the run's model."""
    if not plan.settings.production.model_fields_set.intersection(DRAWN_PARAMETERS):
        raise InputError(
            "run is missing: rules are tried on posterior draws. Give --run, a folder that run has written, or "
            "state a model under [production] or [age] in the plan."
        )
    return _stated_source(StatedProductionModel(plan), plan)


def _stated_source(model: SomeOperatingModel, plan: Plan) -> ModelSource:
    name = plan.settings.name or "A stated model"
    return ModelSource(model=model, name=name, simulated=True, converged=True, seed=SEED, inputs={})


def _from_run(plan: Plan, run: RunFolder) -> ModelSource:
    """Return the operating model of a run's posterior draws, warning of any faults of the release that made them."""
    draws: xr.Dataset = read_draws(run)
    summary = run.summary()
    stock = run.stock()
    seed = summary["seed"]
    posterior_sha256 = run.posterior_sha256()
    assert seed is not None and posterior_sha256 is not None, "only a fit lacks these, and it has no draws"
    model = _FITTED_MODELS[stock.settings.model](stock, draws, plan)
    model.warnings = (*run.release_warnings(), *model.warnings)
    return ModelSource(
        model=model,
        name=summary["name"],
        simulated=summary["simulated"],
        converged=summary["convergence"]["converged"],
        seed=seed,
        inputs={"stock": summary["inputs"]["fingerprint"], "posterior_sha256": posterior_sha256},
    )
