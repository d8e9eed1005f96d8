"""A review as sentences and as tables of text, for the page and the terminal alike."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lobster_assess.reporting.text import assessment
from lobster_assess.results.layout import Tables

_MATTERS = {
    "much": "This matters much to stock status.",
    "somewhat": "This matters somewhat to stock status.",
    "little": "This matters little to stock status.",
    None: "How much this matters is not known.",
}
_LEADING, _WORST = 4, 12
_KINDS = {"indicator": "", "parameter": "", "fixed": "", "likelihood": "−ln L: ", "sdnr": "SDNR: "}
# For each table that the page shows as it is: the columns, with their headings and decimals.
_SHOWN: dict[str, dict[str, tuple[str, int | None]]] = {
    "residual_spread": {"n": ("Residuals", 0), "mean": ("Mean", 2), "sdnr": ("SDNR", 2), "mar": ("MAR", 2)},
    "runs_tests": {"n": ("Residuals", 0), "runs": ("Runs", 0), "expected": ("Expected", 1), "p": ("p", 4)},
    "predictive_checks": {"observed": ("Observed", 2), "simulated": ("Simulated", 2), "p": ("p", 3)},
    "loo": {"n": ("Observations", 0), "elpd": ("elpd", 1), "elpd_se": ("SE", 1), "p_loo": ("Effective parameters", 1)}
    | {"max_k": ("Highest k", 2), "high_k": ("With k above 0.7", 0)},
    "influential": {"k": ("Pareto k", 2), "p_loo": ("Effective parameters", 2)},
    "calibration": {"truth": ("Truth", None), "mean": ("Mean estimate", None), "mean_se": ("Its SE", None)}
    | {"intervals": ("Intervals", 0), "coverage": ("Share that cover", 2)},
    "chain_summary": {"rhat": ("R-hat", 3), "ess_bulk": ("Bulk ESS", 0), "ess_tail": ("Tail ESS", 0)}
    | {"q05": ("5%", None), "q05_mcse": ("± 5%", None), "median": ("Median", None), "median_mcse": ("± median", None)}
    | {"q95": ("95%", None), "q95_mcse": ("± 95%", None)},
    "divergences": {"quantile": ("Mean quantile of the divergent draws", 2)}
    | {"se": ("Its SE", 2), "divergences": ("Divergent draws", 0)},
    "mohns_rho": {
        "peeled": ("Peel (t)", None),
        "base": ("Base case (t)", None),
        "difference": ("Relative difference", 3),
    }
    | {"rho": ("Mohn's rho", 3)},
}
_LABELS = {
    "name": "Name",
    "data_set": "Data",
    "group": "Sex",
    "statistic": "Statistic",
    "observation": "Observation",
    "last_year": "Data to",
}


def failed(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """Draws that have not mixed come first. Then what cannot be measured, and then what matters most."""

    def size(check: dict[str, Any]) -> float:
        found = (check["effect"] or {}).get("size")
        return float("inf") if found is None else found

    return sorted(
        (check for check in summary["checks"] if not check["passed"]),
        key=lambda own: (own["check"] != "Mixing", -size(own)),
    )


def verdict(summary: dict[str, Any]) -> str:
    lost = len(summary["warnings"])
    return _tally(summary) + f" Fits that gave no result, and so count in no check: {lost}." * bool(lost)


def _tally(summary: dict[str, Any]) -> str:
    faults, total = failed(summary), len(summary["checks"])
    if not faults:
        return f"All {total} checks passed." if total else "This review has no checks."
    levels = [(check["effect"] or {}).get("matters") for check in faults]
    counts = [(levels.count(level), level or "by an unknown amount") for level in _MATTERS if level in levels]
    first = f"{counts[0][0]} {'matters' if counts[0][0] == 1 else 'matter'} {counts[0][1]}"
    matter = ", ".join([first, *(f"{count} {level}" for count, level in counts[1:])])
    return f"{len(faults)} of {total} checks failed." + f" For stock status, {matter}." * bool(summary["status"])


def _changes(effect: Mapping[str, Any]) -> str:
    return ", ".join(f"{assessment.label(name, '')} {_signed(change)}" for name, change in effect["changes"].items())


def _signed(change: float | None) -> str:
    return "-" if change is None else f"{change:+z.{0 if abs(change) >= 0.095 else 1}%}"


def finding(check: Mapping[str, Any]) -> str:
    if (effect := check["effect"]) is None:
        return check["found"]
    return (
        f"{check['found']} {_MATTERS[effect['matters']]} "
        f"{effect['how']}{': ' * bool(effect['changes'])}{_changes(effect)}."
    )


def dependence(summary: dict[str, Any]) -> list[str]:
    trials = summary["sensitivities"]
    notable = [effect for effect in trials if effect["matters"] != "little"]
    if not trials:
        return []
    lines = [f"{len(notable)} of {len(trials)} sensitivities move stock status by 5% or more."]
    lines[0] += f" These are the {_LEADING} largest." * (len(notable) > _LEADING)
    for effect in notable[:_LEADING]:
        doubts = [
            own.removeprefix(f"{effect['how']}:") for own in summary["notes"] if own.startswith(f"{effect['how']}:")
        ]
        lines.append(f"{effect['how']}: {_changes(effect)}." + "".join(f" But{own}" for own in doubts[:1]))
    return lines


def base_case(summary: dict[str, Any]) -> str:
    def said(name: str, row: Mapping[str, Any]) -> str:
        spread = f"± {assessment.number(row['se'])}"
        if "median" in row:
            spread = f"(posterior 90% interval {assessment.number(row['q05'])} to {assessment.number(row['q95'])})"
        return f"{assessment.label(name, row['unit'])} is {assessment.number(row['mode'])} {spread}"

    text = f"At the base case's mode, {'; '.join(said(*item) for item in summary['status'].items())}."
    if summary.get("standard_errors_hold") and summary["draws"] is None:
        held = ", ".join(summary["standard_errors_hold"])
        text += f" These standard errors take {held} as known, and so may be far too small."
    return text


def page_tables(summary: dict[str, Any], tables: Tables) -> dict[str, pd.DataFrame]:
    """Those that have any rows."""
    shown = {name: _plain(tables[name], columns) for name, columns in _SHOWN.items() if name in tables}
    checks = [(own["check"], "passed" if own["passed"] else "FAILED", own["found"]) for own in summary["checks"]]
    shown["checks"] = pd.DataFrame(checks, columns=["Check", "Result", "Finding"])
    shown["effects"] = pd.DataFrame(
        {
            "Trial": own["how"],
            **{assessment.label(name, ""): _signed(change) for name, change in own["changes"].items()},
        }
        for own in summary["sensitivities"]
    )
    makers = {"sensitivities": _side_by_side, "sampled_trials": _sampled, "classic_tests": _classic}
    makers |= {"weights": _weights, "power_scaling": _power_scaling, "jitters": _jitters}
    shown |= {name: make(tables[name]) for name, make in makers.items() if len(tables.get(name, ()))}
    if "chain_summary" in shown:
        shown["worst"], shown["divergences"] = (
            shown["chain_summary"].head(_WORST),
            shown.get("divergences", pd.DataFrame()).head(5),
        )
    return {name: rows for name, rows in shown.items() if len(rows)}


def _plain(rows: pd.DataFrame, columns: Mapping[str, tuple[str, int | None]]) -> pd.DataFrame:
    labels = {head: rows[key].astype(str) for key, head in _LABELS.items() if key in rows and (rows[key] != "").any()}
    return pd.DataFrame(
        labels
        | {
            head: [assessment.number(v, places) for v in rows[key]]
            for key, (head, places) in columns.items()
            if key in rows
        }
    )


def _pivot(label: pd.Series, across: pd.Series, cells: list[str]) -> pd.DataFrame:
    wide = pd.Series(cells, pd.MultiIndex.from_arrays([label, across])).unstack().loc[label.unique(), across.unique()]
    return wide.fillna("-").rename_axis("Name").reset_index(allow_duplicates=True)


def _side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the parameters that are fixed at one value throughout. A fixed value has a star."""
    always = (rows.kind == "fixed").groupby(rows.name).transform("all") & (
        rows.groupby("name").value.transform("nunique") == 1
    )
    rows = rows[~always].sort_values(
        "kind", key=lambda kind: kind.replace("fixed", "parameter").map(list(_KINDS).index), kind="stable"
    )
    cells = [
        assessment.number(row.value, 2 if _KINDS[row.kind] else None) + "*" * (row.kind == "fixed")
        for row in rows.itertuples()
    ]
    return _pivot(rows.kind.map(_KINDS) + [assessment.label(name, "") for name in rows.name], rows.trial, cells)


