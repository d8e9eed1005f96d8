"""A case is a scenario on one operating model, or on all of them together."""

from collections.abc import Sequence
from typing import NamedTuple

from lobster_assess.mse.plans.schema import Scenario, Settings

TOGETHER = "all runs"


class Case(NamedTuple):
    scenario: Scenario
    run: str = ""  # Blank where there is one model.

    @property
    def name(self) -> str:
        return f"{self.scenario.name}, {self.run}" if self.run else self.scenario.name

    @property
    def columns(self) -> dict[str, str]:
        return {"scenario": self.scenario.name} | ({"run": self.run} if self.run else {})


def cases_of(plan: Settings, runs: Sequence[str]) -> list[Case]:
    """The first is the one that rules are ranked by: the base scenario, with equal weight on each run."""
    return [
        Case(scenario, run) for run in ([TOGETHER, *runs] if len(runs) > 1 else [""]) for scenario in plan.scenarios
    ]
