"""Runs the real CRA 3 data in both forms: `python -m benchmarks.cra3 DIR`, from the top of the checkout.

Exits 1 unless both converge, and the current form is within the team's intervals.
"""

import sys
from pathlib import Path

import lobster_assess
from tests.support import cra3

TEAM = {"B_current": (772, 1242), "M": (0.215, 0.273)}
SHOWN = ("M", "ln_R0", "B_current", "B_ref", "B_current_over_B_ref", "B_min", "MSY", "B_msy")


def shown(stock: Path, out: Path, **options: float) -> dict:
    summary = lobster_assess.run(stock, out, **options).summary
    print(out.name, summary["convergence"], *summary["warnings"], sep="\n")
    for name in SHOWN:
        print(name, *(f"{value:.4g}" for value in summary["posterior"][name].values()), flush=True)
    return summary


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    current = shown(cra3.control_file(folder / "mslm"), folder / "current form")
    # Its posterior leans on the steep penalty for exploitation, where the usual short steps would take an hour.
    older = shown(cra3.form_2002(folder), folder / "2002 form", target_accept=0.92)
    inside = all(low <= current["posterior"][name]["median"] <= high for name, (low, high) in TEAM.items())
    sys.exit(not (inside and current["convergence"]["converged"] and older["convergence"]["converged"]))
