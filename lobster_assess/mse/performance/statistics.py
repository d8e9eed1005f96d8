"""The performance statistics by which rules are judged. Plans and results call them indicators.

A statistic is one number for one future: a value of each year (`yearly_values.py`), summed up over the scored years
(`accumulators.py`). Results give its mean over futures, or a percentile. To add one, add an entry to `STATISTICS`.
"""

from enum import Enum, auto
from typing import Literal, NamedTuple

from lobster_assess.mse.operating_models.protocol import (
    COMMERCIAL_CATCH,
    GRADE_DIVERSITY,
    NON_COMMERCIAL_CATCH,
    RECREATIONAL_CATCH,
)
from lobster_assess.mse.performance import accumulators
from lobster_assess.mse.performance import yearly_values as yearly


class Need(Enum):
    """What an evaluation must have for a statistic to be worked out."""

    NOTHING = auto()
    CPUE = auto()  # The operating model gives a CPUE index.
    MODEL_SUPPORT = auto()  # The operating model lists the statistic in its `extra_statistics`.
    RULE_THAT_CAN_FAIL = auto()  # The plan has a rule that may find no estimate.
    RULE_THAT_FITS = auto()  # The plan has a rule that fits a model.


class PerformanceStatistic(NamedTuple):
    """One measure of how a rule did in one future.

    Attributes
    ----------
    meaning
        What it is, as reports print it.
    each_year
        Its value in one year, from that year's record and the reference levels.
    over_years
        How the yearly values become one.
    scaling
        How a score x becomes an index from 0 to 1, on which 1 is best, for the utility of Bentley et al. (2003).
        "of_best" is for an amount of which more is better, and "of_least" for one of which less is better. For a
        share, "one_minus" gives 1 - x, and "as_is" gives x.
    unit
        "t" for tonnes, or nothing.
    needs
        What the evaluation must have.
    threshold
        The key under the plan's [indicators] that must be given too, if any.
    is_risk
        Whether it is the chance of a harmful event. Such an event may be real though no future showed it, so its
        standard error is never given as 0.
    """

    meaning: str
    each_year: yearly.YearlyValue
    over_years: accumulators.Accumulator
    scaling: Literal["of_best", "of_least", "one_minus", "as_is"]
    unit: str = ""
    needs: Need = Need.NOTHING
    threshold: str | None = None
    is_risk: bool = False

    @property
    def more_is_better(self) -> bool:
        """Whether a higher score is a better one."""
        return self.scaling in ("of_best", "as_is")


