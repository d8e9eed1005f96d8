"""The sentences that report a stock with a sloping control rule: its status, and the catches that follow from it."""

from lobster_assess.reporting.text.estimates import describe_estimate, describe_projected_catches
from lobster_assess.reporting.text.formatting import format_number, format_probability
from lobster_assess.results.summaries.assessment import AssessmentSummary


def control_rule_sentences(summary: AssessmentSummary) -> list[str]:
    """Return spawning biomass against its target, and then next year's F, overfishing limit and acceptable catch."""
    last_year = summary["years"]["last"]
    next_year = last_year + 1
    status = (
        f"Spawning biomass in {last_year} is {describe_estimate(summary, 'SSB', 't')}. That is "
        f"{describe_estimate(summary, 'SSB_over_SSB_msy')} times its target, SSB_msy, of "
        f"{_central_value(summary, 'SSB_msy')} t."
    )
    probability = summary.get("probabilities", {}).get("p_SSB_above_SSB_msy")
    if probability is not None:
        status += f" The probability that it is above the target is {format_probability(probability)}."
    return [
        status,
        f"At or above the target, the control rule allows the directed fleets a fishing mortality, F_msy, of "
        f"{_central_value(summary, 'F_msy')}. Below the target it allows less. For {next_year} it allows an F_ofl of "
        f"{describe_estimate(summary, 'F_ofl')}, at which spawning biomass that year is "
        f"{describe_estimate(summary, 'SSB_next_over_SSB_msy')} times the target.",
        f"The overfishing limit (OFL) for {next_year} is {describe_estimate(summary, 'OFL', 't')}. That counts all "
        f"that the fleets kill, with discards that die. The directed fleets would land "
        f"{_central_value(summary, 'OFL_landings')} t of it.",
        f"The acceptable biological catch (ABC) is {describe_estimate(summary, 'ABC', 't')}{_share_of_limit(summary)}.",
    ]


def spawning_projection_sentences(summary: AssessmentSummary) -> str:
    """Return what becomes of spawning biomass at the catch of the stock file's projection."""
    probability = summary["probabilities"]["p_SSB_projected_above_SSB_msy"]
    return (
        f"With {describe_projected_catches(summary)}, spawning biomass in {summary['projection']['last_year']} is "
        f"{describe_estimate(summary, 'SSB_projected_over_SSB_msy')} times the target. The probability that it is then "
        f"above the target is {format_probability(probability)}."
    )


def _central_value(summary: AssessmentSummary, indicator: str) -> str:
    """Return an indicator's posterior median, or else its mode, as text."""
    if "posterior" in summary:
        return format_number(summary["posterior"][indicator]["median"])
    return format_number(summary["mode"]["indicators"][indicator])


def _share_of_limit(summary: AssessmentSummary) -> str:
    """Return the end of a sentence that gives the ABC as a share of the OFL, or nothing if that is 0."""
    indicators = summary["mode"]["indicators"]
    if not indicators["OFL"]:
        return ""
    return f", which is {100 * indicators['ABC'] / indicators['OFL']:.3g}% of the OFL"
