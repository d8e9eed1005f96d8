"""Fits the age model within the closed loop, to what has been observed of one future.

As in a real assessment, the fitted model is simpler than the truth: one stock in one region, with one fleet. Its data
cover all the simulated years from the start, with zeros for those to come, so that nothing is compiled again.
"""

from threading import Lock

import jax
import numpy as np
from jaxtyping import Float

from lobster_assess.compute.arrays import Array
from lobster_assess.compute.compilation import compiled
from lobster_assess.inference.density import Density
from lobster_assess.inference.optimisation.warm_start import WarmStart, fit_afresh, fit_again
from lobster_assess.models.age.biology import Biology, Gears, Numbers, age_schedules
from lobster_assess.models.age.dynamics import unfished_per_recruit
from lobster_assess.models.age.model import AgeAssessment, AgeAssessmentData
from lobster_assess.mse.operating_models.age.fishing_year import AgeSamples
from lobster_assess.mse.operating_models.age.process_error import AgeFuture
from lobster_assess.mse.operating_models.protocol import FutureData
from lobster_assess.mse.plans.schema import PlanSettings
from lobster_assess.mse.rules.kinds.assessment_based import Tier1Assessment
from lobster_assess.mse.rules.observations import CATCH, CPUE
from lobster_assess.mse.rules.situation import AssessedStock

_EARLIER_COHORTS = 10  # Deviations are estimated from this many years before the first data.
_LEAST_INDEX_SD = 0.05  # As the fit weights an index.
_OPENING_GUESS = 2.0  # Times the true unfished size, so that the first search starts from a stock that survives.


class _CompiledCode:
    """The compiled functions of one assessment, which serve all the others."""

    def __init__(self, model: AgeAssessment) -> None:
        self.density = Density(model)
        self.status = compiled(model.status)


