"""The sentences that report a fit or run: whether it converged, and the status of the stock."""

from lobster_assess.reporting.model_reports import model_report
from lobster_assess.reporting.text.control_rule import control_rule_sentences, spawning_projection_sentences
from lobster_assess.reporting.text.estimates import describe_estimate, describe_projected_catches
from lobster_assess.reporting.text.formatting import format_number, format_probability, format_years
from lobster_assess.reporting.text.standard_errors import standard_error_notes
from lobster_assess.results.summaries.any_kind import has_control_rule
from lobster_assess.results.summaries.assessment import AssessmentSummary, ConvergenceSummary, ModeSummary


def verdict(summary: AssessmentSummary) -> str:
    """Return the sentences that say whether the chains converged or, for a fit, whether the mode was found."""
    convergence = summary.get("convergence")
    if convergence is None:
        return _mode_verdict(summary["mode"])
    return _sampling_verdict(convergence)


def _mode_verdict(mode: ModeSummary) -> str:
    outcome = "The mode was found" if mode["converged"] else "NOT CONVERGED: the mode was not found"
    return f"{outcome} (largest gradient {mode['max_gradient']:.1g}). The posterior has not been sampled."


def _sampling_verdict(convergence: ConvergenceSummary) -> str:
    """Return whether the chains converged, their worst diagnostics, and a sentence for each restart."""
    outcome = "Converged" if convergence["converged"] else "NOT CONVERGED: do not rely on these results"
    rhat = format_number(convergence["max_rhat"], 3)
    bulk_ess = format_number(convergence["min_ess_bulk"], 0)
    tail_ess = format_number(convergence["min_ess_tail"], 0)
    sentences = [
        f"{outcome}. Largest R-hat {rhat}; smallest ESS {bulk_ess} bulk and {tail_ess} tail; "
        f"{convergence['divergences']} of {convergence['draws']:,} draws diverged."
    ]
    for restart in convergence.get("restarts", ()):
        sentences.append(
            f"Before a restart with shorter steps, {restart['draws']:,} draws were discarded, as "
            f"{restart['divergences']} of them diverged."
        )
    return " ".join(sentences)


def status_sentences(summary: AssessmentSummary) -> list[str]:
    """Return the answer of an assessment in a few sentences: the stock's status and, for a run, its projection."""
    if has_control_rule(summary):
        sentences = control_rule_sentences(summary)
        describe_projection = spawning_projection_sentences
    else:
        sentences = _biomass_sentences(summary)
        describe_projection = _projection_sentences

    if "posterior" in summary:
        return [*sentences, describe_projection(summary)]
    return [*sentences, *standard_error_notes(summary)]


def _biomass_sentences(summary: AssessmentSummary) -> list[str]:
    """Return the sentences that give vulnerable biomass against its reference levels, and then the model's own."""
    last_year = summary["years"]["last"]
    biomass = describe_estimate(summary, "B_current", "t")
    sentences = [f"Vulnerable biomass at the start of {last_year + 1} is {biomass}."]

    if ratios := _ratios_to_reference_levels(summary):
        sentences.append(f"That is {', and '.join(ratios)}.")

    for sentence in model_report(summary).status_sentences:
        if sentence.optional and sentence.indicator not in summary["mode"]["indicators"]:
            continue
        estimate = describe_estimate(summary, sentence.indicator, sentence.unit)
        sentences.append(sentence.text.format(estimate=estimate, last_year=last_year))
    return sentences


def _ratios_to_reference_levels(summary: AssessmentSummary) -> list[str]:
    """Return a phrase for current biomass over each of B_ref and B_msy that the model has."""
    indicators = summary["mode"]["indicators"]
    phrases = []
    if "B_ref" in indicators:
        first, last = summary["years"]["reference"] or ("", "")
        ratio = describe_estimate(summary, "B_current_over_B_ref")
        phrases.append(f"{ratio} times its mean over the reference years, {first} to {last}")
    if "B_msy" in indicators:
        phrases.append(f"{describe_estimate(summary, 'B_current_over_B_msy')} times the biomass at MSY")
    return phrases


def _projection_sentences(summary: AssessmentSummary) -> str:
    """Return what becomes of the stock at the catches of the stock file's projection."""
    projection = summary["projection"]
    current_year = summary["years"]["last"] + 1
    biomass = "B_projected"
    year = projection["last_year"]
    if year == current_year and "B_after" in summary["posterior"]:  # B_projected then comes before any catch.
        biomass = "B_after"
        year += 1

    level = "B_ref" if "B_ref" in summary["mode"]["indicators"] else "B_min"
    level_in_words = "reference level" if level == "B_ref" else "lowest level seen"
    probability = format_probability(summary["probabilities"][f"p_{biomass}_above_{level}"])
    ratio = describe_estimate(summary, f"{biomass}_over_B_current")
    return (
        f"After {format_years(year - current_year)} with {describe_projected_catches(summary)}, vulnerable biomass in "
        f"{year} is {ratio} times that of {current_year}. The probability that it is then above the {level_in_words} "
        f"is {probability}."
    )
