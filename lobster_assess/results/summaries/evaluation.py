"""The summary that `evaluate` writes, of a management strategy evaluation."""

from typing import Literal, NotRequired, TypedDict

from lobster_assess.io.formats import Json, JsonObject
from lobster_assess.io.tables.account import AccountJson
from lobster_assess.results.summaries.common import BaseSummary


class PlanSummary(TypedDict):
    """The name and description that the plan gives itself."""

    name: str
    description: str


class LeaderSummary(TypedDict):
    """The rule with the highest utility in the base case, among those that meet every constraint."""

    rule: int  # Its number, counted from 1.
    label: str  # Its kind and parameters.
    utility: float


class ReferenceSummary(TypedDict):
    """The reference level that figures mark. It has either `biomass` or `depletion`."""

    name: str
    biomass: NotRequired[float]  # In tonnes.
    depletion: NotRequired[float]  # As a share of the unfished level.


class OperatingModelSummary(TypedDict):
    """One operating model: a run that gave its draws, or the model that the plan states."""

    label: str  # What tells this run from the others. Empty if there is only one.
    name: str  # The name of its stock.
    stock: NotRequired[str]  # The fingerprint of the run's stock. A model that the plan states has none.
    posterior_sha256: NotRequired[str | None]  # The hash of the run's `posterior.nc`. Likewise.
    reference: ReferenceSummary


class ObjectiveSummary(TypedDict):
    """One `[[objective]]` of the plan."""

    indicator: str  # The name of a performance statistic.
    minimum: float  # The scaled value below which utility is 0.
    satiation: float  # The scaled value above which utility rises no further.


class ConstraintSummary(TypedDict):
    """One `[[constraint]]` of the plan. It has one bound or both."""

    indicator: str  # The name of a performance statistic.
    at_least: NotRequired[float]
    at_most: NotRequired[float]
    scenario: NotRequired[str]  # Without this, the constraint applies in every scenario.


class StatisticSummary(TypedDict):
    """The description of one performance statistic."""

    meaning: str
    unit: str
    scaling: str  # How its values are put on a scale from 0 to 1, on which more is better.


# One assumption of an evaluation. `value` is a list, with an entry for each run, where the runs differ. `from` is
# "plan", "stock" or "default". It is a Python keyword, so this type cannot be written as a class.
SettingSummary = TypedDict("SettingSummary", {"value": Json, "from": str})


class EvaluationInputs(TypedDict):
    """The hashes that identify the plan that was evaluated."""

    plan: str  # The plan's fingerprint.
    functions: dict[str, str]  # The hash of the source of each rule that is written in Python, by its name.


class EvaluationSummary(BaseSummary):
    """The `summary.json` of `evaluate`."""

    kind: Literal["evaluation"]
    converged: bool  # Whether every run that gave draws had converged.
    plan: PlanSummary
    years: list[int]  # The first and last of the years that are scored.
    futures: int  # The number of simulation replicates of each rule in each scenario.
    rules: int  # The number of rules tried.
    passing: int  # How many of them meet every constraint.
    leader: LeaderSummary | None  # None if no rule passes.
    index_today: float | None  # The index observed in the last fitted year, or else the one predicted.
    index_series: NotRequired[str]  # The name of that index, if the stock states its own fleets.
    runs: list[OperatingModelSummary]
    scenarios: list[JsonObject]  # Each has its `name`, and its keys that depart from the defaults.
    objectives: list[ObjectiveSummary]
    constraints: list[ConstraintSummary]
    indicators: dict[str, StatisticSummary]  # Each performance statistic, by its name.
    settings: dict[str, SettingSummary]  # Each assumption, by its key in the plan.
    accounts: NotRequired[dict[str, AccountJson]]  # The rows used of each table. Not in release 0.1.0.
    seed: int
    precision: int  # The bits of the floating-point numbers of the simulation: 32 or 64.
    inputs: EvaluationInputs
