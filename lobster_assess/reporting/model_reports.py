"""Everything that differs between the reports of the assessment models. A new model needs an entry here.

The terminal's text uses this table too, and must not wait for Matplotlib to load. So figures are listed by name.
"""

from collections.abc import Mapping
from typing import NamedTuple

from lobster_assess.results.summaries.any_kind import has_control_rule, states_own_fleets
from lobster_assess.results.summaries.assessment import AssessmentSummary


class StatusSentence(NamedTuple):
    """A sentence that gives one indicator of stock status."""

    indicator: str
    text: str  # With places for the {estimate}, and perhaps for the {last_year} of catch.
    unit: str = ""
    optional: bool = False  # Whether the sentence is left out if the run lacks the indicator.


class ModelReport(NamedTuple):
    """The words and figures that are particular to one model."""

    limited_catch: str  # What to call the catch that a catch limit governs.
    other_catch: str  # What to call the rest of the catch.
    deviations: str  # The process whose deviations a projection draws.
    status_sentences: tuple[StatusSentence, ...]  # These follow the sentences about vulnerable biomass.
    headline_indicators: tuple[str, ...]  # The terminal and the head of the page show those that the run has.
    history_figures: tuple[str, ...]
    biology_heading: str
    biology_figures: tuple[str, ...]
    captions: Mapping[str, str]  # Captions that take the place of the usual ones, by the name of the figure.


_HEADLINE_INDICATORS = (
    "B_current",
    "B0",
    "B0_now",
    "B_ref",
    "B_min",
    "B_msy",
    "B_projected",
    "MSY",
    "P_current",
    "U_current",
    "B_current_over_B_ref",
    "B_current_over_B_msy",
    "B_current_over_B0",
    "B_current_over_B0_now",
    "B_projected_over_B_current",
    "SSB_over_SSB0",
    "SSB_over_SSB0_now",
)

MODEL_REPORTS = {
    "length": ModelReport(
        limited_catch="size-limited",
        other_catch="unrestricted",
        deviations="Recruitment",
        status_sentences=(
            StatusSentence("SSB_over_SSB0", "Spawning biomass in {last_year} is {estimate} of its unfished level."),
            StatusSentence(
                "SSB_over_SSB0_now",
                "It is {estimate} of the level that it would reach unfished with today's growth and recent "
                "recruitment.",
                optional=True,
            ),
        ),
        headline_indicators=_HEADLINE_INDICATORS,
        history_figures=("biomass", "exploitation", "recruitment", "phase"),
        biology_heading="Growth, selectivity and maturity",
        biology_figures=("growth", "selectivity", "maturity"),
        captions={},
    ),
    "production": ModelReport(
        limited_catch="commercial",
        other_catch="other",
        deviations="Production",
        status_sentences=(
            StatusSentence("B_current_over_B0", "It is {estimate} of its unfished level."),
            StatusSentence("P_current", "Production in {last_year} is {estimate}.", unit="t"),
        ),
        headline_indicators=_HEADLINE_INDICATORS,
        history_figures=("biomass", "exploitation", "phase"),
        biology_heading="Production",
        biology_figures=("observed_biomass", "observed_production", "production_deviations"),
        captions={
            "biomass": "Biomass at the start of each year. A healthy stock stays above the reference lines.",
            "exploitation": "The exploitation rate is a year's whole catch over the biomass at its start. Rates at the "
            "model's cap mean that it cannot supply the catch.",
            "phase": "Each year's biomass and exploitation rate, relative to those at MSY. The lower right is the safe "
            "corner. The cross is the last year's 90% interval.",
        },
    ),
}

_GENERAL_HISTORY = ("catches", "fishing_mortality", "exploitation", "recruitment", "natural_mortality")

# The length model, for a stock that states its own fleets. Its figures are in `figures/general`.
_GENERAL_REPORT = ModelReport(
    limited_catch="directed",
    other_catch="other",
    deviations="Recruitment",
    status_sentences=(
        StatusSentence("SSB_over_SSB_msy", "Spawning biomass in {last_year} is {estimate} times its level at MSY."),
        StatusSentence(
            "SSB_over_SSB0_now",
            "It is {estimate} of the level that it would reach unfished with today's biology and recent recruitment.",
        ),
    ),
    headline_indicators=(*_HEADLINE_INDICATORS, "SSB", "SSB_msy", "SSB_over_SSB_msy"),
    history_figures=("biomass", "phase", *_GENERAL_HISTORY),
    biology_heading="Selectivity, retention, growth and maturity",
    biology_figures=("selectivity", "retention", "growth", "maturity"),
    captions={},
)

# The same, where a sloping control rule takes the place of MSY. Its sentences are in `text/control_rule.py`.
_CONTROL_RULE_REPORT = _GENERAL_REPORT._replace(
    status_sentences=(),
    headline_indicators=(
        "SSB",
        "SSB_msy",
        "SSB_over_SSB_msy",
        "F_msy",
        "F_ofl",
        "OFL",
        "OFL_landings",
        "ABC",
        "SSB_next",
        "SSB_next_over_SSB_msy",
    ),
    history_figures=("biomass", "control_rule", *_GENERAL_HISTORY),
)


def model_report(summary: AssessmentSummary) -> ModelReport:
    """Return the words and figures for the model that a run used."""
    if has_control_rule(summary):
        return _CONTROL_RULE_REPORT
    return _GENERAL_REPORT if states_own_fleets(summary) else MODEL_REPORTS[summary["model"]]
