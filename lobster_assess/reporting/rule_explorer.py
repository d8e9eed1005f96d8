"""The script and data of the interactive part of an evaluation's page, where a reader ranks the rules again."""

import base64
import hashlib
from importlib.resources import files
from typing import TypedDict

import pandas as pd

from lobster_assess.reporting.text.evaluation_tables import case_names, shown_statistics
from lobster_assess.results.summaries.evaluation import EvaluationSummary, ObjectiveSummary, StatisticSummary

_SCRIPTS = ("ranking.js", "matrix.js", "choosing.js")  # Each may call those before it.
_MOST_AXES = 6  # Of the matrix of trade-offs.
_DECIMALS = 6  # Of the scores, to keep the page small.


class NamedStatistic(StatisticSummary):
    """The description of a performance statistic, with its name."""

    name: str


class CaseScores(TypedDict):
    """The scores of every rule in one case. Each list has an entry for each rule."""

    scaled: list[list[float]]  # The score on each objective, from 0 to 1.
    values: list[list[float]]  # The value of each statistic that is shown.
    errors: list[list[float]]  # The standard error of each of those values.
    frontier: list[bool]  # Whether the rule is on the Pareto front.


class ExplorerData(TypedDict):
    """What `choosing.js` reads as `data`. The lists from `labels` to `fails` have an entry for each rule."""

    objectives: list[ObjectiveSummary]
    indicators: list[NamedStatistic]  # The statistics that are shown.
    axes: int  # How many of them the matrix of trade-offs shows.
    labels: list[str]
    kinds: list[str]
    passes: list[bool]
    doubtful: list[bool]  # Whether two standard errors could change `passes`.
    fails: list[str]  # The constraints that the rule does not meet.
    scenarios: list[CaseScores]


def explorer_data(summary: EvaluationSummary, rules: pd.DataFrame) -> ExplorerData:
    """Return the data for the page's script, from an evaluation's summary and its table `rules`."""
    statistics = shown_statistics(summary)
    cases = [rows for _, rows in rules.groupby(case_names(rules), sort=False)]
    base_case = cases[0]
    return {
        "objectives": summary["objectives"],
        "indicators": [{"name": name, **summary["indicators"][name]} for name in statistics],
        "axes": min(len(statistics), _MOST_AXES),
        "labels": base_case.label.tolist(),
        "kinds": base_case.kind.tolist(),
        "passes": base_case.passes.tolist(),
        "doubtful": base_case.pass_in_doubt.tolist(),
        "fails": base_case.fails.tolist(),
        "scenarios": [_case_scores(rows, summary["objectives"], statistics) for rows in cases],
    }


def _case_scores(rows: pd.DataFrame, objectives: list[ObjectiveSummary], statistics: list[str]) -> CaseScores:
    """Return the scores in the rows of one case, as plain lists."""
    scaled_columns = [f"scaled_{objective['indicator']}" for objective in objectives]
    error_columns = [f"{name}_se" for name in statistics]
    return {
        "scaled": rows[scaled_columns].to_numpy().tolist(),
        "values": rows[statistics].round(_DECIMALS).to_numpy().tolist(),
        "errors": rows[error_columns].round(_DECIMALS).to_numpy().tolist(),
        "frontier": rows.on_frontier.tolist(),
    }


def explorer_script() -> str:
    """Return the page's JavaScript. Its lines end as a browser will read them, so that its hash holds on Windows."""
    templates = files(__package__) / "templates"
    sources = [(templates / name).read_bytes().decode() for name in _SCRIPTS]
    return "\n".join(sources).replace("\r", "")


def script_hash(script: str) -> str:
    """Return the hash by which the page's content security policy allows this script, and no other, to run."""
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
