"""The simulated stocks that tests use, and ways to vary them."""

from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit

from lobster_assess.stock.files.loader import bundled_stocks

SAMPLES = Path(__file__).parents[1] / "samples" / "format-1"
SMALL = SAMPLES / "stock"
SMALL_RUN = SAMPLES / "run"
SMALL_PLAN = SAMPLES / "plan" / "plan.toml"
SMALL_EVALUATION = SAMPLES / "evaluation"
PRODUCTION_RUN = SAMPLES / "production-run"
PRODUCTION_PLAN = SAMPLES / "production-plan" / "plan.toml"
PRODUCTION_EVALUATION = SAMPLES / "production-evaluation"
PRODUCTION_REVIEW = SAMPLES / "production-review"
PRODUCTION_REVIEW_FILE = SAMPLES / "production-review-file" / "review.toml"
EXAMPLE = bundled_stocks()["example"].parent
SHORT = ("run", SMALL, "--max-draws", 30)  # A command that stops before it converges.


def truth_of(folder):
    named = pd.read_csv(folder / "truth.csv", index_col="name").value
    yearly = named.index.str.endswith("]")
    return {name: np.float64(value) for name, value in named[~yearly].items()} | {
        "recruitment_deviation": named[yearly].to_numpy(copy=True)
    }


def change(folder, changes):
    """Set dotted keys of the stock file. None removes a key."""
    document = tomlkit.parse((folder / "stock.toml").read_text(encoding="utf-8")).unwrap()
    for dotted, value in changes.items():
        *tables, key = dotted.split(".")
        holder = document
        for table in tables:
            holder = holder[table]
        if value is None:
            del holder[key]
        else:
            holder[key] = value
    (folder / "stock.toml").write_text(tomlkit.dumps(document), encoding="utf-8")
    return folder


def replace_text(path, old, new):
    """Replace the first `old`, and give the number of its line."""
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return text[: text.index(old)].count("\n") + 1


def edit_table(path, edit):
    edit(pd.read_csv(path)).to_csv(path, index=False)


def without_females(samples):
    """The small stock's length samples, as if that of 2012 had measured only males."""
    return samples[(samples.year != 2012) | (samples.sex == "male")]


def in_classes(samples, edges):
    """Length samples summed into the size classes between these edges."""
    edges = np.array(edges)
    at = np.searchsorted(edges, samples["size"], side="right") - 1
    classed = samples.assign(size=edges[at], size_to=edges[at + 1])
    return classed.groupby([name for name in classed if name != "frequency"], as_index=False).sum()


def closed_last_year(token):
    """An edit of the small stock's catches that leaves, in its last year, only this much in season 2."""
    return lambda rows: rows.assign(size_limited=rows.size_limited.mask(rows.year == 2012, token * (rows.season == 2)))
