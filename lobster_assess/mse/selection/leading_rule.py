"""The file `leading_rule.toml`: a plan that holds only the rule that an evaluation ranked first."""

import tomlkit

from lobster_assess.io.safe_writing import Files
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.plans.schema import FORMAT, PlanObservation
from lobster_assess.mse.rules.observations import AGES
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.results.layout import INPUTS, LEADING_RULE


def leading_rule_file(rule: Rule, plan: Plan) -> Files:
    """Return a plan of this rule alone, for `advise`, with what the rule needs of the plan that it came from.

    There is no file if the rule is a function that was passed from Python, since a plan could not name it.
    """
    entry = {"kind": rule.kind.name, **rule.non_default_values}
    if "function" in entry:
        file_name, _, _ = rule.kind.function.partition(":")
        if file_name not in plan.files:
            return {}
        entry["function"] = f"{INPUTS}/{entry['function']}"

    settings = plan.settings
    document: dict[str, object] = {"format": FORMAT}
    if settings.observation.lag != PlanObservation().lag:
        document["observation"] = {"lag": settings.observation.lag}
    if settings.age is not None and AGES in rule.kind.required_observations(()):
        document["age"] = settings.age.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    document["rule"] = [entry]
    return {LEADING_RULE: tomlkit.dumps(document)}
