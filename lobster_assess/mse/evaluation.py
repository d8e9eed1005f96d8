"""One evaluation from start to end: search, scores, ranking, and the leading rules in detail."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import jax
import numpy as np
import pandas as pd
import xarray as xr

from lobster_assess.assessment.status_indicators import QUANTILES
from lobster_assess.compute.compilation import compiled
from lobster_assess.compute.random_streams import Stream, random_numbers
from lobster_assess.io.errors import raise_if_any
from lobster_assess.io.progress import Progress
from lobster_assess.io.safe_writing import Files
from lobster_assess.mse.operating_models.protocol import Observed, ObservedPast, OperatingModel
from lobster_assess.mse.performance.scores import Scores
from lobster_assess.mse.plans.cases import TOGETHER
from lobster_assess.mse.plans.plan import Plan
from lobster_assess.mse.rules.archive import CATCH, LONGEST_WINDOW
from lobster_assess.mse.rules.decision import decide, first_memory
from lobster_assess.mse.rules.protocol import CPUE, PRERECRUITS, SUPPLIED, Rule, Situation
from lobster_assess.mse.selection import ranking, search, utility
from lobster_assess.mse.selection.comparisons import comparisons
from lobster_assess.mse.simulation.batches import Futures
from lobster_assess.mse.simulation.closed_loop import supplied
from lobster_assess.mse.simulation.program import SERIES
from lobster_assess.mse.simulation.simulator import Simulator
from lobster_assess.results.evaluation_folder import EvaluationFolder
from lobster_assess.results.layout import TRAJECTORIES
from lobster_assess.results.netcdf import trajectories_file

_LEADERS = 4
_MOST_KEPT = 25_000_000  # Rules times scenarios times futures times years, in trajectories.nc.
_MOST_HELD = 5_000_000
_SEARCH = 1  # Sets a search's random numbers apart from those on which its winners are scored.
_CURVE_POINTS = 300
_FAN = {"q05": QUANTILES["q05"], "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": QUANTILES["q95"]}


class Evaluation:
    """Making one checks the plan against the model, and compiles nothing."""

    def __init__(self, plan: Plan, models: Mapping[str, OperatingModel], seed: int, precision: int = 64) -> None:
        self.plan, self.models, self._seed = plan, models, seed
        self.simulator = Simulator(list(models.values()), plan, precision)
        self.first_year = next(iter(models.values())).first_year
        self.futures = Futures(
            plan.settings.futures or min(model.available_draws for model in models.values()), (seed,)
        )
        raise_if_any([*utility.name_problems(plan, self.simulator.shared), *self._problems()])
        self.chooser = utility.Chooser(plan.settings, self.simulator.names, list(models), self.simulator.shared)

    def _problems(self) -> Iterator[str]:
        plan, settings = self.plan, self.plan.settings
        for family, model in product(plan.families, self.models.values()):
            for name in sorted(set(family.kind.needs(family.values)) - supplied(model)):
                remedy = f"give the rule a {name}" if name in SUPPLIED else "use another rule, or another model"
                text = f"{family.kind.title} reads {name}, which this model cannot supply; {remedy}."
                yield family.places.of("kind").says(text)
        futures = len(self.models) * len(settings.scenarios) * max(self.futures.size, settings.search.futures or 0)
        rules = max(
            len(plan.rules) + search.FINALISTS * len(plan.searches), settings.search.evaluations * bool(plan.searches)
        )
        if (held := futures * rules * len(self.simulator.percentiles)) > _MOST_HELD:
            yield plan.places.of("futures").says(
                f"percentiles would need {held:,} scores to be held, above {_MOST_HELD:,}; use fewer rules or futures."
            )
        place = plan.places.of("trajectories")
        if max(settings.trajectories, default=0) > (most := len(plan.rules) + search.FINALISTS * len(plan.searches)):
            yield place.says(
                f"trajectories names rule {max(settings.trajectories)}; the rules are numbered 1 to {most}."
            )
        kept = len(settings.trajectories) * futures * self.simulator.years
        if kept > _MOST_KEPT:
            yield place.says(f"that would keep {kept:,} years, above {_MOST_KEPT:,}; name fewer rules, or futures.")

    def run(self, folder: EvaluationFolder, progress: Progress) -> tuple[list[Rule], dict[str, pd.DataFrame], Files]:
        """The rules, with any that a search found; the tables; and any other files."""
        settings, tables = self.plan.settings, {}
        rules = list(self.plan.rules)
        if self.plan.searches:
            found, tables["search"] = self._search(folder, progress)
            rules += found
        progress.say(
            f"Evaluating rules: {len(rules)}; scenarios: {len(settings.scenarios)}; "
            f"futures: {self.futures.size}; years: {settings.years}."
        )
        scores = self.simulator.score(rules, self.futures, folder, "scores", progress)
        standing = ranking.standing(rules, scores, self.chooser, self.simulator.index_today, settings.years)
        searched = np.tile(np.arange(len(rules)) >= len(self.plan.rules), len(self.chooser.cases))
        tables["rules"] = ranking.with_rules(rules, self.chooser.cases, standing | {"searched": searched})
        if settings.comparison is not None:
            tables |= comparisons(tables["rules"], settings.comparison)
        if settings.per_recruit is not None:
            tables["per_recruit"] = settings.per_recruit.table()
        leaders = np.argsort(standing["rank"][: len(rules)])[:_LEADERS].tolist()
        asked = [number - 1 for number in dict.fromkeys(settings.trajectories) if number <= len(rules)]
        shown = {at + 1: rules[at] for at in (*leaders, *asked)}
        progress.say("Following the leading rules year by year.")
        tables["fans"], files = self._fans(shown, [at + 1 for at in asked])
        if len(observed := self._observed_index()):
            tables["observed_index"] = observed
        if self.simulator.index_today is not None:
            widest = standing["tested_index_high"][[number - 1 for number in shown]].max()
            tables["curves"] = self._curves(shown, min(1.1 * widest, 6 * self.simulator.index_today))
        return rules, tables, files

    @property
    def observed_pasts(self) -> dict[str, ObservedPast]:
        """The real index of each run that has one, by the run's label."""
        fitted = {label: model for label, model in self.models.items() if isinstance(model, Observed)}
        return {label: model.observed_past for label, model in fitted.items() if model.observed_past is not None}

    def _observed_index(self) -> pd.DataFrame:
        rows = [
            (label if len(self.models) > 1 else "", year, index)
            for label, past in self.observed_pasts.items()
            for year, index in past.index.items()
        ]
        return pd.DataFrame(rows, columns=["run", "year", "index"])

    def _search(self, folder: EvaluationFolder, progress: Progress) -> tuple[list[Rule], pd.DataFrame]:
        settings, found, tried = self.plan.settings, [], []
        futures = Futures(settings.search.futures or self.futures.size, (self._seed, _SEARCH))
        for at, family in enumerate(self.plan.searches):

            def score(rules: Sequence[Rule], turn: int, at: int = at) -> Scores:
                progress.say(f"Search {at + 1}, round {turn + 1}: {len(rules)} rules on {futures.size} futures.")
                return self.simulator.score(rules, futures, folder, f"search_{at}_{turn}", progress.bars_only())

            random = random_numbers(self._seed, Stream.SEARCH, at)
            trials = search.search(family, self.chooser, settings.search.evaluations, score, random)
            found += search.finalists(trials, self.chooser)
            columns = ranking.indicator_columns(self.simulator.names, trials.means, trials.errors)
            columns["passes"] = np.tile(self.chooser.passes(trials.means), len(self.chooser.cases))
            rows = ranking.with_rules(trials.rules, self.chooser.cases, columns).rename(columns={"rule": "trial"})
            tried.append(rows.assign(search=at + 1))
        return found, pd.concat(tried)

    def _fans(self, shown: dict[int, Rule], asked: list[int]) -> tuple[pd.DataFrame, Files]:
        """Quantiles by year, and the file of the whole trajectories of the rules asked for."""
        cases, tables, kept = [case for case in self.chooser.cases if case.run != TOGETHER], [], []
        for case in cases:
            which = list(self.models).index(case.run) if case.run else 0
            paths = xr.DataArray(
                self.simulator.trajectories(list(shown.values()), case.scenario, self.futures, which),
                coords={
                    "rule": list(shown),
                    "quantity": list(SERIES),
                    "future": np.arange(self.futures.size),
                    "year": self.first_year + np.arange(self.simulator.years),
                },
            )
            spread = paths.quantile(list(_FAN.values()), "future", skipna=False).assign_coords(quantile=list(_FAN))
            tables.append(spread.to_dataset("quantile").to_dataframe().dropna().reset_index().assign(**case.columns))
            kept.append(paths.dropna("quantity", how="all").sel(rule=asked).astype("float32"))
        files = {}
        if asked:
            joined = xr.concat(kept, pd.Index([case.name for case in cases], name="scenario", dtype=object))
            files[TRAJECTORIES] = trajectories_file(joined.to_dataset("quantity"))
        return pd.concat(tables)[["rule", *cases[0].columns, "quantity", "year", *_FAN]], files

    def _curves(self, shown: dict[int, Rule], highest: float) -> pd.DataFrame:
        """Each rule's limit before its modifiers, had the index moved in a year from a long stay at today's."""
        model, today = next(iter(self.models.values())), self.simulator.index_today
        indices, tables = np.linspace(0, highest, _CURVE_POINTS), []
        for number, rule in shown.items():
            if set(rule.kind.needs(rule.stated)) - {CPUE, PRERECRUITS, CATCH} or rule.kind.recalls is not None:
                continue  # It reads what differs from one future to the next, or the years before.

            def response(index: Any, rule: Rule = rule) -> Any:
                def at(index: Any, memory: Any) -> Any:
                    observed = {CPUE: index, PRERECRUITS: 1.0, CATCH: model.first_limit}
                    return decide(rule, Situation(observed, model.first_limit, False, memory))[0]

                memory = first_memory(rule.kind)
                if rule.kind.memory is not None:
                    memory = jax.lax.fori_loop(0, 1 + LONGEST_WINDOW, lambda _, own: at(today, own).memory, memory)
                return at(index, memory).limit

            limits = compiled(jax.vmap(response))(indices)
            tables.append(pd.DataFrame({"rule": number, "index": indices, "limit": limits}))
        return pd.concat(tables) if tables else pd.DataFrame(columns=["rule", "index", "limit"])
