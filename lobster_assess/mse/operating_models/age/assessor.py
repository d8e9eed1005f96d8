"""Fits the age model to what one future of it has let be observed."""

from threading import Lock
from typing import Any

import jax
import numpy as np

from lobster_assess.compute.compilation import compiled
from lobster_assess.inference.density import Density
from lobster_assess.inference.optimisation.warm_start import Footing, fit_afresh, fit_again
from lobster_assess.models.age.biology import Biology, Gears, exposure
from lobster_assess.models.age.dynamics import unfished
from lobster_assess.models.age.model import AgeAssessment, Data
from lobster_assess.mse.operating_models.age.process_error import Future
from lobster_assess.mse.operating_models.protocol import Assessor, Sampled
from lobster_assess.mse.plans.schema import Settings
from lobster_assess.mse.rules.archive import CATCH
from lobster_assess.mse.rules.kinds.assessment_based import Estimate
from lobster_assess.mse.rules.protocol import CPUE, Rule

_EARLIER_COHORTS = 10  # Deviations are estimated from this many years before the first data.
_LEAST_SD = 0.05  # Of an index, as the fit weights it.
_OPENING_GUESS = 2.0  # Times the true unfished size, so that the first search starts from a stock that survives.


@compiled
def _per_recruit(biology: Biology, gears: Gears) -> Any:
    return unfished(biology, exposure(biology.first_length, gears.selectivity, biology, gears).fecundity)


def _as_assumed(future: Future, rule: Any) -> tuple[Biology, Gears]:
    """The first stock's biology in one region, with one fleet that keeps what the fleets keep on average."""
    (truth, gears), shares = future.history.stock[:2], future.history.shares
    first = Biology(*(own if name == "length" else own[:1] for name, own in truth._asdict().items()))
    biology = first._replace(
        natural_mortality=np.full((1, 2), rule.natural_mortality or first.natural_mortality),
        steepness=np.full(1, rule.steepness or first.steepness),
        recruit_share=np.ones(1),
        movement=np.ones_like(first.movement[..., :1, :1]),
        home=np.ones((1, 1)),
    )
    pooled = Gears(*(np.concatenate([[shares @ own[: len(shares)]], own[len(shares) :]]) for own in gears))
    return biology, pooled._replace(regions=np.ones((len(pooled.regions), 1)))


class AgeAssessors:
    def __init__(self, plan: Settings, index_sd: float) -> None:
        self._plan, self._index_sd, self._lock = plan, index_sd, Lock()
        self._code: tuple[Density, Any] | None = None

    def of(self, rule: Rule, future: Future, past_cpue: np.ndarray) -> Assessor:
        stated, history, past = future.stated, future.history, future.past_samples()
        fleets = len(stated.fleet)
        years = range(stated.catch_years.start, stated.catch_years.stop + self._plan.all_years)
        biology, gears = _as_assumed(future, rule.parameters)
        per_recruit, surveys = _per_recruit(biology, gears), [survey.name for survey in stated.survey]
        # Where rules read a survey, their index stands in for that survey's own, and there is no CPUE.
        read = 1 + surveys.index(series) if (series := self._plan.observation.series) in surveys else 0
        sd = np.array([1.0, *(survey.sd for survey in stated.survey)])
        sd[read] = max(self._index_sd, _LEAST_SD)
        last: Footing | None = None

        def whole(before: np.ndarray, since: np.ndarray) -> np.ndarray:
            """With zeros for the years to come."""
            known = np.nan_to_num(np.concatenate([before, since]))
            return np.concatenate([known, np.zeros((len(years) - len(known), *known.shape[1:]))])

        def pooled(counts: np.ndarray) -> np.ndarray:
            return np.concatenate([counts[:, :fleets].sum(1, keepdims=True), counts[:, fleets:]], axis=1)

        def assess(seen: Sampled) -> Estimate:
            nonlocal last
            samples, now = jax.tree.map(whole, past, seen.samples), len(past_cpue) + len(seen.distortion)
            indices = np.pad(samples.surveys, ((0, 0), (1, 0)))
            indices[:, read] = whole(past_cpue, seen.observed[CPUE])
            data = Data(
                biology,
                gears,
                history.ageing,
                per_recruit,
                history.stock.max_exploitation,
                np.float64(stated.stock[0].recruitment_sd),
                whole(np.zeros(len(past_cpue)), np.ones(len(seen.distortion))),
                whole(history.catch.sum(1), seen.observed[CATCH]),
                np.log(np.where(indices > 0, indices, 1)),
                (indices > 0) / sd**2,
                jax.tree.map(pooled, samples.counts),
            )
            density, status = self._density(data, future, years)
            year = years[now - 1]
            found = fit_afresh(density, data, year) if last is None else fit_again(density, data, year, last)
            if not found.converged:
                return Estimate(gradients=found.gradients)
            last, target = found.footing, np.float64(dict(rule.parameters)["target_depletion"])
            depletion, biomass, rate = status(density.named(last.x) | density.fixed, data, target)
            return Estimate(depletion[now], biomass[now], rate, 1.0, found.gradients)

        return assess

    def _density(self, data: Data, future: Future, years: range) -> tuple[Density, Any]:
        """With the function that gives the stock's status. All futures share their compiled code."""
        curve = future.stated.fleet[0].selectivity
        first = max((future.stated.data_from or 0) - _EARLIER_COHORTS, years[0])
        recruits = _OPENING_GUESS * float(future.history.stock.recruits.sum())
        model = AgeAssessment(
            data, range(first, years.stop), recruits, curve.length_50, curve.length_50 - curve.length_25
        )
        with self._lock:
            if self._code is None:
                self._code = (Density(model), compiled(model.status))
        return Density(model, like=self._code[0]), self._code[1]
