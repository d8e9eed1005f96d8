"""The content of an evaluation's `summary.json`."""

from collections.abc import Mapping

import pandas as pd

from lobster_assess.io.formats import Json
from lobster_assess.io.tables.account import accounts_as_json
from lobster_assess.mse.evaluation import RuleEvaluation
from lobster_assess.mse.evaluation_warnings import evaluation_warnings
from lobster_assess.mse.operating_models.sources import ModelSource
from lobster_assess.mse.performance.lookup import statistic_named
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.schema import Constraint, Objective
from lobster_assess.mse.selection.ranking import base_case_by_rank
from lobster_assess.results.layout import EVALUATION, FORMAT, package_versions
from lobster_assess.results.summaries.evaluation import (
    ConstraintSummary,
    EvaluationInputs,
    EvaluationSummary,
    LeaderSummary,
    ObjectiveSummary,
    OperatingModelSummary,
    ReferenceSummary,
    SettingSummary,
    StatisticSummary,
)

# The tables of a plan of which every key is reported as an assumption, whether or not the plan gives it.
_ASSUMPTION_TABLES = ("observation", "catches", "recruitment", "production", "indicators")


def evaluation_summary(
    evaluation: RuleEvaluation, rules_table: pd.DataFrame, sources: Mapping[str, ModelSource]
) -> EvaluationSummary:
    """Return the summary of an evaluation that has been run.

    Parameters
    ----------
    evaluation
        The plan and its operating models.
    rules_table
        The evaluation's table "rules".
    sources
        Where each operating model came from, by the label of its run.

    Returns
    -------
    EvaluationSummary
        The leading rule, what was assumed, what to distrust, and what identifies the inputs.
    """
    settings = evaluation.plan.settings
    ranked = base_case_by_rank(rules_table)
    first_scored_year = evaluation.first_year + settings.unscored_years
    stock_names = dict.fromkeys(source.name for source in sources.values())
    summary: EvaluationSummary = {
        "format": FORMAT,
        "kind": EVALUATION,
        "name": " and ".join(stock_names),
        "simulated": any(source.simulated for source in sources.values()),
        "converged": all(source.converged for source in sources.values()),
        "plan": {"name": settings.name, "description": settings.description},
        "years": [first_scored_year, first_scored_year + settings.years - 1],
        "futures": evaluation.futures.size,
        "rules": len(ranked),
        "passing": int(ranked.passes.sum()),
        "leader": _summarise_leader(ranked),
        "index_today": evaluation.simulator.experiment.index_today,
        "runs": [_summarise_source(label if len(sources) > 1 else "", source) for label, source in sources.items()],
        "scenarios": [scenario.model_dump(exclude_defaults=True) for scenario in settings.scenarios],
        "objectives": [_summarise_objective(objective) for objective in evaluation.criteria.objectives],
        "constraints": [_summarise_constraint(constraint) for constraint in settings.constraint],
        "indicators": {name: _summarise_statistic(name) for name in evaluation.simulator.names},
        "settings": _summarise_assumptions(evaluation) | _summarise_stated_models(evaluation.plan),
        "warnings": evaluation_warnings(evaluation, rules_table, sources),
        "accounts": accounts_as_json(evaluation.plan.accounts),
        "seed": evaluation.seed,
        "precision": evaluation.simulator.experiment.precision,
        "versions": package_versions(),
        "inputs": _summarise_inputs(evaluation.plan),
    }
    series = summary["settings"].get("observation.series")
    if "catches.fleets" in summary["settings"] and series is not None and series["value"] is not None:
        summary["index_series"] = str(series["value"])
    return summary


def _summarise_leader(ranked: pd.DataFrame) -> LeaderSummary | None:
    """Return the rule in the first of these rows, or None if even that rule fails a constraint."""
    leader = ranked.iloc[0]
    if not leader.passes:
        return None
    return {"rule": leader.rule, "label": leader.label, "utility": leader.utility}


