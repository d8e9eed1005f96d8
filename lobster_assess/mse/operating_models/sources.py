"""The operating models of an evaluation: from the runs given, or else from the plan."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, NamedTuple

from lobster_assess.io.errors import InputError
from lobster_assess.mse.operating_models.length.model import LengthOperatingModel
from lobster_assess.mse.operating_models.production.fitted_model import ProductionOperatingModel
from lobster_assess.mse.operating_models.production.stated_model import DRAWN, StatedOperatingModel
from lobster_assess.mse.operating_models.protocol import OperatingModel
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.results.netcdf import read_draws
from lobster_assess.results.run_folder import RunFolder
from lobster_assess.results.run_options import SEED
from lobster_assess.stock.stock import Stock


class Source(NamedTuple):
    model: OperatingModel
    name: str
    simulated: bool
    converged: bool
    seed: int
    inputs: dict[str, Any]


def sources_of(plan: Plan, runs: Mapping[str, RunFolder]) -> dict[str, Source]:
    """By the label of each run."""
    name = plan.settings.name or "A stated model"
    if stated := plan.settings.stated_models:
        (key, table), *others = stated.items()
        if runs or others:
            also = "takes no run" if runs else f"cannot have [{others[0][0]}] too"
            raise plan.places.of(key).error(f"this plan states its own stock, so it {also}; leave out one of them.")
        return {"": Source(resolve_name(f"{__package__}.{table.operating_model}")(plan), name, True, True, SEED, {})}
    if not runs:
        if not plan.settings.production.model_fields_set.intersection(DRAWN):
            raise InputError(
                "run is missing: rules are tried on posterior draws. Give --run, a folder that run has written, or "
                "state a model under [production] or [age] in the plan."
            )
        return {"": Source(StatedOperatingModel(plan), name, True, True, SEED, {})}
    sources = {label: _from_run(plan, run) for label, run in runs.items()}
    if len({source.model.first_year for source in sources.values()}) > 1:
        ends = ", ".join(f"{label} in {source.model.first_year - 1}" for label, source in sources.items())
        raise InputError(f"run: these runs end in different years ({ends}); give runs that end together.")
    return sources


def _from_run(plan: Plan, run: RunFolder) -> Source:
    draws, summary, stock = read_draws(run), run.summary(), run.stock()
    family: Any = LengthOperatingModel if isinstance(stock, Stock) else ProductionOperatingModel
    model = family(stock, draws, plan)
    model.cautions = (*run.outdated(), *model.cautions)
    return Source(
        model,
        summary["name"],
        summary["simulated"],
        summary["convergence"]["converged"],
        summary["seed"],
        {"stock": summary["inputs"]["fingerprint"], "posterior_sha256": run.posterior_sha256()},
    )
