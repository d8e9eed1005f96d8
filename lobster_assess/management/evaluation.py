"""One evaluation from start to end: search, scores, ranking, and the leading rules in detail."""

from collections.abc import Iterator, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd
import xarray as xr

from lobster_assess._errors import raise_if_any
from lobster_assess._progress import Progress
from lobster_assess.inference.streams import Stream, random_numbers
from lobster_assess.management import choosing, ranking, search
from lobster_assess.management.indicators import QUANTILES
from lobster_assess.management.operating import OperatingModel
from lobster_assess.management.plans.loading import Plan
from lobster_assess.management.rules.base import CPUE, PRERECRUITS, Rule, Situation
from lobster_assess.management.rules.deciding import decide, first_memory
from lobster_assess.management.simulator import SERIES, Futures, Scores, Simulator, spread_over
from lobster_assess.models.compilation import compiled
from lobster_assess.runs.evaluations import EvaluationFolder

_LEADERS = 4
_MOST_KEPT = 25_000_000  # Rules times scenarios times futures times years, in trajectories.nc.
_SEARCH = 1  # Sets a search's random numbers apart from those on which its winners are scored.
_CURVE_POINTS = 300
_FAN = {"q05": QUANTILES["q05"], "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": QUANTILES["q95"]}


class Evaluation:
    """Making one checks the plan against the model, and compiles nothing."""

    def __init__(self, plan: Plan, model: OperatingModel, seed: int) -> None:
        self.plan, self.model, self._seed = plan, model, seed
        self.simulator = Simulator(model, plan.settings, [family.kind for family in plan.families])
        self.futures = Futures(spread_over(model.available_draws, plan.settings.draws), (seed,))
        raise_if_any([*choosing.name_problems(plan, self.simulator.names), *self._problems()])
        self.chooser = choosing.Chooser(plan.settings, self.simulator.names)

    def _problems(self) -> Iterator[str]:
        plan, settings = self.plan, self.plan.settings
        for family in plan.families:
            for name in set(family.kind.reads) - set(self.model.indices):
                yield family.places.of("kind").says(
                    f"{family.kind.title} reads {name}, which this model cannot supply; use another rule, or fit "
                    "that index."
                )
        place = plan.places.of("trajectories")
        if max(settings.trajectories, default=0) > (most := len(plan.rules) + search.FINALISTS * len(plan.searches)):
            yield place.says(
                f"trajectories names rule {max(settings.trajectories)}; the rules are numbered 1 to {most}."
            )
        kept = len(settings.trajectories) * len(settings.scenarios) * len(self.futures.numbers) * self.simulator.years
        if kept > _MOST_KEPT:
            yield place.says(f"that would keep {kept:,} years, above {_MOST_KEPT:,}; name fewer rules, or fewer draws.")

    def run(self, folder: EvaluationFolder, progress: Progress) -> tuple[list[Rule], dict[str, pd.DataFrame]]:
        settings, tables = self.plan.settings, {}
        rules = list(self.plan.rules)
        if self.plan.searches:
            found, tables["search"] = self._search(folder, progress)
            rules += found
        progress.say(
            f"Evaluating rules: {len(rules)}; scenarios: {len(settings.scenarios)}; "
            f"futures: {len(self.futures.numbers)}; years: {settings.years}."
        )
        scores = self.simulator.score(rules, self.futures, folder, "scores", progress)
        standing = ranking.standing(scores, self.chooser, self.model.index_today)
        searched = np.tile(np.arange(len(rules)) >= len(self.plan.rules), len(settings.scenarios))
        tables["rules"] = ranking.with_rules(rules, settings.scenarios, standing | {"searched": searched})
        leaders = np.argsort(standing["rank"][: len(rules)])[:_LEADERS].tolist()
        asked = [number - 1 for number in dict.fromkeys(settings.trajectories) if number <= len(rules)]
        shown = {at + 1: rules[at] for at in (*leaders, *asked)}
        progress.say("Following the leading rules year by year.")
        tables["fans"] = self._fans(shown, [at + 1 for at in asked], folder)
        if self.model.index_today is not None:
            widest = standing["tested_index_high"][[number - 1 for number in shown]].max()
            tables["curves"] = self._curves(shown, min(1.1 * widest, 6 * self.model.index_today))
        return rules, tables

    def _search(self, folder: EvaluationFolder, progress: Progress) -> tuple[list[Rule], pd.DataFrame]:
        settings, found, tried = self.plan.settings, [], []
        numbers = spread_over(self.model.available_draws, settings.search.draws or settings.draws)
        for at, family in enumerate(self.plan.searches):

            def score(rules: Sequence[Rule], turn: int, at: int = at) -> Scores:
                futures = Futures(numbers, (self._seed, _SEARCH))
                progress.say(f"Search {at + 1}, round {turn + 1}: {len(rules)} rules on {len(numbers)} futures.")
                return self.simulator.score(rules, futures, folder, f"search_{at}_{turn}", progress.bars_only())

            random = random_numbers(self._seed, Stream.SEARCH, at)
            trials = search.search(family, self.chooser, settings.search.evaluations, score, random)
            found += search.finalists(trials, self.chooser)
            columns = ranking.indicator_columns(self.simulator.names, trials.means, trials.errors)
            columns["passes"] = np.tile(self.chooser.passes(trials.means), len(settings.scenarios))
            rows = ranking.with_rules(trials.rules, settings.scenarios, columns).rename(columns={"rule": "trial"})
            tried.append(rows.assign(search=at + 1))
        return found, pd.concat(tried)

    def _fans(self, shown: dict[int, Rule], asked: list[int], folder: EvaluationFolder) -> pd.DataFrame:
        """Quantiles by year. The whole trajectories of the rules asked for are written too."""
        scenarios, tables, kept = self.plan.settings.scenarios, [], []
        for scenario in scenarios:
            paths = xr.DataArray(
                self.simulator.trajectories(list(shown.values()), scenario, self.futures),
                coords={
                    "rule": list(shown),
                    "quantity": list(SERIES),
                    "future": np.arange(len(self.futures.numbers)),
                    "year": self.model.first_year + np.arange(self.simulator.years),
                },
            )
            spread = paths.quantile(list(_FAN.values()), "future", skipna=False).assign_coords(quantile=list(_FAN))
            tables.append(
                spread.to_dataset("quantile").to_dataframe().dropna().reset_index().assign(scenario=scenario.name)
            )
            kept.append(paths.sel(rule=asked).astype("float32"))
        if asked:
            joined = xr.concat(kept, pd.Index([scenario.name for scenario in scenarios], name="scenario", dtype=object))
            folder.write_trajectories(joined.to_dataset("quantity"))
        return pd.concat(tables)[["rule", "scenario", "quantity", "year", *_FAN]]

    def _curves(self, shown: dict[int, Rule], highest: float) -> pd.DataFrame:
        """Each rule's limit before its modifiers, had the index moved from today's to each value in a year."""
        indices, tables = np.linspace(0, highest, _CURVE_POINTS), []
        for number, rule in shown.items():

            def response(index: Any, rule: Rule = rule) -> Any:
                def at(index: Any, memory: Any) -> Any:
                    return decide(
                        rule, Situation({CPUE: index, PRERECRUITS: 1.0}, self.model.first_limit, False, memory)
                    )[0]

                memory = first_memory(rule.kind)
                return at(
                    index, memory if rule.kind.memory is None else at(self.model.index_today, memory).memory
                ).limit

            tables.append(
                pd.DataFrame({"rule": number, "index": indices, "limit": compiled(jax.vmap(response))(indices)})
            )
        return pd.concat(tables)