def _sampled(rows: pd.DataFrame) -> pd.DataFrame:
    heads = rows.trial + [("" if converged else " (NOT CONVERGED)") for converged in rows.converged]
    if "discarded" in rows:
        heads += [f" (after discarding {count:,} draws)" if count else "" for count in rows.discarded]
    cells = list(map(assessment.interval, rows.q05, rows["median"], rows.q95))
    return _pivot(rows.name.map(lambda name: assessment.label(name, "")), heads, cells)


def _power_scaling(rows: pd.DataFrame) -> pd.DataFrame:
    cells = [f"{row.sensitivity:.2f} ({row.shift:+z.1f})" for row in rows.itertuples()]
    return _pivot(rows.name, rows.data_set, cells)


def _classic(rows: pd.DataFrame) -> pd.DataFrame:
    def by_chain(key: str, places: int) -> pd.Series:
        return rows.groupby("name", sort=False)[key].agg(
            lambda own: ", ".join(assessment.number(v, places) for v in own)
        )

    columns = {"Geweke z": by_chain("geweke_z", 1), "Heidelberger–Welch p": by_chain("heidelberger_p", 2)}
    columns["Raftery–Lewis dependence"] = by_chain("raftery_dependence", 1)
    columns["Brooks–Gelman"] = (
        rows.groupby("name", sort=False).brooks_gelman.first().map(lambda v: assessment.number(v, 3))
    )
    return pd.DataFrame(columns).rename_axis("Name").reset_index()


def _weights(rows: pd.DataFrame) -> pd.DataFrame:
    groups = rows.groupby(["method", "name"], sort=False)
    first, last = groups.first(), groups.last()
    columns = {"Stated": first.weight, "SD of residuals": first.sd, "After one step": first.next_weight}
    columns |= {"Final": last.weight, "Final SD": last.sd}
    shown = pd.DataFrame(columns).map(assessment.number).assign(Steps=last.step.astype(str))
    return shown.rename(index={"sdnr": "SDNR", "francis": "Francis"}).rename_axis(["Method", "Setting"]).reset_index()


def _jitters(rows: pd.DataFrame) -> pd.DataFrame:
    shown = (
        rows.drop(columns=["start", "change"])
        .map(assessment.number)
        .rename(columns=lambda name: assessment.label(name, ""))
    )
    return pd.concat(
        [
            rows.start.astype(str).rename("Start"),
            rows.change.map("{:+z.2f}".format).rename("Objective, less the base case's"),
            shown,
        ],
        axis=1,
    )
