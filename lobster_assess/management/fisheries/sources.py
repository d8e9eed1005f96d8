"""The operating models of an evaluation: from the runs given, or else from the plan."""

import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from lobster_assess._errors import InputError
from lobster_assess.management.fisheries.age_operating import AgeOperatingModel
from lobster_assess.management.fisheries.length_operating import LengthOperatingModel
from lobster_assess.management.fisheries.production_operating import ProductionOperatingModel
from lobster_assess.management.fisheries.stated_operating import DRAWN, StatedOperatingModel
from lobster_assess.management.operating import OperatingModel
from lobster_assess.management.plans.loading import Plan
from lobster_assess.runs.folder import POSTERIOR, RunFolder
from lobster_assess.runs.options import SEED
from lobster_assess.runs.posterior import read_draws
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
    if plan.settings.age is not None:
        if runs:
            raise plan.places.of("age").error(
                "this plan states its own stock, so it takes no run; leave out one of them."
            )
        return {"": Source(AgeOperatingModel(plan), name, True, True, SEED, {})}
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
    digest = hashlib.sha256((run.path / POSTERIOR).read_bytes()).hexdigest()
    return Source(
        LengthOperatingModel(stock, draws, plan)
        if isinstance(stock, Stock)
        else ProductionOperatingModel(stock, draws, plan),
        summary["name"],
        summary["simulated"],
        summary["convergence"]["converged"],
        summary["seed"],
        {"stock": summary["inputs"]["fingerprint"], "posterior_sha256": digest},
    )