def _summarise_source(label: str, source: ModelSource) -> OperatingModelSummary:
    """Return an operating model's name and reference level, and the hashes of its run if it has one."""
    level = source.model.reference
    reference: ReferenceSummary = {"name": level.name}
    if level.quantity == "depletion":
        reference["depletion"] = level.value
    else:
        reference["biomass"] = level.value
    if not source.inputs:
        return {"label": label, "name": source.name, "reference": reference}
    return {
        "label": label,
        "name": source.name,
        "stock": source.inputs["stock"],
        "posterior_sha256": source.inputs["posterior_sha256"],
        "reference": reference,
    }


def _summarise_objective(objective: Objective) -> ObjectiveSummary:
    return {"indicator": objective.indicator, "minimum": objective.minimum, "satiation": objective.satiation}


def _summarise_constraint(constraint: Constraint) -> ConstraintSummary:
    """Return a constraint with only the keys that the plan gives."""
    summary: ConstraintSummary = {"indicator": constraint.indicator}
    if constraint.at_least is not None:
        summary["at_least"] = constraint.at_least
    if constraint.at_most is not None:
        summary["at_most"] = constraint.at_most
    if constraint.scenario is not None:
        summary["scenario"] = constraint.scenario
    return summary


def _summarise_statistic(name: str) -> StatisticSummary:
    statistic = statistic_named(name)
    return {"meaning": statistic.meaning, "unit": statistic.unit, "scaling": statistic.scaling}


def _summarise_inputs(plan: Plan) -> EvaluationInputs:
    functions = {family.kind.function: family.kind.source_hash for family in plan.families if family.kind.function}
    return {"plan": plan.fingerprint, "functions": functions}


def _summarise_assumptions(evaluation: RuleEvaluation) -> dict[str, SettingSummary]:
    """Return the value and the origin of each setting that some operating model uses, by its TABLE.KEY."""
    models = evaluation.models.values()
    assumed_by_model = [model.assumed_settings for model in models]
    assumptions: dict[str, SettingSummary] = {}
    for table_name in _ASSUMPTION_TABLES:
        table = getattr(evaluation.plan.settings, table_name)
        for name, value in table.model_dump().items():
            key = f"{table_name}.{name}"
            if all(key in model.unused_keys for model in models):
                continue
            if name in table.model_fields_set and value is not None:
                assumptions[key] = {"value": value, "from": "plan"}
            elif any(key in assumed for assumed in assumed_by_model):
                values = [assumed.get(key, value) for assumed in assumed_by_model]
                assumptions[key] = {"value": _one_if_all_equal(values), "from": "stock"}
            else:
                assumptions[key] = {"value": value, "from": "default"}
    return assumptions


def _one_if_all_equal(values: list[Json]) -> Json:
    """Return the value that every run assumes, or the list of each run's value if they differ."""
    return values[0] if values.count(values[0]) == len(values) else values


def _summarise_stated_models(plan: Plan) -> dict[str, SettingSummary]:
    """Return each setting that the plan gives in a table that states an operating model, by its dotted key."""
    settings: dict[str, SettingSummary] = {}
    for table_name, table in plan.settings.stated_models.items():
        content = table.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        for key, value in _flatten(table_name, content).items():
            settings[key] = {"value": value, "from": "plan"}
    return settings


def _flatten(key: str, value: Json) -> dict[str, Json]:
    """Return the values in nested tables by their dotted keys, such as age.fleet[1].name.

    An entry of an array of tables has a line for each of its keys, and any table within it stays whole.
    """
    lines: dict[str, Json] = {}
    entries = [entry for entry in value if isinstance(entry, dict)] if isinstance(value, list) else []
    if entries:
        for number, entry in enumerate(entries, start=1):
            lines |= {f"{key}[{number}].{name}": item for name, item in entry.items()}
    elif isinstance(value, dict):
        for name, item in value.items():
            lines |= _flatten(f"{key}.{name}", item)
    elif value is not None:
        lines[key] = value
    return lines
