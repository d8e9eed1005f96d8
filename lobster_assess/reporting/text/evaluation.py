"""The sentences that report a management strategy evaluation."""

from lobster_assess.io.formats import JsonObject
from lobster_assess.reporting.text.formatting import format_setting
from lobster_assess.results.summaries.evaluation import ConstraintSummary, EvaluationSummary


def verdict(summary: EvaluationSummary) -> str:
    """Return the sentences that say how many rules were tried, how many pass, and which one leads."""
    sentences = [f"Rules tried: {summary['rules']:,}."]
    if summary["constraints"]:
        sentences.append(f"Meeting every constraint: {summary['passing']:,}.")
    leader = summary["leader"]
    if leader is not None:
        names = ", ".join(objective["indicator"] for objective in summary["objectives"])
        sentences.append(f"By the objectives ({names}), rule {leader['rule']} leads: {leader['label']}.")
    return " ".join(sentences)


def describe_constraint(constraint: ConstraintSummary) -> str:
    """Return a constraint as a sentence, such as "p_collapse is at most 0.05, in every scenario."."""
    bounds = []
    if "at_least" in constraint:
        bounds.append(f"at least {constraint['at_least']:g}")
    if "at_most" in constraint:
        bounds.append(f"at most {constraint['at_most']:g}")
    scenarios = f"the scenario {constraint['scenario']}" if "scenario" in constraint else "every scenario"
    return f"{constraint['indicator']} is {' and '.join(bounds)}, in {scenarios}."


def describe_scenario(scenario: JsonObject) -> str:
    """Return the name of a scenario, followed by the settings in which it departs from the defaults."""
    departures = [f"{key} {format_setting(value)}" for key, value in scenario.items() if key != "name"]
    return f"{scenario['name']}: {'; '.join(departures) or 'no departures'}."