class SharedAgeCode:
    """Lends the compiled code of the first assessment to those of every future, on whichever thread."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._code: _CompiledCode | None = None

    def for_model(self, model: AgeAssessment) -> _CompiledCode:
        """Return the compiled code, which is made from this model if it is the first."""
        with self._lock:
            if self._code is None:
                self._code = _CompiledCode(model)
            return self._code


class AgeAssessor:
    """Assesses one future under one rule. Each refit is warm-started from the last that converged.

    Parameters
    ----------
    rule
        It gives the target depletion, and may give an M and a steepness that are not the truth.
    future, past_cpue
        The future, and what was observed of its index before the first simulated year.
    plan
        It says which series the rules read.
    index_sd
        The SD of the log of that series.
    shared_code
        The same for every future.
    """

    def __init__(
        self,
        rule: Tier1Assessment,
        future: AgeFuture,
        past_cpue: Float[Array, " past_year"],
        plan: PlanSettings,
        index_sd: float,
        shared_code: SharedAgeCode,
    ) -> None:
        table = future.table
        self._rule = rule
        self._future = future
        self._past_cpue = past_cpue
        self._past_samples = future.past_samples()
        self._shared_code = shared_code
        self._years = range(table.catch_years.start, table.catch_years.stop + plan.all_years)
        self._biology = _assumed_biology(future, rule)
        self._gears = _pooled_gears(future)
        self._per_recruit = _unfished_per_recruit(self._biology, self._gears)
        self._last_mode: WarmStart | None = None

        # The fit's indices are CPUE and then the surveys. If rules read a survey, their index stands in for that
        # survey's own, and there is no CPUE.
        surveys = [survey.name for survey in table.survey]
        series = plan.observation.series
        self._index_that_rules_read = 1 + surveys.index(series) if series in surveys else 0
        self._index_sds = np.array([1.0, *(survey.sd for survey in table.survey)])
        self._index_sds[self._index_that_rules_read] = max(index_sd, _LEAST_INDEX_SD)

    def __call__(self, future_data: FutureData[AgeSamples]) -> AssessedStock:
        """Return depletion and fishable biomass at the start of the coming year, and the target exploitation rate."""
        data = self._data(future_data)
        model = self._model(data)
        code = self._shared_code.for_model(model)
        density = Density(model, like=code.density)

        years_known = len(self._past_cpue) + future_data.years
        last_year = self._years[years_known - 1]
        if self._last_mode is None:
            refit = fit_afresh(density, data, last_year)
        else:
            refit = fit_again(density, data, last_year, self._last_mode)
        if not refit.converged:
            return AssessedStock(gradients=refit.gradients)

        self._last_mode = refit.warm_start
        values = density.named(refit.warm_start.x) | density.fixed
        status = code.status(values, data, np.float64(self._rule.target_depletion))
        return AssessedStock(
            status=status.depletion[years_known],
            biomass=status.fishable_biomass[years_known],
            rate=status.target_rate,
            converged=1.0,
            gradients=refit.gradients,
        )

    def _data(self, future_data: FutureData[AgeSamples]) -> AgeAssessmentData:
        """Return the data of the past and of the years simulated so far."""
        history = self._future.history
        samples: AgeSamples = jax.tree.map(self._over_all_years, self._past_samples, future_data.samples)
        indices = np.pad(samples.surveys, ((0, 0), (1, 0)))
        indices[:, self._index_that_rules_read] = self._over_all_years(
            self._past_cpue, np.asarray(future_data.observed[CPUE])
        )
        is_observed = indices > 0
        return AgeAssessmentData(
            biology=self._biology,
            gears=self._gears,
            ageing=history.ageing_error,
            per_recruit=self._per_recruit,
            max_exploitation=history.stock.max_exploitation,
            recruitment_sd=np.float64(self._future.table.stock[0].recruitment_sd),
            corrected=self._over_all_years(np.zeros(len(self._past_cpue)), np.ones(future_data.years)),
            catch=self._over_all_years(history.catch.sum(1), np.asarray(future_data.observed[CATCH])),
            log_index=np.log(np.where(is_observed, indices, 1)),
            precision=is_observed / self._index_sds**2,
            counts=jax.tree.map(self._with_fleets_pooled, samples.counts),
        )

    def _model(self, data: AgeAssessmentData) -> AgeAssessment:
        """Return the assessment, starting from the first fleet's true selectivity and a stock that is too large."""
        table = self._future.table
        first_deviation = max((table.data_from or 0) - _EARLIER_COHORTS, self._years.start)
        recruits = _OPENING_GUESS * float(self._future.history.stock.recruits.sum())
        curve = table.fleet[0].selectivity
        return AgeAssessment(
            data, range(first_deviation, self._years.stop), recruits, curve.length_50, curve.length_50 - curve.length_25
        )

    def _over_all_years(
        self, past: Float[Array, "past_year *other"], simulated: Float[Array, "simulated_year *other"]
    ) -> Float[np.ndarray, "year *other"]:
        """Return the past and simulated years end to end, with 0 for what is missing or still to come."""
        observed = np.nan_to_num(np.concatenate([past, simulated]))
        to_come = np.zeros((len(self._years) - len(observed), *observed.shape[1:]))
        return np.concatenate([observed, to_come])

    def _with_fleets_pooled(
        self, counts: Float[Array, "year gear sex bin"]
    ) -> Float[np.ndarray, "year sampler sex bin"]:
        fleets = len(self._future.table.fleet)
        return np.concatenate([counts[:, :fleets].sum(1, keepdims=True), counts[:, fleets:]], axis=1)


def _assumed_biology(future: AgeFuture, rule: Tier1Assessment) -> Biology:
    """Return the first stock's biology in one region, with the rule's own M and steepness if it gives them."""
    truth = future.history.stock.biology
    first_stock: Biology = jax.tree.map(lambda by_stock: by_stock[:1], truth)
    return first_stock._replace(
        length=truth.length,
        natural_mortality=np.full((1, 2), rule.natural_mortality or first_stock.natural_mortality),
        steepness=np.full(1, rule.steepness or first_stock.steepness),
        recruit_share=np.ones(1),
        movement=np.ones_like(first_stock.movement[..., :1, :1]),
        home=np.ones((1, 1)),
    )


def _pooled_gears(future: AgeFuture) -> Gears:
    """Return one fleet that is the mean of all, weighted by their shares of the limit, and then the surveys."""
    shares = future.history.shares_of_limit
    fleets = len(shares)

    def pooled(by_gear: Array) -> np.ndarray:
        return np.concatenate([[shares @ by_gear[:fleets]], by_gear[fleets:]])

    gears: Gears = jax.tree.map(pooled, future.history.stock.gears)
    return gears._replace(regions=np.ones((len(gears.regions), 1)))


@compiled
def _unfished_per_recruit(biology: Biology, gears: Gears) -> Numbers:
    return unfished_per_recruit(
        biology, age_schedules(biology.first_length, gears.selectivity, biology, gears).fecundity
    )
