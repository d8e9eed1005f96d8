"""One management strategy evaluation from start to end: search, scores, ranking, and the leading rules in detail."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.io.errors import raise_if_any
from lobster_assess.io.progress import Progress
from lobster_assess.io.safe_writing import Files
from lobster_assess.mse.evaluation_checks import rule_input_problems, size_problems, statistic_problems
from lobster_assess.mse.operating_models.protocol import HasObservedPast, ObservedPast, SomeOperatingModel
from lobster_assess.mse.performance.scores import Scores
from lobster_assess.mse.plans.cases import ALL_RUNS
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.rules.rule import Rule
from lobster_assess.mse.selection.comparisons import comparison_tables
from lobster_assess.mse.selection.ranking import base_case_by_rank, rank_rules, statistic_columns, tabulate_rules
from lobster_assess.mse.selection.response_curves import response_curves
from lobster_assess.mse.selection.search import SearchHistory, choose_finalists, search_family
from lobster_assess.mse.selection.trajectories import fan_table, label_trajectories, select_for_file, trajectory_files
from lobster_assess.mse.selection.utility import SelectionCriteria
from lobster_assess.mse.simulation.batches import Futures
from lobster_assess.mse.simulation.simulator import Simulator
from lobster_assess.results.evaluation_folder import EvaluationFolder

_LEADERS_SHOWN = 4  # The number of best rules that are followed year by year.
# A second part of the seed, which sets a search's futures apart from those on which its finalists are scored.
_SEARCH_SEED = 1


class EvaluationOutput(NamedTuple):
    """What an evaluation gives, apart from its summary."""

    rules: list[Rule]  # The plan's rules, followed by the finalists of each search.
    tables: dict[str, pd.DataFrame]  # By name.
    files: Files  # Any results that are not tables.


class _RuleDetails(NamedTuple):
    """The results that show a few rules in detail."""

    tables: dict[str, pd.DataFrame]  # By name.
    files: Files


class RuleEvaluation:
    """The evaluation of a plan's rules on some operating models. Making one checks the plan, and compiles nothing.

    Parameters
    ----------
    plan
        The rules, scenarios, objectives and constraints.
    models
        The operating models, by the label of the run that each came from. They have equal weight.
    seed
        The seed of all random numbers.
    precision
        The bits of the floating-point numbers of the simulation: 32 or 64.

    Raises
    ------
    InputError
        If the plan asks for something that the operating models cannot supply, or that is too large to keep.
    """

    def __init__(self, plan: Plan, models: Mapping[str, SomeOperatingModel], seed: int, precision: int = 64) -> None:
        self.plan = plan
        self.models = models
        self.seed = seed
        self.simulator = Simulator(list(models.values()), plan, precision)
        self._first_model = next(iter(models.values()))
        self.first_year = self._first_model.first_year
        future_count = plan.settings.futures or min(model.available_draws for model in models.values())
        self.futures = Futures(future_count, (seed,))
        problems = [
            *statistic_problems(plan, self.simulator.experiment.shared_statistics),
            *rule_input_problems(plan, models.values()),
            *size_problems(plan, len(models), future_count, len(self.simulator.experiment.percentile_statistics)),
        ]
        raise_if_any(problems)
        self.criteria = SelectionCriteria(
            plan.settings,
            self.simulator.names,
            run_labels=list(models),
            shared_names=self.simulator.experiment.shared_statistics,
        )

    @property
    def observed_pasts(self) -> dict[str, ObservedPast]:
        """The real index of each run that has one, by the run's label."""
        pasts = {}
        for label, model in self.models.items():
            if isinstance(model, HasObservedPast) and model.observed_past is not None:
                pasts[label] = model.observed_past
        return pasts

    def run(self, folder: EvaluationFolder, progress: Progress) -> EvaluationOutput:
        """Simulate and rank the rules, and return the results. Scores are saved in `folder` as they come."""
        settings = self.plan.settings
        rules = list(self.plan.rules)
        tables = {}

        search_tables = []
        for position in range(len(self.plan.searches)):
            history = self._search(position, folder, progress)
            rules += choose_finalists(history, self.criteria)
            search_tables.append(self._search_table(history).assign(search=position + 1))
        if search_tables:
            tables["search"] = pd.concat(search_tables)

        progress.say(
            f"Evaluating rules: {len(rules)}; scenarios: {len(settings.scenarios)}; "
            f"futures: {self.futures.size}; years: {settings.years}."
        )
        scores = self.simulator.score(rules, self.futures, folder, "scores", progress)
        tables["rules"] = self._rules_table(rules, scores)
        if settings.comparison is not None:
            tables |= comparison_tables(tables["rules"], settings.comparison)
        if settings.per_recruit is not None:
            tables["per_recruit"] = settings.per_recruit.table()

        progress.say("Following the leading rules year by year.")
        details = self._detail_leading_rules(rules, tables["rules"])
        return EvaluationOutput(rules=rules, tables=tables | details.tables, files=details.files)

    def _search(self, position: int, folder: EvaluationFolder, progress: Progress) -> SearchHistory:
        """Search the family at this position among the plan's searches, and return the rules that were tried."""
        search_settings = self.plan.settings.search
        futures = Futures(search_settings.futures or self.futures.size, (self.seed, _SEARCH_SEED))

        def score_round(rules: Sequence[Rule], turn: int) -> Scores:
            progress.say(f"Search {position + 1}, round {turn + 1}: {len(rules)} rules on {futures.size} futures.")
            return self.simulator.score(rules, futures, folder, f"search_{position}_{turn}", progress.bars_only())

        return search_family(
            family=self.plan.searches[position],
            criteria=self.criteria,
            evaluations=search_settings.evaluations,
            score=score_round,
            random=random_numbers(self.seed, Stream.SEARCH, position),
        )

    def _search_table(self, history: SearchHistory) -> pd.DataFrame:
        """Return one search's rows of the table "search": the scores of each rule that it tried, in each case."""
        cases = self.criteria.cases
        columns = statistic_columns(self.simulator.names, history.means, history.errors)
        columns["passes"] = np.tile(self.criteria.passes(history.means), len(cases))
        return tabulate_rules(history.rules, cases, columns).rename(columns={"rule": "trial"})

    def _rules_table(self, rules: Sequence[Rule], scores: Scores) -> pd.DataFrame:
        """Return the table "rules": the scores and standing of each rule, in each case."""
        cases = self.criteria.cases
        columns = rank_rules(
            rules, scores, self.criteria, self.simulator.experiment.index_today, self.plan.settings.years
        )
        is_finalist = np.arange(len(rules)) >= len(self.plan.rules)
        columns["searched"] = np.tile(is_finalist, len(cases))
        return tabulate_rules(rules, cases, columns)

    def _detail_leading_rules(self, rules: Sequence[Rule], rules_table: pd.DataFrame) -> _RuleDetails:
        """Return the trajectories and response curves of the best rules, and of any that the plan asks for."""
        base_case = base_case_by_rank(rules_table)
        leaders = base_case.rule.head(_LEADERS_SHOWN).tolist()
        # A search may have had fewer finalists than the plan expected.
        requested = [number for number in dict.fromkeys(self.plan.settings.trajectories) if number <= len(rules)]
        shown_rules = {number: rules[number - 1] for number in (*leaders, *requested)}

        details = self._simulate_trajectories(shown_rules, requested)
        observed_index = self._observed_index_table()
        if not observed_index.empty:
            details.tables["observed_index"] = observed_index
        if self.simulator.experiment.index_today is not None:
            shown_rows = base_case[base_case.rule.isin(list(shown_rules))]
            details.tables["curves"] = response_curves(
                shown_rules,
                index_today=self.simulator.experiment.index_today,
                highest_tested_index=shown_rows.tested_index_high.max(),
                limit_in_force=self._first_model.first_limit,
            )
        return details

    def _simulate_trajectories(self, rules: Mapping[int, Rule], requested: Sequence[int]) -> _RuleDetails:
        """Return the table "fans" for these numbered rules, and the file of whole trajectories for those requested."""
        cases = [case for case in self.criteria.cases if case.run != ALL_RUNS]
        fans = []
        selected = []
        for case in cases:
            model_position = list(self.models).index(case.run) if case.run else 0
            values = self.simulator.trajectories(list(rules.values()), case.scenario, self.futures, model_position)
            trajectories = label_trajectories(values, list(rules), self.first_year)
            fans.append(fan_table(trajectories, case))
            selected.append(select_for_file(trajectories, requested))
        files = trajectory_files(selected, cases) if requested else {}
        return _RuleDetails(tables={"fans": pd.concat(fans)}, files=files)

    def _observed_index_table(self) -> pd.DataFrame:
        """Return the real index of each run, by year. The run's label is blank if there is only one."""
        rows = []
        for label, past in self.observed_pasts.items():
            run = label if len(self.models) > 1 else ""
            rows += [(run, year, index) for year, index in past.index.items()]
        return pd.DataFrame(rows, columns=["run", "year", "index"])