# Results have their columns in this order.
STATISTICS = {
    "mean_catch": PerformanceStatistic(
        meaning="mean yearly catch",
        unit="t",
        each_year=yearly.catch,
        over_years=accumulators.Mean(),
        scaling="of_best",
    ),
    "early_catch": PerformanceStatistic(
        meaning="mean catch of the first five years",
        unit="t",
        each_year=yearly.catch,
        over_years=accumulators.MeanOfFirstYears(5),
        scaling="of_best",
        needs=Need.MODEL_SUPPORT,
    ),
    "min_catch": PerformanceStatistic(
        meaning="lowest yearly catch",
        unit="t",
        each_year=yearly.catch,
        over_years=accumulators.Lowest(),
        scaling="of_best",
    ),
    "min_limit": PerformanceStatistic(
        meaning="lowest catch limit",
        unit="t",
        each_year=yearly.limit,
        over_years=accumulators.Lowest(),
        scaling="of_best",
    ),
    "mean_catch_over_msy": PerformanceStatistic(
        meaning="mean catch over MSY, both with recreational catch",
        each_year=yearly.catch_over_msy,
        over_years=accumulators.Mean(),
        scaling="of_best",
        needs=Need.MODEL_SUPPORT,
    ),
    "mean_recreational": PerformanceStatistic(
        meaning="mean yearly recreational catch",
        unit="t",
        each_year=yearly.model_quantity(RECREATIONAL_CATCH),
        over_years=accumulators.Mean(),
        scaling="of_best",
        needs=Need.MODEL_SUPPORT,
    ),
    "mean_commercial": PerformanceStatistic(
        meaning="mean yearly commercial catch",
        unit="t",
        each_year=yearly.model_quantity(COMMERCIAL_CATCH),
        over_years=accumulators.Mean(),
        scaling="of_best",
        needs=Need.MODEL_SUPPORT,
    ),
    "min_commercial": PerformanceStatistic(
        meaning="lowest yearly commercial catch",
        unit="t",
        each_year=yearly.model_quantity(COMMERCIAL_CATCH),
        over_years=accumulators.Lowest(),
        scaling="of_best",
        needs=Need.MODEL_SUPPORT,
    ),
    "mean_non_commercial": PerformanceStatistic(
        meaning="mean yearly other catch",
        unit="t",
        each_year=yearly.model_quantity(NON_COMMERCIAL_CATCH),
        over_years=accumulators.Mean(),
        scaling="of_best",
        needs=Need.MODEL_SUPPORT,
    ),
    "min_non_commercial": PerformanceStatistic(
        meaning="lowest yearly other catch",
        unit="t",
        each_year=yearly.model_quantity(NON_COMMERCIAL_CATCH),
        over_years=accumulators.Lowest(),
        scaling="of_best",
        needs=Need.MODEL_SUPPORT,
    ),
    "mean_cpue": PerformanceStatistic(
        meaning="mean observed index",
        each_year=yearly.observed_cpue,
        over_years=accumulators.Mean(),
        scaling="of_best",
        needs=Need.CPUE,
    ),
    "min_cpue": PerformanceStatistic(
        meaning="lowest observed index",
        each_year=yearly.observed_cpue,
        over_years=accumulators.Lowest(),
        scaling="of_best",
        needs=Need.CPUE,
    ),
    "final_cpue": PerformanceStatistic(
        meaning="observed index of the last year",
        each_year=yearly.observed_cpue,
        over_years=accumulators.Last(),
        scaling="of_best",
        needs=Need.CPUE,
    ),
    "mean_biomass": PerformanceStatistic(
        meaning="mean vulnerable biomass",
        unit="t",
        each_year=yearly.biomass,
        over_years=accumulators.Mean(),
        scaling="of_best",
    ),
    "min_biomass": PerformanceStatistic(
        meaning="lowest vulnerable biomass",
        unit="t",
        each_year=yearly.biomass,
        over_years=accumulators.Lowest(),
        scaling="of_best",
    ),
    "biomass_range": PerformanceStatistic(
        meaning="highest less lowest biomass",
        unit="t",
        each_year=yearly.biomass,
        over_years=accumulators.HighestLessLowest(),
        scaling="of_least",
    ),
    "low_biomass_index": PerformanceStatistic(
        meaning="sum of the squares of each year's biomass below low_biomass, in thousands of tonnes",
        each_year=yearly.squared_biomass_shortfall,
        over_years=accumulators.Sum(),
        scaling="of_least",
        threshold="low_biomass",
    ),
    "final_biomass": PerformanceStatistic(
        meaning="vulnerable biomass in the last year",
        unit="t",
        each_year=yearly.biomass,
        over_years=accumulators.Last(),
        scaling="of_best",
    ),
    "final_biomass_over_b_msy": PerformanceStatistic(
        meaning="biomass in the last year over B_msy",
        each_year=yearly.biomass_over_b_msy,
        over_years=accumulators.Last(),
        scaling="of_best",
        needs=Need.MODEL_SUPPORT,
    ),
    "final_depletion": PerformanceStatistic(
        meaning="spawning biomass in the last year over SSB0",
        each_year=yearly.depletion,
        over_years=accumulators.Last(),
        scaling="of_best",
        needs=Need.MODEL_SUPPORT,
    ),
    "final_depletion_now": PerformanceStatistic(
        meaning="spawning biomass in the last year over SSB0_now",
        each_year=yearly.depletion_now,
        over_years=accumulators.Last(),
        scaling="of_best",
        needs=Need.MODEL_SUPPORT,
    ),
    "min_depletion": PerformanceStatistic(
        meaning="lowest spawning biomass over SSB0",
        each_year=yearly.depletion,
        over_years=accumulators.Lowest(),
        scaling="of_best",
        needs=Need.MODEL_SUPPORT,
    ),
    "diversity": PerformanceStatistic(
        meaning="mean Shannon index of the catch's weight grades",
        each_year=yearly.model_quantity(GRADE_DIVERSITY),
        over_years=accumulators.Mean(),
        scaling="of_best",
        needs=Need.MODEL_SUPPORT,
    ),
    "aav": PerformanceStatistic(
        meaning="mean yearly change in the limit, as a share of it",
        each_year=yearly.change_in_limit,
        over_years=accumulators.MeanAfterFirstYear(),
        scaling="one_minus",
    ),
    "catch_aav": PerformanceStatistic(
        meaning="mean yearly change in the catch, as a share of it",
        each_year=yearly.catch,
        over_years=accumulators.MeanRelativeChange(),
        scaling="one_minus",
        needs=Need.MODEL_SUPPORT,
    ),
    "catch_cv": PerformanceStatistic(
        meaning="CV of the yearly catches",
        each_year=yearly.catch,
        over_years=accumulators.CoefficientOfVariation(),
        scaling="of_least",
        needs=Need.MODEL_SUPPORT,
    ),
    "p_change": PerformanceStatistic(
        meaning="share of years in which the limit changes",
        each_year=yearly.limit_changed,
        over_years=accumulators.MeanAfterFirstYear(),
        scaling="one_minus",
    ),
    "p_on_plateau": PerformanceStatistic(
        meaning="share of years on the rule's plateau",
        each_year=yearly.on_plateau,
        over_years=accumulators.Mean(),
        scaling="as_is",
    ),
    "p_catch_not_taken": PerformanceStatistic(
        meaning="share of years with the catch over 1% short",
        each_year=yearly.catch_fell_short,
        over_years=accumulators.Mean(),
        scaling="one_minus",
        is_risk=True,
    ),
    "p_low_cpue": PerformanceStatistic(
        meaning="share of years with the index below low_cpue",
        each_year=yearly.cpue_is_low,
        over_years=accumulators.Mean(),
        scaling="one_minus",
        needs=Need.CPUE,
        threshold="low_cpue",
        is_risk=True,
    ),
    "p_below_b_ref": PerformanceStatistic(
        meaning="share of years with biomass below B_ref",
        each_year=yearly.biomass_is_below("b_ref"),
        over_years=accumulators.Mean(),
        scaling="one_minus",
        needs=Need.MODEL_SUPPORT,
        is_risk=True,
    ),
    "p_below_b_min": PerformanceStatistic(
        meaning="share of years with biomass below B_min",
        each_year=yearly.biomass_is_below("b_min"),
        over_years=accumulators.Mean(),
        scaling="one_minus",
        needs=Need.MODEL_SUPPORT,
        is_risk=True,
    ),
    "p_below_b_msy": PerformanceStatistic(
        meaning="share of years with biomass below B_msy",
        each_year=yearly.biomass_is_below("b_msy"),
        over_years=accumulators.Mean(),
        scaling="one_minus",
        needs=Need.MODEL_SUPPORT,
        is_risk=True,
    ),
    "p_below_20_percent_ssb0": PerformanceStatistic(
        meaning="share of years with spawning biomass below 20% of SSB0",
        each_year=yearly.is_below(0.2, yearly.depletion),
        over_years=accumulators.Mean(),
        scaling="one_minus",
        needs=Need.MODEL_SUPPORT,
        is_risk=True,
    ),
    "p_below_20_percent_ssb0_now": PerformanceStatistic(
        meaning="share of years with spawning biomass below 20% of SSB0_now",
        each_year=yearly.is_below(0.2, yearly.depletion_now),
        over_years=accumulators.Mean(),
        scaling="one_minus",
        needs=Need.MODEL_SUPPORT,
        is_risk=True,
    ),
    "p_below_ssb_msy": PerformanceStatistic(
        meaning="share of years with spawning biomass below its target, SSB_msy",
        each_year=yearly.is_below(1.0, yearly.spawning_status),
        over_years=accumulators.Mean(),
        scaling="one_minus",
        needs=Need.MODEL_SUPPORT,
        is_risk=True,
    ),
    "p_below_half_ssb_msy": PerformanceStatistic(
        meaning="share of years with spawning biomass below half of SSB_msy",
        each_year=yearly.is_below(0.5, yearly.spawning_status),
        over_years=accumulators.Mean(),
        scaling="one_minus",
        needs=Need.MODEL_SUPPORT,
        is_risk=True,
    ),
    "p_below_10_percent_ssb0": PerformanceStatistic(
        meaning="share of years with spawning biomass below 10% of SSB0",
        each_year=yearly.is_below(0.1, yearly.depletion),
        over_years=accumulators.Mean(),
        scaling="one_minus",
        needs=Need.MODEL_SUPPORT,
        is_risk=True,
    ),
    "p_ends_below_20_percent_ssb0": PerformanceStatistic(
        meaning="chance that spawning biomass in the last year is below 20% of SSB0",
        each_year=yearly.is_below(0.2, yearly.depletion),
        over_years=accumulators.Last(),
        scaling="one_minus",
        needs=Need.MODEL_SUPPORT,
        is_risk=True,
    ),
    "p_ever_below_20_percent_ssb0": PerformanceStatistic(
        meaning="chance that spawning biomass is ever below 20% of SSB0",
        each_year=yearly.is_below(0.2, yearly.depletion),
        over_years=accumulators.Highest(),
        scaling="one_minus",
        needs=Need.MODEL_SUPPORT,
        is_risk=True,
    ),
    "p_ever_below_10_percent_b0": PerformanceStatistic(
        meaning="chance that biomass ever falls below 10% of unfished",
        each_year=yearly.fell_below_tenth_of_b0,
        over_years=accumulators.Highest(),
        scaling="one_minus",
        is_risk=True,
    ),
    "p_collapse": PerformanceStatistic(
        meaning="chance that biomass ever falls to the level of collapse",
        each_year=yearly.collapsed,
        over_years=accumulators.Highest(),
        scaling="one_minus",
        is_risk=True,
    ),
    "fallbacks": PerformanceStatistic(
        meaning="times that no estimate could be made, so the limit stayed",
        each_year=yearly.fell_back,
        over_years=accumulators.Sum(),
        scaling="of_least",
        needs=Need.RULE_THAT_CAN_FAIL,
    ),
    "refits": PerformanceStatistic(
        meaning="times that a model was fitted",
        each_year=yearly.was_refitted,
        over_years=accumulators.Sum(),
        scaling="of_least",
        needs=Need.RULE_THAT_FITS,
    ),
    "refit_gradients": PerformanceStatistic(
        meaning="gradients that those fits evaluated",
        each_year=yearly.refit_gradients,
        over_years=accumulators.Sum(),
        scaling="of_least",
        needs=Need.RULE_THAT_FITS,
    ),
}
