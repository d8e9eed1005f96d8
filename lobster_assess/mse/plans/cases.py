"""The cases in which rules are scored. A case is a scenario on one operating model, or on all of them together."""

from collections.abc import Sequence
from typing import NamedTuple

from lobster_assess.mse.plans.schema import PlanSettings, Scenario

ALL_RUNS = "all runs"  # The label of the cases that give equal weight to the operating model of each run.


class Case(NamedTuple):
    """One scenario, on the operating model of one run or on those of all runs together."""

    scenario: Scenario
    run: str = ""  # The run's label, or `ALL_RUNS`. It is blank where there is only one operating model.

    @property
    def name(self) -> str:
        """The name by which messages and files refer to this case."""
        return f"{self.scenario.name}, {self.run}" if self.run else self.scenario.name

    @property
    def columns(self) -> dict[str, str]:
        """The values that identify this case in a table of results, by column."""
        if self.run:
            return {"scenario": self.scenario.name, "run": self.run}
        return {"scenario": self.scenario.name}


def list_cases(settings: PlanSettings, run_labels: Sequence[str]) -> list[Case]:
    """Return the cases of an evaluation, in the order in which scores hold them.

    Rules are ranked by the first, which is the base scenario with equal weight on each run.
    """
    runs = [ALL_RUNS, *run_labels] if len(run_labels) > 1 else [""]
    return [Case(scenario, run) for run in runs for scenario in settings.scenarios]
