"""The result folder of `fit` or `run`."""

from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import Any, cast

from lobster_assess.io.errors import InputError, Place
from lobster_assess.io.safe_writing import is_inside, refuse_if_outside, sha256_of
from lobster_assess.io.text import read_bytes
from lobster_assess.io.toml_file import parse_toml
from lobster_assess.results.corrections import FIRST_RELEASE, mishandled_by_first_release
from lobster_assess.results.folder import Manifest, ResultFolder
from lobster_assess.results.layout import EVALUATION, INPUTS, MANIFEST, POSTERIOR, REVIEW, SUMMARY, damaged, table_file
from lobster_assess.results.run_options import Sampling
from lobster_assess.results.summaries.assessment import AssessmentSummary
from lobster_assess.stock.files.folder import STOCK_FILE, AnyStock
from lobster_assess.stock.files.loader import PathLike, load_stock
from lobster_assess.stock.files.writer import stock_files
from lobster_assess.stock.schema import FORMAT as STOCK_FORMAT


class RunFolder(ResultFolder):
    def claim(self, stock: AnyStock, options: Sampling | None, force: bool, tags_only: bool) -> None:
        """Take the folder for this stock, keeping any work on the same job. `options` is None for the mode alone."""

        def conflict(held: Manifest) -> str | None:
            if held.get("stock") != stock.fingerprint:
                return "results from other inputs"
            if self.is_from_first_release and not tags_only and (faults := [*mishandled_by_first_release(stock)]):
                return f"results from release {FIRST_RELEASE}, which were wrong for a stock with {faults[0]}"
            if held["tags_only"] != tags_only:
                return f"a fit to {'all the data' if tags_only else 'the tags alone'}"
            if options and held["sampling"] and (other := self._other_settings(held["sampling"], options)):
                return f"a run with other settings ({', '.join(f'{key} {value}' for key, value in other.items())})"
            return None

        held = self._held(force, conflict)
        sampling = options.identity if options else held.get("sampling")
        identity = {"stock": stock.fingerprint, "sampling": sampling, "tags_only": tags_only}
        self._start(identity, stock_files(stock), held)

    def _other_settings(self, earlier: dict[str, Any], options: Sampling) -> dict[str, Any]:
        other = {key: value for key, value in earlier.items() if options.identity.get(key) != value}
        if options.draws is not None and "draws" in other:
            state = self.summary().get("convergence") if self.finished else None
            other["draws"] = max(earlier["draws"] or 0, state["draws"] // state["chains"] if state else 0)
            if options.draws >= other["draws"]:  # This extends the run.
                del other["draws"]
        return other

    def is_done(self, options: Sampling | None) -> bool:
        """Whether the results here are all that is asked for. A shorter run's stay until a longer one's are ready."""
        state = self.summary().get("convergence") if self.finished else None
        if options is None:
            return state is not None or self.whole  # The mode alone never takes the place of a run.
        if state is None or not self.whole:
            return False
        has_stopped = options.draws is None and not state["needs_more_draws"]
        return has_stopped or state["draws"] >= options.limit * options.chains

    def _clear(self) -> None:
        if is_inside(self.path, REVIEW) and (self.path / REVIEW / MANIFEST).exists():
            ResultFolder(self.path / REVIEW)._clear()  # It would be the review of another run.
        super()._clear()

    def summary(self) -> AssessmentSummary:
        summary = super().summary()
        if held := {EVALUATION: "an evaluation", REVIEW: "a review"}.get(summary["kind"]):
            raise Place(str(self.path)).error(f"this folder holds {held}; give one that fit or run has written.")
        return cast(AssessmentSummary, summary)

    def outdated(self) -> list[str]:
        """Return a warning if this run was made before a correction that bears on its stock."""
        if not self.is_from_first_release or not (faults := [*mishandled_by_first_release(self.stock())]):
            return []
        return [
            f"Release {FIRST_RELEASE} made this run, and its results were wrong for a stock with {' or '.join(faults)} "
            "(see docs/upgrading.md). Run the stock again before relying on anything made from it."
        ]

    def essentials(self, *others: str) -> dict[str, bytes]:
        """The files from which another machine can open this run."""
        names = (MANIFEST, SUMMARY, table_file("parameters"), *self._listed(MANIFEST, "inputs"), *others)
        return {name: self.file(name).read_bytes() for name in names}

    def posterior_sha256(self) -> str | None:
        """None for the mode alone."""
        try:
            return sha256_of(self.file(POSTERIOR)) if "posterior" in self.summary() else None
        except FileNotFoundError:
            raise damaged(self.path / POSTERIOR) from None

    def sampling(self) -> Sampling:
        return Sampling.of(self._read_json(MANIFEST)["sampling"])

    def _tables_named(self) -> list[str]:
        """Return the files that the stored stock file names. It is read as far as is needed to find them."""
        path = self.file(f"{INPUTS}/{STOCK_FILE}")
        document, _ = parse_toml(read_bytes(path), path.name, STOCK_FORMAT)
        tables = document.get("tables")
        entries = tables.values() if isinstance(tables, dict) else ()
        files = [entry.get("file") if isinstance(entry, dict) else entry for entry in entries]
        return [(PureWindowsPath(INPUTS) / file).as_posix() for file in files if isinstance(file, str)]

    def stock(self) -> AnyStock:
        for name in (*self._listed(MANIFEST, "inputs"), *self._tables_named()):
            refuse_if_outside(self.path, name)
        stock = load_stock(self.path / INPUTS)
        if stock.fingerprint != self._read_json(MANIFEST).get("stock"):
            text = "these inputs have been changed since the run; undo that, or run them into a new folder."
            raise Place(str(self.path / INPUTS)).error(text)
        return stock


def named_runs(runs: Sequence[PathLike]) -> dict[str, RunFolder]:
    """Each under the shortest end of its path that tells it from the others."""
    paths = [Path(run).resolve() for run in runs]
    for length in range(1, max((len(path.parts) for path in paths), default=1) + 1):
        labels = [Path(*path.parts[-length:]).as_posix() for path in paths]
        if len(set(labels)) == len(labels):
            return dict(zip(labels, map(RunFolder, runs), strict=True))
    raise InputError("the same run is named twice; name each once.")
