"""Everything that differs between the reports of the assessment models. A new model needs an entry here.

The terminal's text uses this table too, and must not wait for Matplotlib to load. So figures are listed by name.
"""

from collections.abc import Mapping
from typing import NamedTuple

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
    history_figures: tuple[str, ...]
    biology_heading: str
    biology_figures: tuple[str, ...]
    captions: Mapping[str, str]  # Captions that take the place of the usual ones, by the name of the figure.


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


def model_report(summary: AssessmentSummary) -> ModelReport:
    """Return the words and figures for the model that a run used."""
    return MODEL_REPORTS[summary["model"]]
