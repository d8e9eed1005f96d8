"""Results as sentences and as tables of text, for the page and the terminal alike."""

import math
from typing import Any

import pandas as pd

HEADLINE = (
    "B_current",
    "B0",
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
    "B_projected_over_B_current",
    "SSB_over_SSB0",
)
_DIAGNOSTICS = {"rhat": ("R-hat", 3), "ess_bulk": ("Bulk ESS", 0), "ess_tail": ("Tail ESS", 0)}


def number(value: float | None, decimals: int | None = None) -> str:
    """By default, three or four significant figures, and all of the whole part."""
    if value is None or not math.isfinite(value):
        return "-"
    if decimals is None:
        size = abs(value)
        if size < 1e-4 or size >= 1e9:
            return f"{value:.3g}"
        decimals = 0 if size >= 100 else 2 if size >= 1 else 2 - math.floor(math.log10(size))
    return f"{value:z,.{decimals}f}"


def percent(share: float) -> str:
    """A finite sample cannot show that anything is certain, so the ends are open."""
    return ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"


def interval(low: float, middle: float, high: float) -> str:
    return "-" if math.isnan(middle) else f"{number(middle)} ({number(low)} to {number(high)})"


def title(summary: dict[str, Any]) -> str:
    return summary["name"] + (" (simulated data)" if summary["simulated"] else "")


def is_production(summary: dict[str, Any]) -> bool:
    return summary["model"] == "production"


def catch_names(summary: dict[str, Any]) -> tuple[str, str]:
    """What to call the catch that a limit governs, and the rest."""
    return ("commercial", "other") if is_production(summary) else ("size-limited", "unrestricted")


def converged(summary: dict[str, Any]) -> bool:
    return bool(summary.get("convergence", summary["mode"])["converged"])


def verdict(summary: dict[str, Any]) -> str:
    if (state := summary.get("convergence")) is None:
        found = "The mode was found" if converged(summary) else "NOT CONVERGED: the mode was not found"
        gradient = summary["mode"]["max_gradient"]
        return f"{found} (largest gradient {gradient:.1g}). The posterior has not been sampled."
    return (
        f"{'Converged' if state['converged'] else 'NOT CONVERGED: do not rely on these results'}. "
        f"Largest R-hat {number(state['max_rhat'], 3)}; smallest ESS {number(state['min_ess_bulk'], 0)} bulk and "
        f"{number(state['min_ess_tail'], 0)} tail; {state['divergences']} of {state['draws']:,} draws diverged."
    )


def status(summary: dict[str, Any]) -> list[str]:
    """The answer, in a few sentences."""
    posterior, last = summary.get("posterior"), summary["years"]["last"]

    def said(name: str, unit: str = "") -> str:
        if posterior is not None and name in posterior:
            low, middle, high = (number(posterior[name][key]) for key in ("q05", "median", "q95"))
            return f"{middle}{unit} (90% interval {low} to {high})"
        mode = summary["mode"]
        error = mode["standard_errors"].get(name)
        return f"{number(mode['indicators'].get(name))}{unit} (standard error {number(error)})"

    known, reference = summary["mode"]["indicators"], summary["years"]["reference"] or ("", "")
    levels = {"B_ref": "its mean over the reference years, {} to {}".format(*reference), "B_msy": "the biomass at MSY"}
    ratios = [f"{said(f'B_current_over_{name}')} times {text}" for name, text in levels.items() if name in known]
    sentences = [f"Vulnerable biomass at the start of {last + 1} is {said('B_current', ' t')}."]
    sentences += [f"That is {', and '.join(ratios)}."] if ratios else []
    if is_production(summary):
        sentences.append(f"It is {said('B_current_over_B0')} of its unfished level.")
        sentences.append(f"Production in {last} is {said('P_current', ' t')}.")
    else:
        sentences.append(f"Spawning biomass in {last} is {said('SSB_over_SSB0')} of its unfished level.")
    if posterior is not None:
        level, (governed, other) = "B_ref" if "B_ref" in known else "B_min", catch_names(summary)
        projection, above = summary["projection"], summary["probabilities"][f"p_B_projected_above_{level}"]
        sentences.append(
            f"With yearly catches of {projection['size_limited']:g} t {governed} and "
            f"{projection['unrestricted']:g} t {other}, vulnerable biomass in {projection['last_year']} is "
            f"{said('B_projected_over_B_current')} times that of {last + 1}. The probability that it is then above the "
            f"{'reference level' if level == 'B_ref' else 'lowest level seen'} is {percent(above)}."
        )
    return sentences


def label(name: str, unit: str) -> str:
    return name.replace("_over_", " / ") + (f" ({unit})" if unit else "")


def estimates(rows: pd.DataFrame, diagnostics: bool = False) -> pd.DataFrame:
    """From a table of parameters or of indicators."""
    shown = {"Name": list(map(label, rows.name, rows.unit)), "Meaning": rows.meaning}
    if "prior" in rows:
        ranges = zip(rows.prior, rows.lower_bound, rows.upper_bound, strict=True)
        shown["Prior"] = [f"{prior}, {low:g} to {high:g}" if low < high else prior for prior, low, high in ranges]
    shown |= {"Mode": rows["mode"].map(number), "SE": rows.se.map(number)}
    if "on_bound" in rows:
        shown["SE"] = shown["SE"].mask(rows.on_bound, "on bound")
    if "median" in rows:
        shown |= {head: rows[key].map(number) for key, head in (("q05", "5%"), ("median", "Median"), ("q95", "95%"))}
        for key, (head, decimals) in _DIAGNOSTICS.items() if diagnostics else ():
            shown[head] = [number(value, decimals) for value in rows[key]]
    return pd.DataFrame(shown)


def dropped(rules: list[dict[str, Any]]) -> pd.DataFrame:
    rows = [(rule["file"], rule["why"], f"{rule['records']:,}", str(rule["first_line"] or "-")) for rule in rules]
    return pd.DataFrame(rows, columns=["File", "Dropped where", "Records", "First on line"])


def decisions(rows: pd.DataFrame) -> pd.DataFrame:
    spread = (rows[f"B_projected_{key}"] for key in ("q05", "median", "q95"))
    return pd.DataFrame(
        {
            "Catch (t)": rows.size_limited.map("{:g}".format),
            "Mean taken (t)": rows.mean_catch_taken.map(number),
            "B (t): median (90% interval)": list(map(interval, *spread)),
            **{
                f"P(B > {base})": rows[f"p_B_projected_above_{base}"].map(percent)
                for base in ("B_current", "B_ref" if "p_B_projected_above_B_ref" in rows else "B_min", "B_msy")
                if f"p_B_projected_above_{base}" in rows
            },
        }
    )
